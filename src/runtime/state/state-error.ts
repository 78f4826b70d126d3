/**
 * The state is locked by another process or was written by a later release, so the gateway must not touch it.
 */
export class StateError extends Error {
  override readonly name = 'StateError';
}

/** The version of the stored layout, in a directory and in Redis. */
export const FORMAT = 1;

export function checkFormat(found: unknown, where: string): void {
  if (String(found) === String(FORMAT)) return;
  throw new StateError(
    `${where} has format ${JSON.stringify(String(found).slice(0, 20))}, and this release reads ${FORMAT}. ` +
      'Upgrade versiongate, or give it another state.',
  );
}

import type { Degradations } from '../telemetry/degradations.js';
import type { SourceStatus } from './status.js';

/** Registers what can go wrong with remote rule sources. */
export function watchSources(degradations: Degradations, statuses: () => readonly SourceStatus[]): void {
  const find = (state: SourceStatus['state'], consequence: string) => () =>
    statuses()
      .filter((status) => status.state === state)
      .map(({ name, problem }) => ({
        subject: name,
        message: withCause(`The rule source ${name} ${consequence}`, problem),
      }));
  degradations.watch('rules-missing', 'error', find('waiting', 'has given no rules yet'));
  degradations.watch(
    'rules-stale',
    'warning',
    find('stale', 'is not up to date, and its last rules serve on'),
  );
}

/** Registers what can go wrong with a `jwks` URL. */
export function watchKeys(degradations: Degradations, status: () => SourceStatus | undefined): void {
  const find = (wanted: SourceStatus['state'], consequence: string) => () => {
    const { state, problem } = status() ?? {};
    return state === wanted ? [{ message: withCause(`The JWKS URL ${consequence}`, problem) }] : [];
  };
  degradations.watch('jwks-missing', 'error', find('waiting', 'has given no keys, so no token is accepted'));
  degradations.watch('jwks-stale', 'warning', find('stale', 'cannot be fetched, and its last keys serve on'));
}

function withCause(statement: string, problem: string | undefined): string {
  return problem ? `${statement}: ${problem}.` : `${statement}.`;
}

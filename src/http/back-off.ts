/** Shortens a delay at random by up to half, so that replicas do not all retry at once. */
export function jittered(milliseconds: number): number {
  return milliseconds * (1 - Math.random() / 2);
}

/** The delay before a retry: 1 s after the first failure, doubling up to 30 s, with jitter. */
export function backOff(failures: number): number {
  return jittered(Math.min(1000 * 2 ** (failures - 1), 30_000));
}

/** Between half of `milliseconds` and all of it, so that replicas do not return together. */
export function jittered(milliseconds: number): number {
  return milliseconds * (1 - Math.random() / 2);
}

/** A second after the first failure, doubling to half a minute. */
export function backOff(failures: number): number {
  return jittered(Math.min(1000 * 2 ** (failures - 1), 30_000));
}

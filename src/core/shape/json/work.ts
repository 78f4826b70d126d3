/**
 * A computation that can be paused. It yields nothing where other requests may have a turn, and a promise
 * where it must wait for one.
 */
export type Work<T> = Generator<Promise<unknown> | undefined, T, void>;

/** About how many bytes of a body are processed between two places where the work can pause. */
export const BYTES_PER_STEP = 32_768;

/** Runs `work` to its end without a pause. It must not wait for a promise. */
export function finish<T>(work: Work<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    if (step.value) throw new TypeError('work that waits for a promise cannot be finished at once');
  }
}

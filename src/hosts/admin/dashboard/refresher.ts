const MIN_DELAY_MS = 5000;
const MAX_DELAY_MS = 120_000;
/**
 * The delay is this many times the last load's duration, so an open tab takes at most a tenth of the
 * gateway's time.
 */
const DELAY_FACTOR = 10;

/** Runs `load` on demand and in the background: one at a time, and less often the longer it takes. */
export class Refresher {
  #last = Promise.resolve();
  #waiting: Promise<void> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `load` never rejects. */
  constructor(
    private readonly load: () => Promise<void>,
    private readonly isWatched: () => boolean,
  ) {}

  /** Resolves after a load that began after this call. Calls made during a load share the next. */
  now(): Promise<void> {
    this.#waiting ??= this.#last.then(() => this.#run());
    this.#last = this.#waiting;
    return this.#last;
  }

  async #run(): Promise<void> {
    this.#waiting = undefined;
    clearTimeout(this.#timer);
    const start = performance.now();
    await this.load();
    const delay = DELAY_FACTOR * (performance.now() - start);
    this.#schedule(Math.min(MAX_DELAY_MS, Math.max(MIN_DELAY_MS, delay)));
  }

  #schedule(milliseconds: number): void {
    this.#timer = setTimeout(
      () => (this.isWatched() ? this.now() : this.#schedule(MIN_DELAY_MS)),
      milliseconds,
    );
  }
}

const SHORTEST_REST_MS = 5000;
const LONGEST_REST_MS = 120_000;
/** So an open tab keeps the gateway busy for at most about a tenth of the time. */
const REST_PER_WORK = 10;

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
    const rest = REST_PER_WORK * (performance.now() - start);
    this.#rest(Math.min(LONGEST_REST_MS, Math.max(SHORTEST_REST_MS, rest)));
  }

  #rest(milliseconds: number): void {
    this.#timer = setTimeout(
      () => (this.isWatched() ? this.now() : this.#rest(SHORTEST_REST_MS)),
      milliseconds,
    );
  }
}

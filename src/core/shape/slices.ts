import type { Meter } from './json/meter.js';
import type { Work } from './json/work.js';

/** Bodies over this size queue apart from smaller ones, which then never wait long. */
const LONG_QUEUE_SIZE = 1_048_576;

/**
 * Work that is waiting for its next slice. The first in a queue gets a slice in each turn of the event loop until it
 * is done, so that few bodies need working memory at one time.
 */
class Queue {
  readonly #waiting: (() => void)[] = [];
  #isScheduled = false;

  /** `slice` is how long work may keep other requests waiting, in milliseconds. It ends at the next pause after that. */
  constructor(readonly slice: number) {}

  /** Resolves when the caller may run a slice. Work that already had the turn keeps its place at the front. */
  turn(hadTurn: boolean): Promise<void> {
    return new Promise((resolve) => {
      if (hadTurn) this.#waiting.unshift(resolve);
      else this.#waiting.push(resolve);
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#isScheduled || this.#waiting.length === 0) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      this.#waiting.shift()?.();
      this.#schedule();
    });
  }
}

/** Most smaller bodies are done in one slice of this length, and so never hold memory while others run. */
const short = new Queue(4);
/** A small request needs about five turns of the event loop, and waits for one slice in each. */
const long = new Queue(0.5);

/** Counts the time for which work has run since other requests last had a turn. */
export class Slicer {
  readonly #queue: Queue;
  #deadline: number | undefined = undefined;
  #hadTurn = false;
  #hasRun = false;

  /** `meter` is settled before each wait, so that other requests see what this one holds. */
  constructor(
    size: number,
    private readonly meter: Meter,
  ) {
    this.#queue = size > LONG_QUEUE_SIZE ? long : short;
  }

  /** Runs `work`, giving way between slices. Returns a promise only if it had to give way or to wait. */
  run<T>(work: Work<T>): T | Promise<T> {
    // The records of a stream are each too short to pause, so the time is also checked between them.
    if (this.#hasRun && this.#isSpent()) return this.#runLater(work, undefined);
    this.#hasRun = true;
    const step = this.#advance(work, work.next());
    return step.done ? step.value : this.#runLater(work, step.value);
  }

  /** Runs until the work is done, must wait for a promise, or has used its slice. */
  #advance<T>(work: Work<T>, first: ReturnType<Work<T>['next']>): ReturnType<Work<T>['next']> {
    let step = first;
    while (!step.done && !step.value && !this.#isSpent()) step = work.next();
    return step;
  }

  #isSpent(): boolean {
    const now = performance.now();
    this.#deadline ??= now + this.#queue.slice;
    return now >= this.#deadline;
  }

  async #runLater<T>(work: Work<T>, first: Promise<unknown> | undefined): Promise<T> {
    for (let pending = first; ; ) {
      // The promise is awaited even if the meter throws, as a rejection that nobody awaits ends the process.
      try {
        this.meter.settle();
      } finally {
        await pending;
      }
      if (this.#isSpent()) {
        await this.#queue.turn(this.#hadTurn);
        this.#hadTurn = true;
        this.#deadline = performance.now() + this.#queue.slice;
      }
      const step = this.#advance(work, work.next());
      if (step.done) return step.value;
      pending = step.value;
    }
  }
}

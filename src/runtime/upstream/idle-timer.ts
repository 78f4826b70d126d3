const TICK_MS = 100;

/** Something that waits on an upstream. */
export interface Waiter {
  /** How long a silence it will take now, in milliseconds. 0 while it is not the upstream's turn. */
  timeoutMs(): number;
  onTimeout(): void;
}

let newest: IdleTimer | undefined;
let clock: NodeJS.Timeout | undefined;

/**
 * Times one upstream's silence. undici's own timers would make two objects per request that outlive it, and so
 * bring on full collections; these are linked into one list that a single clock walks.
 */
export class IdleTimer {
  /** Undefined if something has been heard since the last tick. */
  #since: number | undefined;
  #older: IdleTimer | undefined;
  #newer: IdleTimer | undefined;

  constructor(private readonly waiter: Waiter) {
    this.#older = newest;
    if (newest) newest.#newer = this;
    newest = this;
    clock ??= setInterval(IdleTimer.#tick, TICK_MS).unref();
  }

  /** Something was heard, or sent. */
  refresh(): void {
    this.#since = undefined;
  }

  end(): void {
    if (this.#older) this.#older.#newer = this.#newer;
    if (this.#newer) this.#newer.#older = this.#older;
    if (newest === this) newest = this.#older;
    this.#older = undefined;
    this.#newer = undefined;
  }

  static #tick(): void {
    if (!newest) {
      clearInterval(clock);
      clock = undefined;
    }
    const now = performance.now();
    const overdue: Waiter[] = [];
    for (let each = newest; each; each = each.#older) {
      const timeoutMs = each.waiter.timeoutMs();
      each.#since = timeoutMs === 0 ? undefined : (each.#since ?? now);
      if (each.#since !== undefined && now - each.#since >= timeoutMs) overdue.push(each.waiter);
    }
    for (const waiter of overdue) waiter.onTimeout();
  }
}

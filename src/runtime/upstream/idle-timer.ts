const TICK_MS = 100;

/** A request that waits for an upstream. */
export interface IdleTimerOwner {
  /** How long the upstream may be idle from now, in milliseconds. 0 while the request is not waiting for it. */
  timeoutMs(): number;
  onTimeout(): void;
}

let newest: IdleTimer | undefined;
let clock: NodeJS.Timeout | undefined;

/**
 * Times out a request whose upstream is idle. undici's own timers allocate two objects per request that outlive it,
 * which causes full garbage collections. These timers form one linked list, which a single interval checks.
 */
export class IdleTimer {
  /** When the idle period began. Undefined if there has been activity since the last tick. */
  #since: number | undefined;
  #older: IdleTimer | undefined;
  #newer: IdleTimer | undefined;

  constructor(private readonly owner: IdleTimerOwner) {
    this.#older = newest;
    if (newest) newest.#newer = this;
    newest = this;
    clock ??= setInterval(IdleTimer.#tick, TICK_MS).unref();
  }

  /** Restarts the idle period. Call it whenever bytes are received or sent. */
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
    const overdue: IdleTimerOwner[] = [];
    for (let each = newest; each; each = each.#older) {
      const timeoutMs = each.owner.timeoutMs();
      each.#since = timeoutMs === 0 ? undefined : (each.#since ?? now);
      if (each.#since !== undefined && now - each.#since >= timeoutMs) overdue.push(each.owner);
    }
    for (const owner of overdue) owner.onTimeout();
  }
}

import { Refusal } from '../../http/refusal.js';

const UNIT_MS = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };
const MAX_TIMER_MS = 2 ** 31 - 1;
const MAX_AMOUNT = 99_999_999;
/** A deadline counts as due this much early. The caller's timer started before ours, so the caller cancels first. */
const DUE_MARGIN_MS = 20;

/** The timer for a call's `grpc-timeout`. */
export class Deadline {
  readonly #at: number;
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly sent: string,
    onPassed: () => void,
  ) {
    // The protocol allows eight digits, but grpc-js can round up to nine.
    const [, amount, unit] = /^(\d{1,9})([HMSmun])$/.exec(sent) ?? [];
    if (!unit) throw new Refusal('invalid-request', 'grpc-timeout is not a number and a unit, like 500m.');
    const milliseconds = Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
    this.#at = performance.now() + milliseconds;
    if (milliseconds <= MAX_TIMER_MS) this.#timer = setTimeout(onPassed, milliseconds);
  }

  /** The time that is left, as a `grpc-timeout`. */
  get remaining(): string {
    const milliseconds = Math.max(1, Math.ceil(this.#at - performance.now()));
    return milliseconds > MAX_AMOUNT ? this.sent : `${milliseconds}m`;
  }

  get isDue(): boolean {
    return performance.now() >= this.#at - DUE_MARGIN_MS;
  }

  clear(): void {
    clearTimeout(this.#timer);
  }
}

import { Refusal } from '../../http/refusal.js';

const UNIT_MS = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const LARGEST_AMOUNT = 99_999_999;
/** A caller's clock starts before the gateway's, so it gives up a little sooner. */
const HEAD_START_MS = 20;

/** A call's `grpc-timeout`, running. */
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
    if (milliseconds <= LONGEST_TIMER_MS) this.#timer = setTimeout(onPassed, milliseconds);
  }

  /** The time that is left, as a `grpc-timeout`. */
  get remaining(): string {
    const milliseconds = Math.max(1, Math.ceil(this.#at - performance.now()));
    return milliseconds > LARGEST_AMOUNT ? this.sent : `${milliseconds}m`;
  }

  get isDue(): boolean {
    return performance.now() >= this.#at - HEAD_START_MS;
  }

  clear(): void {
    clearTimeout(this.#timer);
  }
}

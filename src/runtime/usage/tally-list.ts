import type { Tallies, Tally } from '../state/store.js';

const NUMBERS_PER_TALLY = 3;

/** Tallies that wait to be written. Their numbers are kept in one array, so that they make no garbage for V8 to move. */
export class TallyList implements Tallies {
  readonly #keys: string[] = [];
  readonly #numbers: Float64Array;

  constructor(capacity: number) {
    this.#numbers = new Float64Array(capacity * NUMBERS_PER_TALLY);
  }

  get size(): number {
    return this.#keys.length;
  }

  /** Adds a copy of `tally`. */
  add(key: string, { count, first, last }: Readonly<Tally>): void {
    const at = this.size * NUMBERS_PER_TALLY;
    this.#keys.push(key);
    this.#numbers[at] = count;
    this.#numbers[at + 1] = first;
    this.#numbers[at + 2] = last;
  }

  *[Symbol.iterator](): Generator<[string, Tally]> {
    const numbers = this.#numbers;
    let at = 0;
    for (const key of this.#keys) {
      yield [key, { count: numbers[at], first: numbers[at + 1], last: numbers[at + 2] } as Tally];
      at += NUMBERS_PER_TALLY;
    }
  }
}

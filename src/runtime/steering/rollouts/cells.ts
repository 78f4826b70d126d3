import type { Side, Sides } from '../types.js';

/**
 * Consumers are hashed into this many cells, and each side of a rollout has its share of them. The cell is the
 * unit of evidence: cells are bounded, add up across replicas, name nobody, and between equal sides are alike.
 */
export const CELLS = 2000;

/** Logarithms of latency are kept as whole thousandths, which every store adds exactly. */
const LOG_SCALE = 1000;

/** Requests, errors and summed log-latency, for each cell. */
export class Cells {
  constructor(readonly values = new Float64Array(3 * CELLS)) {}

  requests(cell: number): number {
    return this.values[cell] as number;
  }

  errors(cell: number): number {
    return this.values[CELLS + cell] as number;
  }

  /** The sum of ln(1 + milliseconds). The 1 keeps a difference of microseconds from being a ratio of two. */
  logLatency(cell: number): number {
    return (this.values[2 * CELLS + cell] as number) / LOG_SCALE;
  }

  observe(cell: number, isError: boolean, milliseconds: number): void {
    const { values } = this;
    (values[cell] as number)++;
    if (isError) (values[CELLS + cell] as number)++;
    (values[2 * CELLS + cell] as number) += Math.round(Math.log1p(milliseconds) * LOG_SCALE);
  }

  plus(other: Cells, factor = 1): Cells {
    return new Cells(this.values.map((value, index) => value + factor * (other.values[index] as number)));
  }

  sides(percent: number): Sides {
    const boundary = newCells(percent);
    return { from: this.#side(boundary, CELLS), to: this.#side(0, boundary) };
  }

  #side(start: number, end: number): Side {
    let [requests, errors, logLatency] = [0, 0, 0];
    for (let cell = start; cell < end; cell++) {
      requests += this.requests(cell);
      errors += this.errors(cell);
      logLatency += this.logLatency(cell);
    }
    return {
      requests,
      errors,
      latencyMs: requests === 0 ? 0 : Math.round(Math.expm1(logLatency / requests) * 100) / 100,
    };
  }
}

/** The cells of the new side are those below this number. */
export function newCells(percent: number): number {
  return Math.min(Math.round((CELLS * percent) / 100), CELLS - 1);
}

export function cellOf(consumer: string, isNewSide: boolean, percent: number): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < consumer.length; at++) hash = Math.imul(hash ^ consumer.charCodeAt(at), 0x01000193);
  // FNV-1a, then a finaliser, without which keys that differ in a last digit fall side by side.
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = (hash ^ (hash >>> 13)) >>> 0;
  const boundary = newCells(percent);
  return isNewSide ? hash % boundary : boundary + (hash % (CELLS - boundary));
}

import type { Side, Sides } from '../types.js';

/**
 * Consumers are hashed into this many cohorts, which are divided between a rollout's sides by its percentage.
 * The guard compares cohorts and not consumers: their number is bounded, their counts add up across replicas,
 * they identify nobody, and they are interchangeable if the sides are equal.
 */
export const COHORTS = 2000;

/** Log-latencies are stored as whole thousandths, so that every store adds them without rounding. */
const LOG_SCALE = 1000;

/** Requests, errors and summed log-latency for each cohort, as three consecutive blocks of `values`. */
export class CohortStats {
  constructor(readonly values = new Float64Array(3 * COHORTS)) {}

  requests(cohort: number): number {
    return this.values[cohort] as number;
  }

  errors(cohort: number): number {
    return this.values[COHORTS + cohort] as number;
  }

  /**
   * The sum of ln(1 + milliseconds). Adding 1 keeps sub-millisecond differences from showing as large ratios.
   */
  logLatency(cohort: number): number {
    return (this.values[2 * COHORTS + cohort] as number) / LOG_SCALE;
  }

  observe(cohort: number, isError: boolean, milliseconds: number): void {
    const { values } = this;
    (values[cohort] as number)++;
    if (isError) (values[COHORTS + cohort] as number)++;
    (values[2 * COHORTS + cohort] as number) += Math.round(Math.log1p(milliseconds) * LOG_SCALE);
  }

  plus(other: CohortStats, factor = 1): CohortStats {
    return new CohortStats(
      this.values.map((value, index) => value + factor * (other.values[index] as number)),
    );
  }

  sides(percent: number): Sides {
    const boundary = newSideCohorts(percent);
    return { from: this.#side(boundary, COHORTS), to: this.#side(0, boundary) };
  }

  #side(start: number, end: number): Side {
    let [requests, errors, logLatency] = [0, 0, 0];
    for (let cohort = start; cohort < end; cohort++) {
      requests += this.requests(cohort);
      errors += this.errors(cohort);
      logLatency += this.logLatency(cohort);
    }
    return {
      requests,
      errors,
      latencyMs: requests === 0 ? 0 : Math.round(Math.expm1(logLatency / requests) * 100) / 100,
    };
  }
}

/** How many cohorts the new side has. They are the ones with the lowest indexes. */
export function newSideCohorts(percent: number): number {
  return Math.min(Math.round((COHORTS * percent) / 100), COHORTS - 1);
}

export function cohortOf(consumer: string, isNewSide: boolean, percent: number): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < consumer.length; at++) hash = Math.imul(hash ^ consumer.charCodeAt(at), 0x01000193);
  // The loop above is FNV-1a. This finaliser spreads keys that differ only in their last character.
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = (hash ^ (hash >>> 13)) >>> 0;
  const boundary = newSideCohorts(percent);
  return isNewSide ? hash % boundary : boundary + (hash % (COHORTS - boundary));
}

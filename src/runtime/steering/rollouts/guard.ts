import type { Guard } from '../../../core/rules/model.js';
import type { Evidence, Sides } from '../types.js';
import type { CohortStats } from './cohorts.js';
import { compare } from './compare.js';
import { type Measurement, withFigures } from './measurement.js';
import { judgeMetric } from './metric-guard.js';

/** The chance that a rollout between equal sides is ever rolled back, however long it runs. */
const FALSE_ROLLBACK_RATE = 0.05;

export const CHECK_EVERY_MS = 1000;

export type Verdict =
  | { kind: 'pass' }
  | { kind: 'hold'; reason: string }
  | { kind: 'regression'; reason: string; evidence: Evidence };

export interface GuardInput {
  /** The counts of the current step so far. */
  readonly step: CohortStats;
  /** The counts of the last seconds alone, so that a late failure is not diluted by earlier successes. */
  readonly recent: CohortStats;
  /** The custom metrics of the current step so far. */
  readonly measurements?: readonly Measurement[];
  readonly percent: number;
  /** Which check this is, counted from 1 over the whole rollout. */
  readonly checkNumber: number;
}

/** What the guard measures of each request. */
interface RequestMetric {
  readonly name: 'errorRate' | 'latency';
  readonly tolerated: number;
  totalOf(stats: CohortStats, cohort: number): number;
  /** Converts a difference of means to the unit of `tolerated`. */
  scale(difference: number): number;
  describe(observed: number): string;
}

/** Decides whether the new side is worse than the guard tolerates, passes, or needs more evidence. */
export function judge(guard: Guard, input: GuardInput): Verdict {
  const { step, recent, measurements = [], percent, checkNumber } = input;
  const breach = breachOf(guard, step.sides(percent), 0) ?? breachOf(guard, recent.sides(percent), 1);
  if (breach) return breach;
  const shortfall = shortfallOf(step.sides(percent), guard);
  if (shortfall) return { kind: 'hold', reason: shortfall };
  const metrics = metricsOf(guard);
  // Alpha spending: over all checks and all tests, these thresholds add up to FALSE_ROLLBACK_RATE. So the tests can
  // be repeated every second without causing more false rollbacks. Errors and latency are tested in two periods.
  const alpha =
    (FALSE_ROLLBACK_RATE * (1 / Math.log2(checkNumber + 1) - 1 / Math.log2(checkNumber + 2))) /
    (2 * metrics.length + measurements.length);
  let verdict: Verdict = { kind: 'pass' };
  for (const { name, tolerated, totalOf, scale, describe } of metrics) {
    for (const stats of [step, recent]) {
      const { difference, differenceWithoutWorst, chance } = compare(
        (cohort) => stats.requests(cohort),
        (cohort) => totalOf(stats, cohort),
        percent,
      );
      const observed = scale(difference);
      if (observed > tolerated && chance() <= alpha) {
        const evidence = { metric: name, observed, tolerated, chance: chance(), ...stats.sides(percent) };
        return { kind: 'regression', reason: describe(observed), evidence };
      }
      if (stats === step && scale(differenceWithoutWorst) > tolerated) {
        verdict = {
          kind: 'hold',
          reason: `${describe(observed)}, but too few consumers show it to rule out chance`,
        };
      }
    }
  }
  for (const measurement of measurements) {
    const { name } = measurement.metric;
    const tolerated = guard.metrics?.[name] as number;
    const found = judgeMetric(measurement, tolerated, percent, alpha);
    if (found.kind === 'regression') {
      const observed = Number.isFinite(found.observed) ? found.observed : null;
      const sides = withFigures(step.sides(percent), measurements);
      const evidence = { metric: name, observed, tolerated, chance: found.chance, ...sides };
      return { kind: 'regression', reason: found.reason, evidence };
    }
    if (found.kind === 'hold')
      verdict =
        verdict.kind === 'hold' ? { kind: 'hold', reason: `${verdict.reason}; ${found.reason}` } : found;
  }
  return verdict;
}

/**
 * Checks `maxErrorRate`, which counts requests and so works however few the consumers are. All of them may be on
 * the new side, so a whole step needs no old side. A few seconds do: it may just not have met an outage yet.
 */
function breachOf(
  { maxErrorRate, minRequests }: Guard,
  sides: Sides,
  minOldRequests: number,
): Verdict | undefined {
  const { from, to } = sides;
  if (maxErrorRate === undefined || to.requests < minRequests || from.requests < minOldRequests)
    return undefined;
  const observed = to.errors / to.requests;
  if (observed <= maxErrorRate || from.errors > maxErrorRate * from.requests) return undefined;
  const asPercent = (rate: number): string => `${Number((rate * 100).toFixed(1))}%`;
  return {
    kind: 'regression',
    reason: `${asPercent(observed)} of the new side's requests fail, and maxErrorRate is ${asPercent(maxErrorRate)}`,
    evidence: { metric: 'maxErrorRate', observed, tolerated: maxErrorRate, ...sides },
  };
}

function shortfallOf({ from, to }: Sides, { minRequests }: Guard): string | undefined {
  if (Math.min(from.requests, to.requests) >= minRequests) return undefined;
  return `too little traffic: this step has ${to.requests} requests on the new side and ${from.requests} on the old, and each needs ${minRequests}`;
}

function metricsOf({ errorRate, latency }: Guard): RequestMetric[] {
  const errors: RequestMetric = {
    name: 'errorRate',
    tolerated: errorRate,
    totalOf: (stats, cohort) => stats.errors(cohort),
    scale: (difference) => difference,
    describe: (rise) => `the error rate is ${(rise * 100).toFixed(1)} points higher on the new side`,
  };
  if (latency === undefined) return [errors];
  const latencyMetric: RequestMetric = {
    name: 'latency',
    tolerated: latency,
    totalOf: (stats, cohort) => stats.logLatency(cohort),
    scale: Math.exp,
    describe: (ratio) => `the new side takes ${ratio.toFixed(1)} times as long`,
  };
  return [errors, latencyMetric];
}

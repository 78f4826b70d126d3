import type { Guard } from '../../../core/rules/model.js';
import type { Evidence, Sides } from '../types.js';
import type { Cells } from './cells.js';
import { compare } from './compare.js';

/** The chance that a rollout between equal sides is ever rolled back, however long it runs. */
const FALSE_ROLLBACKS = 0.05;

export const LOOK_EVERY_MS = 1000;

export type Verdict =
  | { kind: 'pass' }
  | { kind: 'hold'; reason: string }
  | { kind: 'regression'; reason: string; evidence: Evidence };

export interface Look {
  /** The step so far. */
  readonly step: Cells;
  /** Its last seconds, in which a late failure is not lost among earlier successes. */
  readonly recent: Cells;
  readonly percent: number;
  /** Counted from 1, over the whole rollout. */
  readonly number: number;
}

interface Metric {
  readonly name: Evidence['metric'];
  readonly tolerated: number;
  totalOf(cells: Cells, cell: number): number;
  /** From a difference of means to the terms of `tolerated`. */
  scale(difference: number): number;
  describe(observed: number): string;
}

export function judge(guard: Guard, { step, recent, percent, number }: Look): Verdict {
  const shortfall = shortfallOf(step.sides(percent), guard);
  if (shortfall) return { kind: 'hold', reason: shortfall };
  const metrics = metricsOf(guard);
  // These allowances add up to the whole over all looks, which is what lets the test be checked continually.
  const allowance =
    (FALSE_ROLLBACKS * (1 / Math.log2(number + 1) - 1 / Math.log2(number + 2))) / (2 * metrics.length);
  let verdict: Verdict = { kind: 'pass' };
  for (const { name, tolerated, totalOf, scale, describe } of metrics) {
    for (const cells of [step, recent]) {
      const { difference, differenceOfTheRest, chance } = compare(cells, percent, (cell) =>
        totalOf(cells, cell),
      );
      const observed = scale(difference);
      if (observed > tolerated && chance <= allowance) {
        const evidence = { metric: name, observed, tolerated, chance, ...cells.sides(percent) };
        return { kind: 'regression', reason: describe(observed), evidence };
      }
      if (cells === step && scale(differenceOfTheRest) > tolerated) {
        verdict = {
          kind: 'hold',
          reason: `${describe(observed)}, but too few consumers show it to rule out chance`,
        };
      }
    }
  }
  return verdict;
}

function shortfallOf({ from, to }: Sides, { minRequests }: Guard): string | undefined {
  if (Math.min(from.requests, to.requests) >= minRequests) return undefined;
  return `too little traffic: this step has ${to.requests} requests on the new side and ${from.requests} on the old, and each needs ${minRequests}`;
}

function metricsOf({ errorRate, latency }: Guard): Metric[] {
  const errors: Metric = {
    name: 'errorRate',
    tolerated: errorRate,
    totalOf: (cells, cell) => cells.errors(cell),
    scale: (difference) => difference,
    describe: (rise) => `the error rate is ${(rise * 100).toFixed(1)} points higher on the new side`,
  };
  if (latency === undefined) return [errors];
  const slowness: Metric = {
    name: 'latency',
    tolerated: latency,
    totalOf: (cells, cell) => cells.logLatency(cell),
    scale: Math.exp,
    describe: (ratio) => `the new side takes ${ratio.toFixed(1)} times as long`,
  };
  return [errors, slowness];
}

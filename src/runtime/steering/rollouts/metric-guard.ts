import type { CustomMetric } from '../../../core/decision/custom-metrics.js';
import { COHORTS } from './cohorts.js';
import { compare } from './compare.js';
import { type Measurement, meanOf } from './measurement.js';

/** How many consumers each side needs before a metric says anything. */
const MIN_CONSUMERS = 5;

export type MetricVerdict =
  | { kind: 'pass' }
  | { kind: 'hold'; reason: string }
  | { kind: 'regression'; reason: string; observed: number; chance: number };

/** Judges one of `guard.metrics`. `alpha` is its part of the chance of a false rollback, at this check. */
export function judgeMetric(
  measurement: Measurement,
  tolerated: number,
  percent: number,
  alpha: number,
): MetricVerdict {
  const { metric, from, to } = measurement;
  const observed = worsening(metric, from.mean, to.mean);
  if (observed > tolerated) {
    const chance = chanceOf(measurement, percent);
    if (chance <= alpha)
      return { kind: 'regression', reason: describe(measurement, observed), observed, chance };
  }
  const shortfall = shortfallOf(measurement);
  if (shortfall) return { kind: 'hold', reason: `too little evidence for ${metric.name}: ${shortfall}` };
  if (observed <= tolerated || worseningWithoutExtremes(measurement) <= tolerated) return { kind: 'pass' };
  return {
    kind: 'hold',
    reason: `${describe(measurement, observed)}, but too few consumers show it to rule out chance`,
  };
}

/** How much worse the new side is, as a share of the old side's value. From a baseline of zero, it is infinite. */
function worsening({ better }: CustomMetric, from: number | undefined, to: number | undefined): number {
  if (from === undefined || to === undefined || from === to) return 0;
  return (better === 'higher' ? from - to : to - from) / Math.abs(from);
}

/** Leaves out the old side's best consumer and the new side's worst, so that neither can hold a rollout alone. */
function worseningWithoutExtremes({ metric, from, to }: Measurement): number {
  const without = (values: readonly number[], pick: (a: number, b: number) => number): number | undefined =>
    meanOf(values.toSpliced(values.indexOf(values.reduce((a, b) => pick(a, b))), 1));
  const [best, worst] = metric.better === 'higher' ? [Math.max, Math.min] : [Math.min, Math.max];
  return worsening(metric, without(from.values, best), without(to.values, worst));
}

function shortfallOf({ metric, from, to }: Measurement): string | undefined {
  if (Math.min(from.values.length, to.values.length) < MIN_CONSUMERS)
    return `it has a figure for ${to.values.length} consumers on the new side and ${from.values.length} on the old, and each needs ${MIN_CONSUMERS}`;
  if (metric.better === 'lower' || metric.measure === 'average') return undefined;
  // A fall shows only if the new side has enough consumers to expect some events from.
  const [oldActive, newActive] = [from, to].map(({ values }) => values.filter(Boolean).length) as [
    number,
    number,
  ];
  const expected = (oldActive / from.values.length) * to.values.length;
  if (Math.max(expected, newActive) >= MIN_CONSUMERS) return undefined;
  return `only ${newActive} of ${to.values.length} consumers on the new side and ${oldActive} of ${from.values.length} on the old have had it`;
}

/**
 * Runs the test that errors get. Large values are first compressed logarithmically, so that one huge order cannot
 * drown the rest. Both sides share the scale, so the test stays valid.
 */
function chanceOf({ metric, from, to }: Measurement, percent: number): number {
  const scale = typicalSize([...from.values, ...to.values]);
  const sign = metric.better === 'higher' ? -1 : 1;
  const [sizes, totals] = [new Float64Array(COHORTS), new Float64Array(COHORTS)];
  for (const { values, cohorts } of [from, to]) {
    for (const [index, cohort] of cohorts.entries()) {
      (sizes[cohort] as number)++;
      (totals[cohort] as number) += sign * Math.asinh((values[index] as number) / scale);
    }
  }
  return compare(
    (cohort) => sizes[cohort] as number,
    (cohort) => totals[cohort] as number,
    percent,
  ).chance();
}

/** The geometric mean of the values that are not zero. */
function typicalSize(values: readonly number[]): number {
  return Math.exp(meanOf(values.filter(Boolean).map((value) => Math.log(Math.abs(value)))) ?? 0);
}

function describe({ metric, from, to }: Measurement, observed: number): string {
  const show = (value = 0): string =>
    metric.isRate || metric.measure === 'occurrence'
      ? `${Number((value * 100).toPrecision(3))}%`
      : `${Number(value.toPrecision(4))}${metric.unit === undefined ? '' : ` ${metric.unit}`}`;
  const size = Number.isFinite(observed) ? `${Number((observed * 100).toFixed(1))}% ` : '';
  const direction = metric.better === 'higher' ? 'lower' : 'higher';
  return `${metric.name} is ${size}${direction} on the new side (${show(to.mean)} against ${show(from.mean)})`;
}

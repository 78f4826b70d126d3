import type { CustomMetric } from '../../../core/decision/custom-metrics.js';
import type { MetricFigures, Side, Sides } from '../types.js';
import { cohortOf } from './cohorts.js';
import { type Figures, figuresKey, type StepConsumers } from './step-consumers.js';

/** What one consumer's events come to. An average of no events is missing, and never 0. */
const VALUE_OF: Record<CustomMetric['measure'], (figures: Figures) => number | undefined> = {
  count: ({ count }) => count,
  occurrence: ({ count }) => Math.min(count, 1),
  sum: ({ sum }) => sum,
  average: ({ count, sum }) => (count === 0 ? undefined : sum / count),
};

const NO_EVENTS: Figures = { count: 0, sum: 0 };

/** One metric on one side of a step: a value and a cohort for each consumer that has a value. */
export class SideSample {
  readonly values: number[] = [];
  readonly cohorts: number[] = [];
  events = 0;

  get mean(): number | undefined {
    return meanOf(this.values);
  }

  get figures(): MetricFigures {
    return { consumers: this.values.length, events: this.events, value: this.mean ?? null };
  }
}

export interface Measurement {
  readonly metric: CustomMetric;
  readonly from: SideSample;
  readonly to: SideSample;
}

/** Measures a metric for the consumers whose side the rollout chose. `from` and `to` name the variations. */
export function measure(
  metric: CustomMetric,
  { byId }: StepConsumers,
  { from, to, percent }: { from: string; to: string; percent: number },
): Measurement {
  const measurement = { metric, from: new SideSample(), to: new SideSample() };
  const [fromKey, toKey] = [figuresKey(metric.key, from), figuresKey(metric.key, to)];
  for (const [id, consumer] of byId) {
    if (!consumer.isSampled) continue;
    const isNew = consumer.variation === to;
    const figures = consumer.figures?.get(isNew ? toKey : fromKey) ?? NO_EVENTS;
    const value = VALUE_OF[metric.measure](figures);
    if (value === undefined) continue;
    const side = isNew ? measurement.to : measurement.from;
    side.values.push(value);
    side.cohorts.push(cohortOf(id, isNew, percent));
    side.events += metric.isRate ? figures.sum : figures.count;
  }
  return measurement;
}

export function withFigures(sides: Sides, measurements: readonly Measurement[]): Sides {
  if (measurements.length === 0) return sides;
  const side = (name: keyof Sides): Side => ({
    ...sides[name],
    metrics: Object.fromEntries(measurements.map((each) => [each.metric.name, each[name].figures])),
  });
  return { from: side('from'), to: side('to') };
}

export function meanOf(values: readonly number[]): number | undefined {
  return values.length === 0 ? undefined : values.reduce((sum, value) => sum + value, 0) / values.length;
}

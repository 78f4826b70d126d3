import { COHORTS, newSideCohorts } from './cohorts.js';

export interface Comparison {
  /**
   * The new side's mean minus the old side's. A cohort weighs by its size, capped at the 90th percentile.
   */
  readonly difference: number;
  /** The difference without the new side's worst cohort, whose failures may be one consumer's own fault. */
  readonly differenceWithoutWorst: number;
  /**
   * An upper bound on the p-value: the chance of this much evidence against the new side if the sides are
   * equal. It is the costly part, and matters only where the difference is too large.
   */
  chance(): number;
}

interface Sample {
  readonly isNew: boolean;
  readonly weight: number;
  readonly mean: number;
}

/**
 * This many of the highest scores are clipped to the next highest, so that a few consumers cannot dominate.
 */
const OUTLIERS = 2;

/**
 * Compares the sides with a randomisation test. If they are equal, it is pure chance which cohorts are on the
 * new side. So the test assumes nothing about how errors cluster, and a consumer counts once, however many
 * requests it sends. A cohort's size is the number of values in its total: its requests, or its consumers.
 */
export function compare(
  sizeOf: (cohort: number) => number,
  totalOf: (cohort: number) => number,
  percent: number,
): Comparison {
  const boundary = newSideCohorts(percent);
  const sizes = new Float64Array(COHORTS);
  for (let cohort = 0; cohort < COHORTS; cohort++) sizes[cohort] = sizeOf(cohort);
  const activeSizes = sizes.filter((size) => size > 0).sort();
  const maxWeight = activeSizes[Math.floor((activeSizes.length - 1) * 0.9)] ?? 1;
  const samples: Sample[] = [];
  sizes.forEach((size, cohort) => {
    if (size > 0)
      samples.push({
        isNew: cohort < boundary,
        weight: Math.min(size, maxWeight),
        mean: totalOf(cohort) / size,
      });
  });
  const newSide = samples.filter(({ isNew }) => isNew);
  const oldSide = samples.filter(({ isNew }) => !isNew);
  if (newSide.length === 0 || oldSide.length === 0)
    return { difference: 0, differenceWithoutWorst: 0, chance: () => 1 };

  const baseline = meanOf(oldSide);
  const worst = newSide.reduce((a, b) =>
    b.weight * (b.mean - baseline) > a.weight * (a.mean - baseline) ? b : a,
  );
  const rest = newSide.length > 1 ? newSide.filter((sample) => sample !== worst) : newSide;
  return {
    difference: meanOf(newSide) - baseline,
    differenceWithoutWorst: meanOf(rest) - baseline,
    chance: () => chanceOf(samples, boundary / COHORTS),
  };
}

function meanOf(samples: readonly Sample[]): number {
  return sum(samples, ({ weight, mean }) => weight * mean) / sum(samples, ({ weight }) => weight);
}

/**
 * Scores each cohort against the pooled mean. The test is valid only if a score does not depend on the
 * cohort's side.
 */
function scoresOf(samples: readonly Sample[]): number[] {
  const pooled = meanOf(samples);
  const raw = samples.map(({ weight, mean }) => weight * (mean - pooled));
  const ceiling = raw
    .filter((score) => score > 0)
    .sort((a, b) => b - a)
    .slice(0, OUTLIERS + 1)
    .at(-1);
  if (ceiling === undefined) return [];
  const clipped = raw.map((score) => Math.max(-1, Math.min(1, score / ceiling)));
  const centre = sum(clipped, (score) => score) / clipped.length;
  return clipped.map((score) => score - centre);
}

/** The Chernoff bound on the sum of the new side's scores, if each cohort is new with probability `share`. */
function chanceOf(samples: readonly Sample[], share: number): number {
  const scores = scoresOf(samples);
  const observed = sum(scores, (score, index) => (samples[index]?.isNew ? score : 0));
  let best = 0;
  // Search for the tightest bound. Every tilt gives a valid one, and the exponent is concave, so stop when it
  // falls.
  for (let tilt = 0.02; observed > 0 && tilt < 100; tilt *= 1.3) {
    const exponent = tilt * observed - sum(scores, (score) => Math.log1p(share * Math.expm1(tilt * score)));
    if (exponent <= best) break;
    best = exponent;
  }
  return Math.exp(-best);
}

function sum<T>(items: readonly T[], termOf: (item: T, index: number) => number): number {
  return items.reduce((total, item, index) => total + termOf(item, index), 0);
}

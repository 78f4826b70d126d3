import { CELLS, type Cells, newCells } from './cells.js';

export interface Comparison {
  /** The new side's mean less the old side's, with no cell weighing more than a typical busy one. */
  readonly difference: number;
  /** The same without the new side's worst cell, which may be one consumer's own trouble. */
  readonly differenceOfTheRest: number;
  /** A bound on the chance of so much evidence against the new side, if the sides are equal. */
  readonly chance: number;
}

interface Unit {
  readonly isNew: boolean;
  readonly weight: number;
  readonly mean: number;
}

/** So many of the largest scores are cut down to the next, so that a few consumers cannot drown the rest. */
const OUTLIERS = 2;

/**
 * A randomisation test. Between equal sides, which cells are new is a matter of lot, whatever their callers do.
 * So it assumes nothing about how errors cluster, and one consumer is one piece of evidence, however loud.
 */
export function compare(cells: Cells, percent: number, totalOf: (cell: number) => number): Comparison {
  const boundary = newCells(percent);
  const active = Array.from({ length: CELLS }, (_, cell) => cell).filter((cell) => cells.requests(cell) > 0);
  const sizes = active.map((cell) => cells.requests(cell)).sort((a, b) => a - b);
  const heaviest = sizes[Math.floor((sizes.length - 1) * 0.9)] ?? 1;
  const units = active.map((cell) => {
    const requests = cells.requests(cell);
    return { isNew: cell < boundary, weight: Math.min(requests, heaviest), mean: totalOf(cell) / requests };
  });
  const fresh = units.filter(({ isNew }) => isNew);
  const old = units.filter(({ isNew }) => !isNew);
  if (fresh.length === 0 || old.length === 0) return { difference: 0, differenceOfTheRest: 0, chance: 1 };

  const baseline = meanOf(old);
  const worst = fresh.reduce((a, b) =>
    b.weight * (b.mean - baseline) > a.weight * (a.mean - baseline) ? b : a,
  );
  const rest = fresh.length > 1 ? fresh.filter((unit) => unit !== worst) : fresh;
  return {
    difference: meanOf(fresh) - baseline,
    differenceOfTheRest: meanOf(rest) - baseline,
    chance: chanceOf(units, boundary / CELLS),
  };
}

function meanOf(units: readonly Unit[]): number {
  return sum(units.map(({ weight, mean }) => weight * mean)) / sum(units.map(({ weight }) => weight));
}

/** The scores never look at which side a unit is on: the test's validity rests on that. */
function scoresOf(units: readonly Unit[]): number[] {
  const pooled = meanOf(units);
  const raw = units.map(({ weight, mean }) => weight * (mean - pooled));
  const ceiling = raw
    .filter((score) => score > 0)
    .sort((a, b) => b - a)
    .slice(0, OUTLIERS + 1)
    .at(-1);
  if (ceiling === undefined) return [];
  const cut = raw.map((score) => Math.max(-1, Math.min(1, score / ceiling)));
  const centre = sum(cut) / cut.length;
  return cut.map((score) => score - centre);
}

/** Chernoff's bound on the sum of the new side's scores, where each unit is new with probability `share`. */
function chanceOf(units: readonly Unit[], share: number): number {
  const scores = scoresOf(units);
  const observed = sum(scores.filter((_, index) => units[index]?.isNew));
  let best = 0;
  // Every tilt gives a valid bound, and the exponent is concave in it.
  for (let tilt = 0.02; observed > 0 && tilt < 100; tilt *= 1.3) {
    const exponent =
      tilt * observed - sum(scores.map((score) => Math.log1p(share * Math.expm1(tilt * score))));
    if (exponent <= best) break;
    best = exponent;
  }
  return Math.exp(-best);
}

function sum(values: readonly number[]): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

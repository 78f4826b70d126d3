import { type Flag, FULL_WEIGHT, type Rollout, type RolloutPlan, type VariationOrRollout } from './model.js';

/** A flag's stepped rollout, and the rule that serves it. */
export interface PlacedPlan {
  readonly plan: RolloutPlan;
  readonly rollout: Rollout;
  /** Undefined if the rollout is the flag's default, not a rule. */
  readonly ruleIndex: number | undefined;
}

export function planOf({ rules, fallthrough }: Flag): PlacedPlan | undefined {
  const index = rules?.findIndex(hasPlan) ?? -1;
  const serving = index < 0 ? fallthrough : rules?.[index];
  if (!hasPlan(serving)) return undefined;
  const rollout = serving?.rollout as Rollout;
  return { plan: rollout.plan as RolloutPlan, rollout, ruleIndex: index < 0 ? undefined : index };
}

function hasPlan(serving: VariationOrRollout | null | undefined): boolean {
  return typeof serving?.variation !== 'number' && serving?.rollout?.plan !== undefined;
}

/**
 * The weights with `percent` on `to`. `to` takes the highest buckets, so it keeps its callers as it grows,
 * and a caller without the attribute (bucket 0) gets `from`.
 */
export function sharesAt({ from, to }: RolloutPlan, percent: number): Rollout['variations'] {
  const weight = Math.round((percent * FULL_WEIGHT) / 100);
  return [
    { variation: from, weight: FULL_WEIGHT - weight },
    { variation: to, weight },
  ];
}

/** The flag with `percent` of its rollout's callers on the new side. */
export function withShare(flag: Flag, percent: number): Flag {
  const placed = planOf(flag);
  if (!placed) return flag;
  const rollout = { ...placed.rollout, variations: sharesAt(placed.plan, percent) };
  if (placed.ruleIndex === undefined) return { ...flag, fallthrough: { rollout } };
  return {
    ...flag,
    rules: flag.rules?.map((rule, index) => (index === placed.ruleIndex ? { ...rule, rollout } : rule)),
  };
}

/* LaunchDarkly's flag model, in which a null field means an absent one. Additions are marked "Extension". */

export interface RuleData {
  flags: Record<string, Flag>;
  segments: Record<string, Segment>;
}

/** The kind that an absent `contextKind` stands for. */
export const USER_KIND = 'user';

/** The weight of 100%. */
export const FULL_WEIGHT = 100_000;

export interface Item {
  key: string;
  version?: number | null;
  deleted?: boolean | null;
  /** Extension: why the item could not be parsed. Any evaluation that reaches it ends in MALFORMED_FLAG. */
  malformed?: string;
}

export interface Flag extends Item {
  on?: boolean | null;
  salt?: string | null;
  variations?: unknown[] | null;
  /** Extension: the name of each variation. */
  variationNames?: string[];
  offVariation?: number | null;
  prerequisites?: Prerequisite[] | null;
  targets?: Target[] | null;
  contextTargets?: Target[] | null;
  rules?: Rule[] | null;
  fallthrough?: VariationOrRollout | null;
}

export interface Prerequisite {
  key: string;
  variation: number;
  /** Extension: the value as text, in place of `variation`, for a flag whose variations a source may change. */
  value?: string;
}

export interface KeyList {
  contextKind?: string | null;
  values?: string[] | null;
}

export interface Target extends KeyList {
  variation: number;
}

export interface VariationOrRollout {
  variation?: number | null;
  rollout?: Rollout | null;
}

export interface Rule extends VariationOrRollout {
  id?: string | null;
  clauses?: Clause[] | null;
}

export interface Clause {
  /** Extension: the `_id` that the flag API shows, where it is not the one derived from the clause. */
  id?: string | null;
  contextKind?: string | null;
  attribute?: string | null;
  op: string;
  values?: unknown[] | null;
  negate?: boolean | null;
  /**
   * Extension: a value that the operator cannot read counts as missing. Without it, `garbage` satisfies
   * "at least 2.0.0", which is stored as a negated `semVerLessThan`.
   */
  strict?: boolean;
}

export interface Rollout {
  kind?: 'rollout' | 'experiment' | null;
  contextKind?: string | null;
  bucketBy?: string | null;
  seed?: number | null;
  variations?: WeightedVariation[] | null;
  /** Extension: the weights follow a stepped rollout. */
  plan?: RolloutPlan;
}

export interface RolloutPlan {
  /** The name of the release. */
  id?: string;
  from: number;
  to: number;
  /** Percentages, rising. */
  steps: number[];
  everyMs: number;
  guard?: Guard | undefined;
}

export interface Guard {
  errorRate: number;
  maxErrorRate?: number | undefined;
  latency?: number | undefined;
  /** The tolerated relative worsening, by the name of a custom metric. */
  metrics?: Readonly<Record<string, number>> | undefined;
  minRequests: number;
}

export interface WeightedVariation {
  variation: number;
  weight: number;
  untracked?: boolean | null;
}

export interface Segment extends Item {
  salt?: string | null;
  included?: string[] | null;
  excluded?: string[] | null;
  includedContexts?: KeyList[] | null;
  excludedContexts?: KeyList[] | null;
  rules?: SegmentRule[] | null;
  unbounded?: boolean | null;
  unboundedContextKind?: string | null;
  generation?: number | null;
}

export interface SegmentRule {
  id?: string | null;
  clauses?: Clause[] | null;
  weight?: number | null;
  bucketBy?: string | null;
  rolloutContextKind?: string | null;
}

export function liveItem<T extends Item>(items: Record<string, T>, key: string): T | undefined {
  return Object.hasOwn(items, key) && !items[key]?.deleted ? items[key] : undefined;
}

/** The keys of the segments that these clauses test. */
export function segmentsIn(clauses: Clause[] | null | undefined): string[] {
  return (clauses ?? [])
    .flatMap((clause) => (clause.op === 'segmentMatch' ? (clause.values ?? []) : []))
    .filter((key) => typeof key === 'string');
}

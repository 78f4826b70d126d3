import { type Bucketer, compileBucketer } from './bucket.js';
import { allMatch, type CompiledClause, compileClause } from './clause.js';
import { attributesOf, type EvaluationContext } from './context.js';
import {
  type Flag,
  FULL_WEIGHT,
  type Prerequisite,
  type Rollout,
  type Rule,
  type Target,
  USER_KIND,
  type VariationOrRollout,
} from './model.js';
import {
  errorOutcome,
  fallbackOutcome,
  type Outcome,
  type Reason,
  type Variation,
  variationsOf,
} from './outcome.js';
import { bucketReads, type ReadIndex } from './reads.js';
import type { Matcher, Scope } from './scope.js';
import { compileKeyList, type KeyTest } from './segment.js';

/** What a rule or the fallthrough serves. */
export interface Serving {
  readonly model: VariationOrRollout;
  readonly pick: (context: EvaluationContext) => Outcome;
  /** The outcome that `pick` always returns. Undefined for a split. */
  readonly outcome: Outcome | undefined;
  /** Computes a context's bucket. Only a split has one. */
  readonly bucket: Bucketer | undefined;
}

export interface CompiledTarget {
  readonly model: Target;
  readonly matches: KeyTest;
  readonly outcome: Outcome;
}

export interface CompiledRule {
  readonly model: Rule;
  /** Undefined if the rule has no `clauses` field: it then never matches. An empty list always matches. */
  readonly clauses: readonly CompiledClause[] | undefined;
  readonly matches: Matcher;
  /** Copy of `serving.outcome`; saves a property load on the hot path. */
  readonly outcome: Outcome | undefined;
  readonly serving: Serving;
}

function matcherOf(clauses: readonly CompiledClause[] | undefined): Matcher {
  const [only] = clauses?.length === 1 ? clauses : [];
  return only?.matches ?? ((context, scope) => clauses !== undefined && allMatch(clauses, context, scope));
}

/** A compiled flag: its operands are parsed, and each of its possible outcomes is built in advance. */
export class CompiledFlag {
  readonly on: boolean;
  readonly variations: readonly Variation[];
  readonly reads: ReadonlySet<string>;
  readonly malformed: Outcome;
  readonly exception: Outcome;
  readonly prerequisites: readonly (Prerequisite & { readonly failed: Outcome })[];
  readonly targets: readonly CompiledTarget[];
  readonly rules: readonly CompiledRule[];
  readonly fallthrough: Serving;
  readonly #off: Outcome;
  /** Lets most flags skip two empty lists, each of which costs a CPU cache miss in a large rule set. */
  readonly #hasPrerequisitesOrTargets: boolean;
  /**
   * The attributes that the steps compiled so far can read. Steps are compiled in the order of evaluation.
   */
  #readSoFar: ReadonlySet<string> = new Set();

  constructor(
    readonly key: string,
    readonly model: Flag,
    index: ReadIndex,
  ) {
    this.on = Boolean(model.on);
    this.variations = variationsOf(model);
    this.reads = index.ofFlag(key);
    this.malformed = errorOutcome(key, 'MALFORMED_FLAG', this.reads);
    this.exception = errorOutcome(key, 'EXCEPTION', this.reads);
    this.#off = typeof model.malformed === 'string' ? this.malformed : this.#offOutcome({ kind: 'OFF' });
    this.prerequisites = (model.prerequisites ?? []).map(({ key: prerequisiteKey, variation, value }) => {
      this.#readSoFar = union(this.#readSoFar, [...index.ofFlag(prerequisiteKey)]);
      const failed = this.#offOutcome({ kind: 'PREREQUISITE_FAILED', prerequisiteKey });
      return { key: prerequisiteKey, variation, value, failed };
    });
    this.targets = targetsInOrder(model).map((target) => {
      this.#readSoFar = union(this.#readSoFar, ['key']);
      const outcome = this.#outcome(target.variation, { kind: 'TARGET_MATCH' });
      return { model: target, matches: compileKeyList(target), outcome };
    });
    this.#hasPrerequisitesOrTargets = this.prerequisites.length + this.targets.length > 0;
    this.rules = (model.rules ?? []).map((rule, ruleIndex) => {
      this.#readSoFar = union(this.#readSoFar, index.ofClauses(rule.clauses));
      const id = typeof rule.id === 'string' && { ruleId: rule.id };
      const serving = this.#serving(rule, { kind: 'RULE_MATCH', ruleIndex, ...id });
      const clauses = rule.clauses?.map(compileClause);
      return { model: rule, clauses, matches: matcherOf(clauses), outcome: serving.outcome, serving };
    });
    this.fallthrough = this.#serving(model.fallthrough ?? {}, { kind: 'FALLTHROUGH' });
  }

  evaluate(context: EvaluationContext, scope: Scope): Outcome {
    if (!this.on) return this.#off;
    if (this.#hasPrerequisitesOrTargets) {
      for (const prerequisite of this.prerequisites) {
        if (!scope.serves(prerequisite, context)) return prerequisite.failed;
      }
      for (const target of this.targets) if (target.matches(context)) return target.outcome;
    }
    for (const { matches, outcome, serving } of this.rules) {
      if (matches(context, scope)) return outcome ?? serving.pick(context);
    }
    return this.fallthrough.outcome ?? this.fallthrough.pick(context);
  }

  #outcome(index: number | null | undefined, reason: Reason, reads = this.#readSoFar): Outcome {
    const variation = typeof index === 'number' ? this.variations[index] : undefined;
    if (!variation) return this.malformed;
    return Object.freeze({
      flag: this.key,
      value: variation.value,
      variationIndex: index ?? null,
      variation: variation.name,
      reason: Object.freeze(reason),
      reads,
    });
  }

  #offOutcome(reason: Reason): Outcome {
    const index = this.model.offVariation ?? undefined;
    if (index === undefined) return fallbackOutcome(this.key, reason, this.#readSoFar);
    return this.#outcome(index, reason);
  }

  #serving(model: VariationOrRollout, reason: Reason): Serving {
    if (typeof model.variation !== 'number' && model.rollout) {
      const bucket = compileBucketer(this.model, model.rollout);
      return { model, pick: this.#split(model.rollout, bucket, reason), outcome: undefined, bucket };
    }
    const outcome = this.#outcome(model.variation, reason);
    return { model, pick: () => outcome, outcome, bucket: undefined };
  }

  #split(rollout: Rollout, bucketOf: Bucketer, reason: Reason): Serving['pick'] {
    const reads = union(this.#readSoFar, bucketReads(rollout));
    const kind = rollout.contextKind || USER_KIND;
    let sum = 0;
    const shares = (rollout.variations ?? []).map(({ variation, weight, untracked }, index, all) => {
      sum += weight / FULL_WEIGHT;
      const plain = this.#outcome(variation, reason, reads);
      const isTracked = rollout.kind === 'experiment' && !untracked;
      const tracked = isTracked ? this.#outcome(variation, { ...reason, inExperiment: true }, reads) : plain;
      // The last share takes whatever the weights leave over.
      return { below: index === all.length - 1 ? Number.POSITIVE_INFINITY : sum, plain, tracked };
    });
    return (context) => {
      const bucket = bucketOf(context);
      for (const { below, plain, tracked } of shares) {
        if (bucket < below) return attributesOf(context, kind) ? tracked : plain;
      }
      return this.malformed;
    };
  }
}

/** In `contextTargets`, a `user` entry only marks the place of the `targets` entry with its variation. */
function targetsInOrder({ targets, contextTargets }: Flag): Target[] {
  const userTargets = (targets ?? []).map(({ variation, values }) => ({ variation, values }));
  const ordered = contextTargets?.length
    ? contextTargets.flatMap((target): Target | Target[] =>
        (target.contextKind || USER_KIND) === USER_KIND
          ? (userTargets.find(({ variation }) => variation === target.variation) ?? [])
          : target,
      )
    : userTargets;
  return ordered.filter((target) => target.values?.length);
}

function union(known: ReadonlySet<string>, more: readonly string[]): ReadonlySet<string> {
  return more.every((name) => known.has(name)) ? known : new Set([...known, ...more]);
}

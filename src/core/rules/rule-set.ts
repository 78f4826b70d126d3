import type { EvaluationContext } from './context.js';
import { CompiledFlag } from './flag.js';
import { type Item, liveItem, type Prerequisite, type RuleData } from './model.js';
import { errorOutcome, isWrittenAs, type Outcome, type Variation, withoutBigSegments } from './outcome.js';
import { ReadIndex } from './reads.js';
import { MALFORMED, type Matcher, malformed, type Scope } from './scope.js';
import { compileSegment } from './segment.js';

export type { Outcome, Reason, Variation } from './outcome.js';

const NOT_FOUND = errorOutcome(undefined, 'FLAG_NOT_FOUND');

/** Follows references between items. Evaluation is synchronous, so one instance serves every evaluation. */
class Resolver implements Scope {
  readonly flags = new Map<string, CompiledFlag>();
  readonly segments = new Map<string, Matcher>();
  needsBigSegments = false;
  /** The prerequisites and segments being evaluated. One that recurs is a cycle. */
  readonly #path: (CompiledFlag | Matcher)[] = [];

  serves({ key, variation, value }: Prerequisite, context: EvaluationContext): boolean {
    const flag = this.flags.get(key);
    if (!flag) return false;
    this.#enter(flag);
    try {
      const outcome = flag.evaluate(context, this);
      if (outcome === flag.malformed) malformed();
      return (
        flag.on &&
        (value === undefined ? outcome.variationIndex === variation : isWrittenAs(outcome.value, value))
      );
    } finally {
      this.#path.pop();
    }
  }

  inSegment(key: string, context: EvaluationContext): boolean {
    const matches = this.segments.get(key);
    if (!matches) return false;
    this.#enter(matches);
    try {
      return matches(context, this);
    } finally {
      this.#path.pop();
    }
  }

  #enter(item: CompiledFlag | Matcher): void {
    if (this.#path.includes(item)) malformed();
    this.#path.push(item);
  }
}

/** The keys that were added, removed or replaced. Items are immutable, so they are compared by identity. */
function changedKeys(before: Record<string, Item>, after: Record<string, Item>): string[] {
  if (before === after) return [];
  return [
    ...Object.keys(after).filter((key) => before[key] !== after[key]),
    ...Object.keys(before).filter((key) => !Object.hasOwn(after, key)),
  ];
}

/** Flags and segments, compiled. It never changes: an update is a new rule set. */
export class RuleSet {
  readonly #resolver = new Resolver();
  readonly #index: ReadIndex;

  constructor(
    readonly data: RuleData,
    previous?: RuleSet,
  ) {
    const index = new ReadIndex(data);
    const { flags, segments } = this.#resolver;
    const old = previous ? previous.#resolver : new Resolver();
    const oldIndex = previous ? previous.#index : index;
    const changed = {
      flags: changedKeys(previous?.data.flags ?? {}, data.flags),
      segments: changedKeys(previous?.data.segments ?? {}, data.segments),
    };
    this.#index = index;
    // A flag's `reads` includes those of its prerequisites and segments, so it is compiled again if theirs
    // changed. Most updates change none, and skip that check.
    const staleReads = previous !== undefined && !index.agreesOn(oldIndex, changed);
    for (const [key, flag] of old.flags) {
      flags.set(key, flag);
      if (staleReads && data.flags[key] === flag.model && !index.agreesWith(oldIndex, flag.model))
        changed.flags.push(key);
    }
    for (const [key, matches] of old.segments) segments.set(key, matches);
    for (const key of changed.flags) {
      const flag = liveItem(data.flags, key);
      if (flag) flags.set(key, new CompiledFlag(key, flag, index));
      else flags.delete(key);
    }
    for (const key of changed.segments) {
      const segment = liveItem(data.segments, key);
      if (segment) segments.set(key, compileSegment(segment));
      else segments.delete(key);
    }
  }

  /** A rule set for `data`. It compiles only the replaced items, and the flags whose `reads` those change. */
  update(data: RuleData): RuleSet {
    return new RuleSet(data, this);
  }

  has(key: string): boolean {
    return this.#resolver.flags.has(key);
  }

  /** Never throws: a failure is an outcome whose reason is ERROR. */
  evaluate(key: string, context: EvaluationContext): Outcome {
    const resolver = this.#resolver;
    const flag = resolver.flags.get(key);
    if (!flag) return NOT_FOUND;
    resolver.needsBigSegments = false;
    try {
      const outcome = flag.evaluate(context, resolver);
      return resolver.needsBigSegments ? withoutBigSegments(outcome) : outcome;
    } catch (error) {
      return error === MALFORMED ? flag.malformed : flag.exception;
    }
  }

  /** Every attribute that the flag could read, through prerequisites and segments. */
  reads(key: string): ReadonlySet<string> {
    return (this.#resolver.flags.get(key) ?? NOT_FOUND).reads;
  }

  variations(key: string): readonly Variation[] {
    return this.#resolver.flags.get(key)?.variations ?? [];
  }

  /** The compiled steps of a flag and the scope to run them in, for a trace. */
  inspect(key: string): { flag: CompiledFlag; scope: Scope } | undefined {
    const flag = this.#resolver.flags.get(key);
    return flag && { flag, scope: this.#resolver };
  }
}

import { bucketPath } from './bucket.js';
import {
  type Clause,
  type Flag,
  liveItem,
  type Rollout,
  type RuleData,
  type Segment,
  segmentsIn,
} from './model.js';
import { parseReference } from './reference.js';

/** The attributes, flags and segments that one flag or segment refers to directly. */
interface References {
  readonly attributes: readonly string[];
  readonly flags: readonly string[];
  readonly segments: readonly string[];
}

const NOTHING: ReadonlySet<string> = new Set();

/** Items are immutable, so every rule set that contains an item shares its references. */
const referencesByItem = new WeakMap<Flag | Segment, References>();

export function bucketReads(rollout: Rollout | null | undefined): string[] {
  return (rollout && bucketPath(rollout)?.slice(0, 1)) ?? [];
}

function clauseReads(clauses: Clause[] | null | undefined): string[] {
  return (clauses ?? [])
    .filter((clause) => clause.op !== 'segmentMatch')
    .flatMap((clause) => parseReference(clause.attribute, clause.contextKind)?.slice(0, 1) ?? []);
}

function flagReads(flag: Flag): string[] {
  const targets = [...(flag.targets ?? []), ...(flag.contextTargets ?? [])];
  return [
    ...(targets.some((target) => target.values?.length) ? ['key'] : []),
    ...(flag.rules ?? []).flatMap((rule) => [...clauseReads(rule.clauses), ...bucketReads(rule.rollout)]),
    ...bucketReads(flag.fallthrough?.rollout),
  ];
}

function segmentReads(segment: Segment): string[] {
  const lists = [...(segment.includedContexts ?? []), ...(segment.excludedContexts ?? [])];
  const keys = [segment.included, segment.excluded, ...lists.map((list) => list.values)];
  return [
    ...(segment.unbounded || keys.some((list) => list?.length) ? ['key'] : []),
    ...(segment.rules ?? []).flatMap(({ clauses, weight, bucketBy, rolloutContextKind: contextKind }) => [
      ...clauseReads(clauses),
      ...(typeof weight === 'number' ? bucketReads({ bucketBy, contextKind }) : []),
    ]),
  ];
}

function referencesOf<T extends Flag | Segment>(
  item: T | undefined,
  reads: (item: T) => string[],
): References | undefined {
  if (!item) return undefined;
  let references = referencesByItem.get(item);
  if (!references) {
    references = {
      attributes: reads(item),
      flags: reads === flagReads ? ((item as Flag).prerequisites ?? []).map(({ key }) => key) : [],
      segments: (item.rules ?? []).flatMap((rule) => segmentsIn(rule.clauses)),
    };
    referencesByItem.set(item, references);
  }
  return references;
}

/** Which attributes flags and clauses can read, through prerequisites and segments. */
export class ReadIndex {
  readonly #reachable = new Map<References, ReadonlySet<string>>();

  constructor(private readonly data: RuleData) {}

  ofFlag(key: string): ReadonlySet<string> {
    return this.#of(this.#flag(key));
  }

  ofClauses(clauses: Clause[] | null | undefined): string[] {
    return [...clauseReads(clauses), ...segmentsIn(clauses).flatMap((key) => [...this.#ofSegment(key)])];
  }

  /** Whether the flag's prerequisites and segments read the same attributes in this index and in `other`. */
  agreesWith(other: ReadIndex, flag: Flag): boolean {
    return this.agreesOn(other, referencesOf(flag, flagReads) as References);
  }

  /** Whether these flags and segments read the same attributes in this index and in `other`. */
  agreesOn(other: ReadIndex, { flags, segments }: Pick<References, 'flags' | 'segments'>): boolean {
    return (
      flags.every((key) => isSame(this.ofFlag(key), other.ofFlag(key))) &&
      segments.every((key) => isSame(this.#ofSegment(key), other.#ofSegment(key)))
    );
  }

  #ofSegment(key: string): ReadonlySet<string> {
    return this.#of(this.#segment(key));
  }

  #flag(key: string): References | undefined {
    return referencesOf(liveItem(this.data.flags, key), flagReads);
  }

  #segment(key: string): References | undefined {
    return referencesOf(liveItem(this.data.segments, key), segmentReads);
  }

  #of(start: References | undefined): ReadonlySet<string> {
    if (!start) return NOTHING;
    // Start with the most distant items, so that a long chain is not walked again for each of its links.
    for (const item of this.#reachable.has(start) ? [] : this.#walk(start).reverse()) {
      if (this.#reachable.has(item)) continue;
      const names = this.#walk(item).flatMap((each) => [...(this.#reachable.get(each) ?? each.attributes)]);
      this.#reachable.set(item, new Set(names));
    }
    return this.#reachable.get(start) ?? NOTHING;
  }

  /** The items reachable from `start`. The walk stops at items whose attributes are already known. */
  #walk(start: References): References[] {
    // Iterating a Set visits what is added meanwhile, and each item once, so cycles end.
    const items = new Set([start]);
    for (const item of items) {
      if (this.#reachable.has(item)) continue;
      const referred = [
        ...item.flags.map((key) => this.#flag(key)),
        ...item.segments.map((key) => this.#segment(key)),
      ];
      for (const next of referred) if (next) items.add(next);
    }
    return [...items];
  }
}

function isSame(a: ReadonlySet<string>, b: ReadonlySet<string>): boolean {
  if (a.size !== b.size) return false;
  for (const name of a) if (!b.has(name)) return false;
  return true;
}

import { bucketPath } from './bucket.js';
import { type Clause, type Flag, type Rollout, type RuleData, type Segment, segmentsIn } from './model.js';
import { parseReference } from './reference.js';

/** A flag or a segment: the attributes it names itself, and the items it refers to. */
interface Item {
  readonly attributes: string[];
  readonly references: () => (Item | undefined)[];
  /** Every attribute reachable from here, once that is known. */
  reachable?: ReadonlySet<string>;
}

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

/** Which attributes flags and clauses can read, through prerequisites and segments. */
export class ReadIndex {
  readonly #flags = new Map<string, Item>();
  readonly #segments = new Map<string, Item>();

  constructor(data: RuleData) {
    for (const [key, flag] of Object.entries(data.flags)) {
      if (flag.deleted) continue;
      const references = (): (Item | undefined)[] => [
        ...(flag.prerequisites ?? []).map((prerequisite) => this.#flags.get(prerequisite.key)),
        ...this.#segmentsOf(flag.rules),
      ];
      this.#flags.set(key, { attributes: flagReads(flag), references });
    }
    for (const [key, segment] of Object.entries(data.segments)) {
      if (segment.deleted) continue;
      const references = (): (Item | undefined)[] => this.#segmentsOf(segment.rules);
      this.#segments.set(key, { attributes: segmentReads(segment), references });
    }
  }

  ofFlag(key: string): ReadonlySet<string> {
    return reachableFrom(this.#flags.get(key));
  }

  ofClauses(clauses: Clause[] | null | undefined): string[] {
    const throughSegments = this.#segmentsOf([{ clauses }]).flatMap((item) => [...reachableFrom(item)]);
    return [...clauseReads(clauses), ...throughSegments];
  }

  #segmentsOf(rules: { clauses?: Clause[] | null }[] | null | undefined): (Item | undefined)[] {
    return (rules ?? []).flatMap((rule) => segmentsIn(rule.clauses)).map((key) => this.#segments.get(key));
  }
}

function reachableFrom(start: Item | undefined): ReadonlySet<string> {
  if (!start) return new Set();
  if (start.reachable) return start.reachable;
  const attributes = new Set<string>();
  // Iterating a Set visits what is added meanwhile, and each item once, so cycles end.
  const items = new Set([start]);
  for (const item of items) {
    for (const attribute of item.reachable ?? item.attributes) attributes.add(attribute);
    if (!item.reachable) for (const next of item.references()) if (next) items.add(next);
  }
  start.reachable = attributes;
  return attributes;
}

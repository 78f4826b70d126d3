import { fieldOf, type Variant } from '../../../core/openapi/schema.js';
import type { Direction } from '../../../core/shape/resource.js';
import { mayOverlap } from './branches.js';
import type { Pair } from './comparison.js';
import type { Mismatch } from './mismatch.js';

/** A step into a list or an object. `key` is undefined for every item, or every field of a map. */
export interface Hop {
  readonly sent: Variant;
  readonly accepted?: Variant | undefined;
  readonly key: string | undefined;
}

/** A mismatch, and the way to it from the top of a message. */
export interface Traced {
  readonly mismatch: Mismatch;
  /** Ends with the mismatch's own `key`, if it has one. */
  readonly hops: readonly Hop[];
  /** On the way, one of several branches was taken as the likeliest. */
  readonly isGuess: boolean;
}

interface Visit {
  readonly pair: Pair;
  readonly hops: readonly Hop[];
  readonly isGuess: boolean;
  /** The nearest pair of schemas above. */
  readonly schemas?: Pair;
}

/**
 * Every mismatch below `root`, each by the shortest way to it. Ways for which `isSetApart` holds do not count as
 * that one, so that accepting a break in one field cannot hide the same break in another.
 */
export function trace(
  root: Pair,
  direction: Direction,
  isSetApart: (hops: readonly Hop[]) => boolean,
): Traced[] {
  const found: Traced[] = [];
  const visited = new Set<Pair>();
  const queue: Visit[] = root.weight > 0 ? [{ pair: root, hops: [], isGuess: false }] : [];
  for (const { pair, hops, isGuess, schemas } of queue) {
    if (visited.has(pair)) continue;
    if (!isSetApart(hops)) visited.add(pair);
    const { of } = pair;
    const into = (key: string | undefined): readonly Hop[] =>
      of.kind === 'containers' ? [...hops, { sent: of.sent, accepted: of.accepted, key }] : hops;
    for (const mismatch of pair.mismatches) {
      if (mismatch.kind === 'removed-field' && isInOtherBranch(mismatch, pair, schemas, direction)) continue;
      found.push({ mismatch, hops: mismatch.key === undefined ? hops : into(mismatch.key), isGuess });
    }
    const isChoice = of.kind === 'choice';
    const edges = isChoice
      ? pair.edges.filter((edge) => edge.pair.weight === pair.weight).slice(0, 1)
      : pair.edges;
    for (const edge of edges) {
      if (edge.pair.weight === 0 || visited.has(edge.pair)) continue;
      const above = of.kind === 'schemas' ? pair : schemas;
      queue.push({ pair: edge.pair, hops: into(edge.step), isGuess: isGuess || isChoice, schemas: above });
    }
  }
  return found;
}

/** A field is not gone if the newer side has it in another branch that stands for the same older object. */
function isInOtherBranch(
  { key = '' }: Mismatch,
  { of }: Pair,
  schemas: Pair | undefined,
  direction: Direction,
): boolean {
  if (of.kind !== 'containers' || schemas?.of.kind !== 'schemas') return false;
  const [newer, older] =
    direction === 'request' ? (['accepted', 'sent'] as const) : (['sent', 'accepted'] as const);
  const olderNames = schemas.of[older].variants.filter((each) => each !== of[older]).map(({ name }) => name);
  return schemas.of[newer].variants.some((branch) => {
    if (!fieldOf(branch, key)) return false;
    if (branch.origin && branch.origin === of[newer].origin) return true;
    const overlaps = direction === 'request' ? mayOverlap(of.sent, branch) : mayOverlap(branch, of.accepted);
    return overlaps && !(branch.name && olderNames.includes(branch.name));
  });
}

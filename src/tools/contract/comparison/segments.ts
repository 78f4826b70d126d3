import type { Variant } from '../../../core/openapi/schema.js';
import type { Pair } from './comparison.js';
import type { Mismatch } from './mismatch.js';

/** A step into a list or an object. `key` is undefined for every item, or every field of a map. */
export interface Hop {
  readonly sent: Variant;
  readonly accepted?: Variant | undefined;
  readonly key: string | undefined;
}

/** A way down through the comparison's graph. */
export interface Way {
  readonly hops: readonly Hop[];
  /** On the way, one of several branches was taken as the likeliest. */
  readonly isGuess: boolean;
  /** The last pair of schemas on the way. */
  readonly schemas?: Pair | undefined;
}

/** A way to a mismatch of `pair`. It ends with the mismatch's own `key`, if that has one. */
export interface Fault extends Way {
  readonly pair: Pair;
  readonly mismatch: Mismatch;
}

/** A way to a named object in which, or below which, something is wrong. */
export interface Link extends Way {
  readonly pair: Pair;
}

/** The part of the graph from one named object down to the next ones. Reports name a field from such an object. */
export interface Segment {
  readonly faults: readonly Fault[];
  readonly links: readonly Link[];
}

export const NO_WAY: Way = { hops: [], isGuess: false };

export function segmentFrom(start: Pair): Segment {
  const faults: Fault[] = [];
  const links: Link[] = [];
  const seen = new Set<Pair>();
  const queue: Link[] = [{ ...NO_WAY, pair: start }];
  for (const way of queue) {
    const { pair, hops } = way;
    const { of } = pair;
    if (of.kind === 'containers' && way !== queue[0]) {
      const { sent, accepted } = of;
      if (sent.properties && (sent.name ?? accepted.name)) {
        links.push(way);
        continue;
      }
      // Two fields that share a list or an enum each have its faults, so only objects and cycles are cut short.
      if (
        sent.properties ? seen.has(pair) : hops.some((hop) => hop.sent === sent && hop.accepted === accepted)
      )
        continue;
      seen.add(pair);
    }
    const into = (key: string | undefined): readonly Hop[] =>
      of.kind === 'containers' ? [...hops, { sent: of.sent, accepted: of.accepted, key }] : hops;
    for (const mismatch of pair.mismatches)
      faults.push({ ...way, mismatch, hops: mismatch.key === undefined ? hops : into(mismatch.key) });
    const isChoice = of.kind === 'choice';
    const edges = isChoice
      ? pair.edges.filter((edge) => edge.pair.weight === pair.weight).slice(0, 1)
      : pair.edges;
    const schemas = of.kind === 'schemas' ? pair : way.schemas;
    for (const edge of edges.filter((each) => each.pair.weight > 0))
      queue.push({ pair: edge.pair, hops: into(edge.step), isGuess: way.isGuess || isChoice, schemas });
  }
  return { faults, links };
}

/** `way`, and then `next`. */
export function joined<Next extends Way>(way: Way, next: Next): Next {
  return {
    ...next,
    hops: [...way.hops, ...next.hops],
    isGuess: way.isGuess || next.isGuess,
    schemas: next.schemas ?? way.schemas,
  };
}

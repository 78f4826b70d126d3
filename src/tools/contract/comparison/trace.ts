import { cached } from '../../../core/openapi/cached.js';
import { fieldOf } from '../../../core/openapi/schema.js';
import type { Direction } from '../../../core/shape/resource.js';
import { mayOverlap } from './branches.js';
import type { Pair } from './comparison.js';
import type { Mismatch } from './mismatch.js';
import {
  type Fault,
  type Hop,
  joined,
  type Link,
  NO_WAY,
  type Segment,
  segmentFrom,
  type Way,
} from './segments.js';

export type { Hop } from './segments.js';

/** A mismatch, and the way to it from the top of a message. */
export interface Traced extends Way {
  readonly mismatch: Mismatch;
}

/** Where a way leads, with respect to the fields whose breaks are accepted. */
export type Standing = 'above' | 'inside' | 'apart';

interface Node extends Segment {
  /** For each node with faults that it leads to: the first link of the shortest way there, and that way's length. */
  readonly routes: Map<Node, { readonly link?: Link; readonly length: number }>;
}

/**
 * Finds the mismatches below a pair. The shortest ways between named objects are worked out once, so an endpoint
 * costs only as much as it has findings, even where each schema leads to all others.
 */
export class Tracer {
  readonly #nodes = new Map<Pair, Node>();

  constructor(private readonly direction: Direction) {}

  /**
   * Each mismatch by the shortest way to it. Ways into accepted fields do not count as that one, so that accepting a
   * break in one field cannot hide the same break in another.
   */
  trace(root: Pair, standingOf: (hops: readonly Hop[]) => Standing): Traced[] {
    if (root.weight === 0) return [];
    this.#addNodes(root);
    const accepted: Fault[] = [];
    const shortest = new Map<Fault, Fault>();
    const offer = (way: Way, fault: Fault): void => {
      const whole = joined(way, fault);
      if (whole.mismatch.kind === 'removed-field' && isInOtherBranch(whole, this.direction)) return;
      if (standingOf(whole.hops) === 'inside') accepted.push(whole);
      else if (whole.hops.length < (shortest.get(fault)?.hops.length ?? Number.POSITIVE_INFINITY))
        shortest.set(fault, whole);
    };
    const queue: Link[] = [{ ...NO_WAY, pair: root }];
    for (const way of queue) {
      const node = this.#node(way.pair);
      if (way.pair === root || standingOf(way.hops) === 'above') {
        for (const fault of node.faults) offer(way, fault);
        queue.push(...node.links.map((link) => joined(way, link)));
      } else {
        for (const target of node.routes.keys()) {
          const whole = this.#wayTo(target, way);
          for (const fault of target.faults) offer(whole, fault);
        }
      }
    }
    return [...accepted, ...shortest.values()].sort((a, b) => a.hops.length - b.hops.length);
  }

  #node(pair: Pair): Node {
    return this.#nodes.get(pair) as Node;
  }

  #wayTo(target: Node, start: Link): Way {
    let way = start;
    for (;;) {
      const link = this.#node(way.pair).routes.get(target)?.link;
      if (!link) return way;
      way = joined(way, link);
    }
  }

  /** Adds the nodes below `root` that are new. An older node never leads to a newer one, so its routes stand. */
  #addNodes(root: Pair): void {
    const parents = new Map<Node, [Node, Link][]>();
    const added = new Set(this.#nodes.has(root) ? [] : [root]);
    for (const pair of added) {
      const node: Node = { ...segmentFrom(pair), routes: new Map() };
      if (node.faults.length > 0) node.routes.set(node, { length: 0 });
      this.#nodes.set(pair, node);
      for (const link of node.links) if (!this.#nodes.has(link.pair)) added.add(link.pair);
    }
    for (const node of [...added].map((pair) => this.#node(pair)))
      for (const link of node.links) cached(parents, this.#node(link.pair), () => []).push([node, link]);

    const queue = [...parents.keys()].flatMap((node) =>
      [...node.routes.keys()].map((target) => [node, target] as const),
    );
    for (const [node, target] of queue) {
      for (const [parent, link] of parents.get(node) ?? []) {
        const length = link.hops.length + (node.routes.get(target)?.length ?? 0);
        if (length >= (parent.routes.get(target)?.length ?? Number.POSITIVE_INFINITY)) continue;
        parent.routes.set(target, { link, length });
        queue.push([parent, target]);
      }
    }
  }
}

/** A field is not gone if the newer side has it in another branch that stands for the same older object. */
function isInOtherBranch(
  { mismatch: { key = '' }, pair: { of }, schemas }: Fault,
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

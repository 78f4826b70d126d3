import { Container, type Value } from './json/container.js';
import type { JsonDocument } from './json/document.js';
import type { Key } from './json/key.js';
import { TOKEN_SIZE } from './json/scan.js';
import type { JsonSource, Token } from './json/source.js';
import { indexOfLiteral, lookUp } from './json/value.js';
import { EVERY, sameSegment } from './path.js';
import type { Condition, Site } from './site.js';

/** The paths of all sites merged into a trie, so that a single walk meets each object once. */
interface Branch {
  /** The sites that can end here. */
  readonly ending: readonly Site[];
  readonly named: readonly { key: Key; branch: Branch }[];
  readonly every: Branch | undefined;
}

/**
 * The occurrences of a resource in a body, each as a parent and an index. Inner ones come before outer ones.
 */
export interface Matches {
  readonly parents: Container[];
  readonly indexes: number[];
  /** The matches that contain other matches. Those inside match `at` are at `firstInside` up to `at`. */
  readonly enclosing: { at: number; firstInside: number }[];
}

export class Finder {
  readonly #root: Branch;
  /** The branch for values that no path leads to, where only `where` can match. */
  readonly #anywhere: Branch;

  constructor(sites: readonly Site[]) {
    this.#root = buildBranch(sites, 0);
    this.#anywhere = { ending: sites.filter((site) => !site.path), named: [], every: undefined };
  }

  find({ source, holder }: JsonDocument): Matches {
    const matches: Matches = { parents: [], indexes: [], enclosing: [] };
    this.#visit(holder, 0, this.#root, findCandidates(source, this.#anywhere.ending), matches);
    return matches;
  }

  #visit(
    parent: Container,
    index: number,
    branch: Branch,
    candidates: readonly Token[],
    matches: Matches,
  ): void {
    const { source } = parent;
    const searches =
      this.#anywhere.ending.length > 0 && mayHoldCandidate(source, parent.values[index], candidates);
    if (!searches && branch === this.#anywhere) return;
    const before = matches.parents.length;
    const container = searches || branch.every || branch.named.length > 0 ? parent.open(index) : undefined;
    if (container) {
      const named = locate(container, branch);
      const others = branch.every ?? (searches ? this.#anywhere : undefined);
      if (others) {
        for (let at = 0; at < container.values.length; at++) {
          const position = named.length > 0 ? named.indexOf(at) : -1;
          const next = position < 0 ? undefined : branch.named[position]?.branch;
          this.#visit(container, at, next ?? others, candidates, matches);
        }
      } else {
        for (const [position, each] of branch.named.entries()) {
          const at = named[position] as number;
          if (at >= 0) this.#visit(container, at, each.branch, candidates, matches);
        }
      }
    }
    if (!meetsAny(source, parent.values[index] as Value, branch.ending)) return;
    if (matches.parents.length > before)
      matches.enclosing.push({ at: matches.parents.length, firstInside: before });
    matches.parents.push(parent);
    matches.indexes.push(index);
  }
}

function buildBranch(sites: readonly Site[], depth: number): Branch {
  const segments = sites.map(({ path }) => path?.[depth]).filter((segment) => segment !== undefined);
  const keys = segments
    .filter((segment) => segment !== EVERY)
    .filter((key, index, all) => all.findIndex((each) => sameSegment(each, key)) === index);
  const follow = (key: Key | typeof EVERY): Branch =>
    buildBranch(
      sites.filter(({ path }) => !path || path[depth] === EVERY || sameSegment(path[depth], key)),
      depth + 1,
    );
  return {
    ending: sites.filter(({ path }) => !path || path.length === depth),
    named: keys.map((key) => ({ key, branch: follow(key) })),
    every: segments.includes(EVERY) ? follow(EVERY) : undefined,
  };
}

const NONE: readonly number[] = [];

/** The positions of the named members. Duplicates are removed first, because that shifts positions. */
function locate(container: Container, { named }: Branch): readonly number[] {
  if (named.length === 0) return NONE;
  if (named.length > 1) for (const { key } of named) container.find(key);
  return named.map(({ key }) => container.find(key));
}

function meetsAny(source: JsonSource, value: Value, sites: readonly Site[]): boolean {
  for (const { where } of sites) if (where.length === 0 || meets(source, value, where)) return true;
  return false;
}

function meets(source: JsonSource, value: Value, where: readonly Condition[]): boolean {
  return where.every(({ keys, values }) => {
    const field = lookUp(source, value, keys);
    return field !== undefined && indexOfLiteral(source, field, values) >= 0;
  });
}

/**
 * The tokens that could satisfy a site's first condition, in order. A subtree without one is never opened.
 */
function findCandidates(source: JsonSource, sites: readonly Site[]): readonly Token[] {
  if (sites.length === 0) return NONE;
  const candidates: Token[] = [];
  for (const { where } of sites) {
    const { keys, values } = where[0] as Condition;
    const key = keys.at(-1);
    const hash = key && key.index < 0 ? key.hash : undefined;
    for (let token = TOKEN_SIZE; token < source.tape.length; token += TOKEN_SIZE) {
      const followsKey = hash === undefined || source.hash(token - TOKEN_SIZE) === hash;
      if (followsKey && indexOfLiteral(source, token, values) >= 0) candidates.push(token);
    }
  }
  return sites.length > 1 ? candidates.sort((a, b) => a - b) : candidates;
}

function mayHoldCandidate(
  source: JsonSource,
  value: Value | undefined,
  candidates: readonly Token[],
): boolean {
  if (typeof value !== 'number') return value instanceof Container;
  if (!source.isContainer(value)) return false;
  let low = 0;
  for (let high = candidates.length; low < high; ) {
    const middle = (low + high) >> 1;
    if ((candidates[middle] as Token) < value) low = middle + 1;
    else high = middle;
  }
  return low < candidates.length && (candidates[low] as Token) < source.after(value);
}

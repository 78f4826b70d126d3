import { type Branch, Branches } from './branches.js';
import { Container, type Member, type Value } from './json/container.js';
import type { Key } from './json/key.js';
import { Span } from './json/span.js';
import { TAPE, type Token } from './json/tape.js';
import type { TokenSource } from './json/token-source.js';
import { indexOfLiteral, lookUp } from './json/value.js';
import type { Condition, Site } from './site.js';

const { TOKEN_SIZE } = TAPE;

/** The occurrences of a resource in a body, each as a parent and an index. Inner ones come before outer ones. */
export interface Matches {
  readonly parents: Container[];
  readonly indexes: number[];
  /** The matches that contain other matches. Those inside match `at` are at `firstInside` up to `at`. */
  readonly enclosing: { at: number; firstInside: number }[];
  /** Whether a part of the search was deferred, so that more matches may follow. */
  hasDeferred: boolean;
}

export function noMatches(): Matches {
  return { parents: [], indexes: [], enclosing: [], hasDeferred: false };
}

/** Where a search stands: the branch of the trie, and whether a match encloses the place. */
export interface Position {
  readonly branch: Branch;
  readonly isInsideMatch: boolean;
}

/** What a search does about the spans of large containers, whose members it cannot look at yet. */
export interface Deferral {
  /** The search has come to `span`, which is in `parent`. It goes on from `position` in each member. */
  onSpan(parent: Container, span: Span<Container>, position: Position): void;
  /** Whether a match is opened whole however large it is, so that nothing inside it is deferred. */
  readonly expandsMatches: boolean;
}

/** Finds a resource in a body. */
export class Finder {
  readonly start: Position;
  /** The branch for values that no path leads to, where only `where` can match. */
  readonly #anywhere: Branch;
  /** The first condition of each site that has no path. */
  readonly #clues: readonly Condition[];
  /** A Bloom filter of the keys that the clues end in. Undefined if one can also be a position in a list. */
  readonly #clueHashes: number | undefined;
  /** No token from `#clearFrom` up to `#clearTo` is a candidate. Both hold only during one `find`. */
  #clearFrom: Token = 0;
  #clearTo: Token = 0;

  constructor(sites: readonly Site[]) {
    const branches = new Branches();
    this.start = { branch: branches.build(sites), isInsideMatch: false };
    this.#anywhere = branches.build(sites.filter((site) => !site.path));
    this.#clues = this.#anywhere.ending.map(({ where }) => where[0] as Condition);
    const keys = this.#clues.map(({ keys }) => keys.at(-1));
    this.#clueHashes = keys.some((key) => !key || key.index >= 0)
      ? undefined
      : keys.reduce((bits, key) => bits | (1 << (key as Key).hash), 0);
  }

  /** Adds to `matches` those at or under the member of `parent` at `index`. */
  find(parent: Container, index: number, position: Position, matches: Matches, deferral: Deferral): void {
    this.#clearFrom = 0;
    this.#clearTo = 0;
    this.#visit(parent, index, position.branch, position.isInsideMatch, matches, deferral);
  }

  #visit(
    parent: Container,
    index: number,
    reached: Branch,
    isInsideMatch: boolean,
    matches: Matches,
    deferral: Deferral,
  ): void {
    const { source } = parent;
    const member = parent.values[index];
    if (parent.isLarge && member instanceof Span) {
      matches.hasDeferred = true;
      deferral.onSpan(parent, member, { branch: reached, isInsideMatch });
      return;
    }
    const branch = reached.choose ? reached.choose(source, member as Value) : reached;
    const searches = branch.searches && this.#mayHoldCandidate(source, member);
    if (!searches && branch === this.#anywhere) return;
    const container = searches || branch.continues ? parent.open(index) : undefined;
    const isMatch = meetsAny(source, parent.values[index] as Value, branch.ending);
    const before = matches.parents.length;
    if (container) {
      const isInside = isInsideMatch || isMatch;
      if (isInside && deferral.expandsMatches) container.expand();
      const named = locate(container, branch);
      const others = branch.every ?? (searches ? this.#anywhere : undefined);
      if (others) {
        for (let at = 0; at < container.values.length; at++) {
          const position = named.length > 0 ? named.indexOf(at) : -1;
          const next = position < 0 ? others : (branch.named[position]?.branch as Branch);
          const value = container.values[at];
          if (next === this.#anywhere && typeof value === 'number' && !source.isContainer(value)) continue;
          this.#visit(container, at, next, isInside, matches, deferral);
        }
      } else {
        for (const [position, each] of branch.named.entries()) {
          const at = named[position] as number;
          if (at >= 0) this.#visit(container, at, each.branch, isInside, matches, deferral);
        }
      }
    }
    if (!isMatch) return;
    if (matches.parents.length > before)
      matches.enclosing.push({ at: matches.parents.length, firstInside: before });
    matches.parents.push(parent);
    matches.indexes.push(index);
  }

  /** Whether a value could hold one that satisfies a site's first condition. One that cannot is never opened. */
  #mayHoldCandidate(source: TokenSource, value: Member | undefined): boolean {
    if (typeof value !== 'number') return value instanceof Container;
    if (!source.isContainer(value)) return false;
    if (value < this.#clearFrom || value > this.#clearTo) {
      this.#clearFrom = value;
      this.#clearTo = value;
    }
    const end = source.end(value);
    let token = this.#clearTo;
    while (source.start(token) < end && !this.#isCandidate(source, token)) {
      if (this.#clueHashes !== undefined) token = source.nextKey(token, end, this.#clueHashes);
      if (source.start(token) < end) token += TOKEN_SIZE;
    }
    this.#clearTo = token;
    return source.start(token) < end;
  }

  #isCandidate(source: TokenSource, token: Token): boolean {
    if (!source.isScalar(token)) return false;
    for (const { keys, values } of this.#clues) {
      const key = keys[keys.length - 1];
      const followsKey = !key || key.index >= 0 || source.isKeyWithHash(token - TOKEN_SIZE, key.hash);
      if (followsKey && indexOfLiteral(source, token, values) >= 0) return true;
    }
    return false;
  }
}

const NONE: readonly number[] = [];

/** The positions of the named members. Duplicates are removed first, because that shifts positions. */
function locate(container: Container, { named }: Branch): readonly number[] {
  if (named.length === 0) return NONE;
  if (named.length > 1) for (const { key } of named) container.locate(key);
  return named.map(({ key }) => container.locate(key));
}

function meetsAny(source: TokenSource, value: Value, sites: readonly Site[]): boolean {
  for (const { where, accepts } of sites)
    if (meets(source, value, where) && (!accepts || accepts(source, value))) return true;
  return false;
}

function meets(source: TokenSource, value: Value, where: readonly Condition[]): boolean {
  for (const { keys, values } of where) {
    const field = lookUp(source, value, keys);
    if (field === undefined || indexOfLiteral(source, field, values) < 0) return false;
  }
  return true;
}

import { Container, type Value } from './json/container.js';
import type { JsonDocument } from './json/document.js';
import type { Key } from './json/key.js';
import { TOKEN_SIZE } from './json/scan.js';
import type { Source, Token } from './json/source.js';
import { indexIn, lookUp } from './json/value.js';
import { EVERY, sameStep } from './path.js';
import type { Condition, Site } from './site.js';

/** All sites as one tree, so that a single walk meets each object once. */
interface Branch {
  /** The sites that can end here. */
  readonly ending: readonly Site[];
  readonly named: readonly { key: Key; branch: Branch }[];
  readonly every: Branch | undefined;
}

/** The resources in a body, as members of their parents. Inner ones come before those that hold them. */
export interface Found {
  readonly parents: Container[];
  readonly indexes: number[];
  /** Those that have others inside them, which are all from `firstInside` up to `at`. */
  readonly holders: { at: number; firstInside: number }[];
}

export class Finder {
  readonly #root: Branch;
  /** The branch for all that no path leads to. */
  readonly #elsewhere: Branch;

  constructor(sites: readonly Site[]) {
    this.#root = grow(sites, 0);
    this.#elsewhere = { ending: sites.filter((site) => !site.path), named: [], every: undefined };
  }

  find({ source, holder }: JsonDocument): Found {
    const found: Found = { parents: [], indexes: [], holders: [] };
    this.#visit(holder, 0, this.#root, findMarks(source, this.#elsewhere.ending), found);
    return found;
  }

  #visit(parent: Container, index: number, branch: Branch, marks: readonly Token[], found: Found): void {
    const { source } = parent;
    const searches = this.#elsewhere.ending.length > 0 && mayHoldMark(source, parent.values[index], marks);
    if (!searches && branch === this.#elsewhere) return;
    const before = found.parents.length;
    const container = searches || branch.every || branch.named.length > 0 ? parent.open(index) : undefined;
    if (container) {
      const named = locate(container, branch);
      const others = branch.every ?? (searches ? this.#elsewhere : undefined);
      if (others) {
        for (let at = 0; at < container.values.length; at++) {
          const position = named.length > 0 ? named.indexOf(at) : -1;
          const next = position < 0 ? undefined : branch.named[position]?.branch;
          this.#visit(container, at, next ?? others, marks, found);
        }
      } else {
        for (const [position, each] of branch.named.entries()) {
          const at = named[position] as number;
          if (at >= 0) this.#visit(container, at, each.branch, marks, found);
        }
      }
    }
    if (!meetsAny(source, parent.values[index] as Value, branch.ending)) return;
    if (found.parents.length > before) found.holders.push({ at: found.parents.length, firstInside: before });
    found.parents.push(parent);
    found.indexes.push(index);
  }
}

function grow(sites: readonly Site[], depth: number): Branch {
  const steps = sites.map(({ path }) => path?.[depth]).filter((step) => step !== undefined);
  const keys = steps
    .filter((step) => step !== EVERY)
    .filter((key, index, all) => all.findIndex((each) => sameStep(each, key)) === index);
  const follow = (key: Key | typeof EVERY): Branch =>
    grow(
      sites.filter(({ path }) => !path || path[depth] === EVERY || sameStep(path[depth], key)),
      depth + 1,
    );
  return {
    ending: sites.filter(({ path }) => !path || path.length === depth),
    named: keys.map((key) => ({ key, branch: follow(key) })),
    every: steps.includes(EVERY) ? follow(EVERY) : undefined,
  };
}

const NONE: readonly number[] = [];

/** The positions of the named members. Dropping duplicates shifts positions, so that comes first. */
function locate(container: Container, { named }: Branch): readonly number[] {
  if (named.length === 0) return NONE;
  if (named.length > 1) for (const { key } of named) container.find(key);
  return named.map(({ key }) => container.find(key));
}

function meetsAny(source: Source, value: Value, sites: readonly Site[]): boolean {
  for (const { where } of sites) if (where.length === 0 || meets(source, value, where)) return true;
  return false;
}

function meets(source: Source, value: Value, where: readonly Condition[]): boolean {
  return where.every(({ keys, values }) => {
    const field = lookUp(source, value, keys);
    return field !== undefined && indexIn(source, field, values) >= 0;
  });
}

/** In order, the tokens that could satisfy a site's first condition. Parts without one stay unopened. */
function findMarks(source: Source, sites: readonly Site[]): readonly Token[] {
  if (sites.length === 0) return NONE;
  const marks: Token[] = [];
  for (const { where } of sites) {
    const { keys, values } = where[0] as Condition;
    const key = keys.at(-1);
    const hash = key && key.index < 0 ? key.hash : undefined;
    for (let token = TOKEN_SIZE; token < source.tape.length; token += TOKEN_SIZE) {
      const followsKey = hash === undefined || source.hash(token - TOKEN_SIZE) === hash;
      if (followsKey && indexIn(source, token, values) >= 0) marks.push(token);
    }
  }
  return sites.length > 1 ? marks.sort((a, b) => a - b) : marks;
}

function mayHoldMark(source: Source, value: Value | undefined, marks: readonly Token[]): boolean {
  if (typeof value !== 'number') return value instanceof Container;
  if (!source.isContainer(value)) return false;
  let low = 0;
  for (let high = marks.length; low < high; ) {
    const middle = (low + high) >> 1;
    if ((marks[middle] as Token) < value) low = middle + 1;
    else high = middle;
  }
  return low < marks.length && (marks[low] as Token) < source.after(value);
}

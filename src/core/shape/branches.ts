import { compileValueTest } from './condition.js';
import type { Value } from './json/container.js';
import type { Key } from './json/key.js';
import type { TokenSource } from './json/token-source.js';
import { lookUp } from './json/value.js';
import { EVERY, sameSegment } from './path.js';
import { type Case, describeSite, type Outline, type Site } from './site.js';

/** The paths of all sites merged into a trie, so that a single walk meets each object once. */
export interface Branch {
  /** The sites that can end here. */
  readonly ending: readonly Site[];
  readonly named: readonly { key: Key; branch: Branch }[];
  readonly every: Branch | undefined;
  /** Whether a path goes on below this branch. */
  readonly continues: boolean;
  /** Whether `where` looks at and below this branch, which it does unless `skip` names a key on the way. */
  readonly searches: boolean;
  /** Set where an outline starts. It gives the branch to use for a value, in place of this one. */
  readonly choose: ((source: TokenSource, value: Value) => Branch) | undefined;
}

/** Bodies decide which cases of a union fit together. Beyond this many choices, a branch is built at each use. */
const MAX_CHOICES = 10_000;

/** The branch of an outline by itself. All finders share it: each endpoint and version would otherwise keep a copy. */
const byOutline = new WeakMap<Outline, Branch>();

/** Builds the branches of one finder. Those of an outline are built when a body first reaches them. */
export class Branches {
  /** By their sites, so that a recursive outline gives a cycle and not an endless trie. */
  readonly #choosing = new Map<string, Branch>();
  #choiceCount = 0;

  build(sites: readonly Site[], depth = 0): Branch {
    if (sites.some(({ outline, path }) => outline && path?.length === depth))
      return (
        Branches.#shared(sites) ??
        this.#choice(sites.map((site) => ({ ...site, path: site.path?.slice(depth) })))
      );
    const segments = sites.map(({ path }) => path?.[depth]).filter((segment) => segment !== undefined);
    const skipped = sites.flatMap(({ path, skip }) => (path ? [] : (skip ?? [])));
    const keys = [...segments, ...skipped, ...sites.flatMap(({ declared }) => declared ?? [])]
      .filter((segment) => segment !== EVERY)
      .filter((key, index, all) => all.findIndex((each) => sameSegment(each, key)) === index);
    const follow = (key: Key | typeof EVERY): Branch => {
      const isAmong = (list: readonly Key[] = []): boolean => list.some((each) => sameSegment(each, key));
      const goesOn = ({ path, declared }: Site): boolean => {
        if (!path) return !isAmong(skipped);
        return path[depth] === EVERY ? !isAmong(declared) : sameSegment(path[depth], key);
      };
      return this.build(sites.filter(goesOn), depth + 1);
    };
    return {
      ending: sites.filter(({ path }) => !path || path.length === depth),
      named: keys.map((key) => ({ key, branch: follow(key) })),
      every: segments.includes(EVERY) ? follow(EVERY) : undefined,
      continues: segments.length > 0,
      searches: sites.some(({ path }) => !path),
      choose: undefined,
    };
  }

  static #shared(sites: readonly Site[]): Branch | undefined {
    const [{ outline, accepts }] = sites as [Site];
    if (sites.length > 1 || !outline || accepts) return undefined;
    const branch = byOutline.get(outline) ?? new Branches().#choice([{ path: [], where: [], outline }]);
    byOutline.set(outline, branch);
    return branch;
  }

  #choice(all: readonly Site[]): Branch {
    const sites = new Map(all.map((site) => [describeSite(site), site]));
    const key = [...sites.keys()].sort().join('\n');
    const known = this.#choosing.get(key);
    if (known) return known;
    let chooser: Branch['choose'];
    const choose: Branch['choose'] = (source, value) => {
      chooser ??= this.#chooser([...sites.values()]);
      return chooser(source, value);
    };
    const branch = { ending: [], named: [], every: undefined, continues: false, searches: false, choose };
    if (this.#choiceCount < MAX_CHOICES) this.#choosing.set(key, branch);
    return branch;
  }

  #chooser(sites: readonly Site[]): NonNullable<Branch['choose']> {
    const plain = sites.filter(({ outline }) => !outline);
    // `accepts` is about the resource, so it goes along to wherever that turns out to be.
    const cases = sites.flatMap(({ outline, accepts }) =>
      (outline?.cases ?? []).map((each) => ({
        fits: compileCase(each),
        sites: each.sites.map((site) => (accepts ? { ...site, accepts } : site)),
      })),
    );
    const chosen = new Map<string, Branch>();
    return (source, value) => {
      let key = '';
      for (const { fits } of cases) key += fits(source, value) ? 'y' : 'n';
      let branch = chosen.get(key);
      if (!branch) {
        branch = this.build([...plain, ...cases.flatMap((each, at) => (key[at] === 'y' ? each.sites : []))]);
        if (this.#choiceCount++ < MAX_CHOICES) chosen.set(key, branch);
      }
      return branch;
    };
  }
}

function compileCase({ tests }: Case): (source: TokenSource, value: Value) => boolean {
  const compiled = tests.map((test) => ({ ...test, holds: compileValueTest(test.condition) }));
  return (source, value) => {
    for (const { keys, holds, isNegated } of compiled)
      if (holds(source, lookUp(source, value, keys)) === isNegated) return false;
    return true;
  };
}

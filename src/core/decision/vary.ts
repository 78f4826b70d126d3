import type { Metadata } from '../metadata/metadata.js';
import type { RuleSet } from '../rules/rule-set.js';
import type { Versions } from '../versions/versions.js';
import type { Route } from './routes.js';

/** A set of request headers that a response depends on. */
export class Vary {
  static readonly NONE = new Vary([]);
  /** The names as the value of a `Vary` header. */
  readonly text: string;
  readonly #unions = new WeakMap<Vary, Vary>();

  constructor(readonly names: readonly string[]) {
    this.names = names.filter((name, index) => names.findIndex((each) => sameName(each, name)) === index);
    this.text = this.names.join(', ');
  }

  with(other: Vary): Vary {
    if (this.names.length === 0) return other;
    let union = this.#unions.get(other);
    if (!union) {
      const merged = new Vary([...this.names, ...other.names]);
      union = merged.names.length === this.names.length ? this : merged;
      this.#unions.set(other, union);
    }
    return union;
  }
}

function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/**
 * The `Vary` of each route and flag: every header that it could read. Listing only the headers that one
 * request sent would let a cache confuse it with a request that sent others.
 */
export class VaryTable {
  /** Every header behind any attribute, for a handler that has read the whole context. */
  readonly everything: Vary;
  readonly version: Vary;
  readonly #routes = new Map<Route, Vary>();
  /** One instance for each distinct set of headers, since most routes of a large config have the same set. */
  readonly #interned = new Map<string, Vary>();
  readonly #flags = new Map<string, Vary>();

  constructor(
    private readonly metadata: Metadata,
    versions: Versions | undefined,
    private readonly rules: RuleSet,
  ) {
    this.everything = this.#ofAttributes(metadata.attributes.map(({ name }) => name));
    const sent = new Vary(metadata.headersReadBy(versions?.sources ?? []));
    this.version = versions?.defaultFlag === undefined ? sent : sent.with(this.ofFlag(versions.defaultFlag));
  }

  ofRoute(route: Route): Vary {
    let vary = this.#routes.get(route);
    if (!vary) {
      const required = this.metadata.attributes.filter((each) => each.required).map(({ name }) => name);
      vary = route.flags.reduce((all, flag) => all.with(this.ofFlag(flag)), this.#ofAttributes(required));
      vary = this.#interned.get(vary.text) ?? vary;
      this.#interned.set(vary.text, vary);
      this.#routes.set(route, vary);
    }
    return vary;
  }

  ofFlag(key: string): Vary {
    let vary = this.#flags.get(key);
    if (!vary) {
      // A handler may ask for any key, so cache only the flags that exist, to keep the map bounded.
      if (!this.rules.has(key)) return Vary.NONE;
      vary = this.#ofAttributes([...this.rules.reads(key)]);
      this.#flags.set(key, vary);
    }
    return vary;
  }

  #ofAttributes(names: readonly string[]): Vary {
    return new Vary(names.flatMap((name) => this.metadata.headersBehind(name)));
  }
}

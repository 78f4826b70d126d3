import type { RequestHeaders } from '../../../http/headers.js';
import { PatternTable } from '../../../http/pattern-table.js';
import { parameterIn, positionOf, Rewrite } from '../../../http/rewrite.js';
import { parseTarget, type Target } from '../../../http/target.js';
import type { Route, Routes } from '../routes.js';
import type { Upstream } from '../upstreams.js';

/** The forwarded request whose response holds a link. */
export interface LinkSource {
  readonly route: Route;
  readonly upstream: Upstream;
  /** The address that matched `route`. */
  readonly target: Target;
  /** The headers with which the link will be followed. Only `host` is read. */
  readonly headers: RequestHeaders;
}

interface Entry {
  readonly route: Route;
  /** Undoes the route's `rewrite`. */
  readonly back: Rewrite | undefined;
}

const reversed = new WeakMap<Routes, ReverseRoutes>();

/** The routes, indexed by the paths that they send upstream. */
export class ReverseRoutes {
  readonly #table = new PatternTable<Entry>();
  readonly #rewriting: readonly Route[];

  /** Built on first use, since most APIs never send a link. */
  static of(routes: Routes): ReverseRoutes {
    const index = reversed.get(routes) ?? new ReverseRoutes(routes);
    reversed.set(routes, index);
    return index;
  }

  private constructor(private readonly routes: Routes) {
    this.#rewriting = routes.all.filter(({ rewrite }) => rewrite);
    for (const route of routes.all) {
      const { pattern, rewrite } = route;
      const back = rewrite && new Rewrite(rewrite.to, pattern);
      this.#table.add({ ...(rewrite?.to ?? pattern), method: undefined }, { route, back });
    }
  }

  rewritesFor(source: Pick<LinkSource, 'route' | 'upstream'>): boolean {
    return this.#rewriting.some((route) => leadsTo(route, source));
  }

  /**
   * The address at which a caller reaches the upstream's `link`, if there is one. Of several, it is the one on the
   * request's own route, or else the one that starts most like the request's.
   */
  addressOf(link: Target, source: LinkSource): Target | undefined {
    let best: Target | undefined;
    for (const { value: entry } of this.#table.match('GET', link.segments)) {
      const address = this.#through(entry, link, source);
      if (!address) continue;
      if (entry.route === source.route) return address;
      if (!best || sharedLength(address, source.target) > sharedLength(best, source.target)) best = address;
    }
    return best;
  }

  /** Whether a route gives this address to another upstream by name, and not just as a catch-all. */
  isServedElsewhere(address: Target, source: LinkSource): boolean {
    const route = this.routes.match('GET', address, source.headers);
    return (
      route !== undefined && !leadsTo(route, source) && route.pattern.parts.some(({ literal }) => literal)
    );
  }

  #through({ route, back }: Entry, link: Target, source: LinkSource): Target | undefined {
    const { headers } = source;
    const address = back ? undo(back, link, source) : link;
    // An earlier route may take that address. It will do only if it sends it to the same place.
    const taker = address && this.routes.match(route.pattern.method ?? 'GET', address, headers);
    if (!address || !taker || !leadsTo(taker, source)) return undefined;
    return taker === route || taker.rewrittenPath(address) === link.path ? address : undefined;
  }
}

/** A parameter that the rewrite dropped, as `/t/:tenant/*` to `/*` does, takes its value from the request. */
function undo(back: Rewrite, link: Target, { route, target }: LinkSource): Target | undefined {
  const supply = (name: string): string | undefined => parameterIn(target.path, route.pattern, name);
  const isLost = back.to.parts.some(
    ({ text, literal }) => literal === undefined && positionOf(back.from, text) < 0 && !supply(text),
  );
  return isLost ? undefined : parseTarget(back.apply(link.path, supply) + link.url.slice(link.path.length));
}

function leadsTo(route: Route, source: Pick<LinkSource, 'route' | 'upstream'>): boolean {
  if (route.upstream === source.upstream || route.upstreamFlag !== undefined) return true;
  // The upstream of a compared copy stands in for the one that its route names.
  return source.route.upstreamFlag === undefined && route.upstream === source.route.upstream;
}

function sharedLength({ segments }: Target, other: Target): number {
  const differing = segments.findIndex((segment, at) => segment !== other.segments[at]);
  return differing < 0 ? segments.length : differing;
}

import type { Place } from '../../config/place.js';
import type { ModelRouteConfig } from '../../config/schema/model-route.js';
import { type RouteConfig, routeSchema } from '../../config/schema/routes.js';
import { headerText } from '../../http/headers.js';
import { matchesPath, type Pattern } from '../../http/pattern.js';
import { PatternTable } from '../../http/pattern-table.js';
import { Rewrite } from '../../http/rewrite.js';
import type { Target } from '../../http/target.js';
import type { RequestView } from '../metadata/request-metadata.js';
import type { Outcome } from '../rules/rule-set.js';
import { type CompareSettings, compileCompare } from './compare-settings.js';
import type { FlagUses } from './flag-uses.js';
import { canForward } from './forwarded-flags.js';
import type { Upstream } from './upstreams.js';

type Upstreams = ReadonlyMap<string, Upstream>;

/** One compiled entry of `routes`. */
export class Route {
  readonly id: string;
  readonly pattern: Pattern;
  readonly versioned: boolean;
  readonly require: string | undefined;
  readonly forward: readonly string[];
  /** The flag that chooses the upstream. */
  readonly upstreamFlag: string | undefined;
  /** The upstream, unless `upstreamFlag` names another. Without one, only an app's handlers can serve the route. */
  readonly upstream: Upstream | undefined;
  /** The upstreams that the config lets serve the route. A remote source's flag may name others. */
  readonly upstreams: readonly Upstream[];
  readonly compare: CompareSettings | undefined;
  readonly model: ModelRouteConfig | undefined;
  /** Every flag that the route evaluates. */
  readonly flags: readonly string[];
  readonly host: string | undefined;
  readonly rewrite: Rewrite | undefined;
  readonly #byValue: Upstreams;

  constructor(config: RouteConfig, upstreams: Upstreams, flags: FlagUses, place: Place) {
    this.id =
      config.id ?? (config.host === undefined ? config.match.text : `${config.host} ${config.match.text}`);
    this.host = config.host && bareHost(config.host);
    this.rewrite = config.rewrite && new Rewrite(config.match, config.rewrite);
    this.rewrite?.check(place.at('rewrite'));
    this.pattern = config.match;
    this.versioned = config.versioned;
    this.require = config.require;
    this.forward = config.forward;
    this.#byValue = upstreams;
    const named = (name: string, at: Place): Upstream | undefined => {
      if (!upstreams.has(name)) at.unknown('upstream', name, upstreams.keys());
      return upstreams.get(name);
    };

    const { upstream } = config;
    const at = place.at('upstream');
    let byFlag: (Upstream | undefined)[] = [];
    if (upstream === undefined) {
      if (upstreams.size === 1) [this.upstream] = upstreams.values();
    } else if (typeof upstream === 'string') {
      this.upstream = named(upstream, at);
    } else {
      this.upstreamFlag = upstream.flag;
      const mapped = Object.entries(upstream.map ?? {}).map(([value, name]) => [
        value,
        named(name, at.at('map', value)),
      ]);
      this.#byValue = new Map([...upstreams, ...(mapped as [string, Upstream][])]);
      const variations = flags.variations(upstream.flag, at.at('flag'));
      byFlag = variations.map(({ value }) => this.#byValue.get(String(value)));
      this.upstream =
        upstream.fallback === undefined
          ? this.#byValue.get(String(variations[0]?.value))
          : named(upstream.fallback, at.at('fallback'));
      if (upstream.fallback === undefined && flags.isFromSource(upstream.flag)) {
        at.error(`the flag ${upstream.flag} is a source's, and may name no upstream`, 'Add "fallback".');
      }
      // A map with a fallback may leave values out on purpose.
      const mustAllName = upstream.map === undefined || upstream.fallback === undefined;
      for (const { value } of mustAllName ? variations : []) {
        if (this.#byValue.has(String(value))) continue;
        const message = `the flag ${upstream.flag} can serve ${JSON.stringify(value)}, which is no upstream`;
        at.at('flag').error(message, 'Add that upstream, or name one for it under "map".', {
          missing: ['upstreams', String(value)],
        });
      }
    }

    this.upstreams = [...new Set([this.upstream, ...byFlag])].filter((each) => each !== undefined);
    this.compare = compileCompare(config, upstreams, place.at('compare'));

    if (this.require !== undefined) flags.checkSwitch(this.require, place.at('require'));
    for (const [index, flag] of this.forward.entries()) {
      flags.variations(flag, place.at('forward', index));
      if (canForward(flag)) continue;
      const fix = 'Start its key with a letter, and use only letters, digits, dots, hyphens and underscores.';
      place.at('forward', index).error(`the flag ${flag} cannot be named in a header`, fix);
    }
    this.model = config.model;
    if (this.model) flags.variations(this.model.flag, place.at('model', 'flag'));
    this.flags = [this.require, this.upstreamFlag, this.model?.flag, ...this.forward].filter(
      (flag) => flag !== undefined,
    );
  }

  /** `host` must have gone through `bareHost`. */
  servesHost(host: string): boolean {
    return (
      this.host === undefined ||
      (this.host.startsWith('*') ? host.endsWith(this.host.slice(1)) : host === this.host)
    );
  }

  /** Applies the route's `rewrite`. A path that a `moved` change took outside `match` is left as it is. */
  rewrittenPath({ path, segments }: Target): string {
    return this.rewrite && matchesPath(this.pattern, segments) ? this.rewrite.apply(path) : path;
  }

  upstreamFor({ value }: Outcome): Upstream | undefined {
    return (value === undefined ? undefined : this.#byValue.get(String(value))) ?? this.upstream;
  }
}

/** All the routes, indexed for matching. The first in the config that matches wins. */
export class Routes {
  readonly all: readonly Route[];
  readonly #table = new PatternTable<Route>();
  readonly #hasHosts: boolean;

  constructor(configs: readonly RouteConfig[], upstreams: Upstreams, flags: FlagUses, root: Place) {
    const listed = configs.length > 0 ? configs : [routeSchema.parse({ id: 'default', match: '/*' })];
    this.all = listed.map((config, index) => new Route(config, upstreams, flags, root.at('routes', index)));
    this.#hasHosts = this.all.some(({ host }) => host !== undefined);
    for (const route of this.all) this.#table.add(route.pattern, route);
  }

  match(
    method: string,
    { authority, segments, lenientSegments }: RequestView['target'],
    headers: RequestView['headers'],
  ): Route | undefined {
    const host = this.#hasHosts ? bareHost(authority ?? headerText(headers, 'host') ?? '') : '';
    // Some servers split a path at %2F or drop ;parameters. If the path, read that way, matches a route with
    // `require` or `model`, use that route, so that an odd spelling cannot bypass its flag.
    const lenient = lenientSegments && this.#first(method, lenientSegments, host);
    if (lenient?.require !== undefined) return lenient;
    const strict = this.#first(method, segments, host);
    return lenient?.model && strict?.require === undefined ? lenient : strict;
  }

  #first(method: string, segments: readonly string[], host: string): Route | undefined {
    for (const { value } of this.#table.match(method, segments)) if (value.servesHost(host)) return value;
    return undefined;
  }
}

/** Normalises a host for comparison: lower case, with no port and no final dot. */
function bareHost(host: string): string {
  return host.toLowerCase().replace(/\.?(:\d*)?$/, '');
}

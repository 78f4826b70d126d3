import { belowBase, foldHost, parseReference, type Reference, resolveUrl } from '../../../http/reference.js';
import { parseTarget, type Target } from '../../../http/target.js';
import type { SentPrefix } from '../../metadata/request-metadata.js';
import type { Change } from '../../shape/change-set.js';
import { sentUrl } from '../../versions/prefixes.js';
import type { Decision } from '../decision.js';
import type { Route } from '../routes.js';
import type { Upstream } from '../upstreams.js';
import type { Forwarding, ServiceRequest } from './forwarding.js';
import { callersOrigin, isPublicHost, varyOfLinks } from './origin.js';
import { type LinkSource, ReverseRoutes } from './reverse-routes.js';
import { BY_GET, type Methods, VersionRestorer } from './version-restorer.js';

/**
 * How a caller follows a URL: by GET, by its request's method, or as a link. A link is followed by GET unless it names
 * the request's own endpoint, as the next page of a search does.
 */
type Following = 'get' | 'same-method' | 'link';

/** The host of an absolute URL: one of the gateway's own, or else the upstream's. */
interface Site {
  readonly host: string;
  readonly isPublic: boolean;
}

/** An address at the gateway, in the version that the service speaks. */
interface GatewayAddress {
  /** What a proxy in front of the gateway will take off. */
  readonly outerPrefix: string;
  readonly prefix: SentPrefix | undefined;
  readonly target: Target;
}

/**
 * Takes the URLs in a response back through all that its request's address went through. The way in is: the version
 * in the prefix and query, `moved` and query changes, the route's `rewrite`, the upstream's base path and origin.
 */
export class LinkMapper {
  readonly #restorer: VersionRestorer;

  constructor(
    private readonly decision: Decision,
    private readonly request: ServiceRequest,
  ) {
    this.#restorer = new VersionRestorer(decision, request.speaks);
    decision.vary = decision.vary.with(varyOfLinks(decision));
  }

  /** The `moved` changes that have been undone so far. */
  get changes(): readonly Change[] {
    return this.#restorer.changes;
  }

  /** The URL that the caller must use in place of `text`. One on another host stays as it is. */
  map(text: string, following: Following = 'link'): string {
    const reference = parseReference(text);
    if (!reference) return text;
    const { scheme, host, url, tail } = reference;
    if (host === undefined && !url.startsWith('/')) return this.#mapRelative(reference, following) ?? text;
    const path = url.startsWith('/') ? url : `/${url}`;
    if (host === undefined) return (this.#mapUrl(path, undefined, following) ?? url) + tail;
    const isPublic = isPublicHost(host, this.decision);
    if (!isPublic && !this.#isUpstreamHost(host)) return text;
    const mapped = this.#mapUrl(path, { host, isPublic }, following);
    if (mapped === undefined || (isPublic && mapped === path)) return text;
    return (isPublic ? `${scheme}//${host}` : callersOrigin(scheme, this.decision)) + mapped + tail;
  }

  /**
   * Like `map`, for a URL that names the response's own resource, such as the `Location` of a 201. That is this API's
   * even on a host that the gateway does not know, so its moves are undone there too.
   */
  mapOwn(text: string): string {
    const mapped = this.map(text, 'get');
    const { scheme, host, url, tail } = parseReference(text) ?? {};
    if (mapped !== text || host === undefined || isPublicHost(host, this.decision)) return mapped;
    const target = parseTarget(url as string);
    return target ? `${scheme}//${host}${this.#restorer.undoMoves(target, BY_GET).url}${tail}` : text;
  }

  /** Keeps the reference relative if it leads the caller to the right place as it is, or with another query. */
  #mapRelative({ url, tail }: Reference, following: Following): string | undefined {
    const { decision, request } = this;
    const { forwarding } = request;
    const served = forwarding ? (decision.upstream?.sites[0]?.basePath ?? '') + forwarding.url : request.url;
    const meant = resolveUrl(url, served);
    const mapped = meant && this.#mapUrl(meant, undefined, following);
    if (!mapped) return undefined;
    const [path, query] = [url.split('?', 1)[0] as string, mapped.replace(/^[^?]*/, '')];
    const relative = path + query;
    const isRight = relative !== '' && resolveUrl(relative, sentUrl(decision.view)) === mapped;
    return (isRight ? relative : (forwarding?.outerPrefix ?? '') + mapped) + tail;
  }

  /** Undefined if the gateway has no address for the URL. */
  #mapUrl(url: string, site: Site | undefined, following: Following): string | undefined {
    const { forwarding } = this.request;
    const routed = forwarding && this.#undoForwarding(url, site, forwarding);
    // What no route leads to may be an address at the gateway already, unless it is on the upstream's own host.
    const address = routed ?? (site?.isPublic === false ? undefined : this.#split(url, ''));
    if (!address) return undefined;
    const methods = this.#methodsFor(address.target, following);
    const restored = address.outerPrefix + this.#restorer.restore(address.prefix, address.target, methods);
    // Without this, a path that begins with two slashes, or a slash and a backslash, would name a host.
    return restored.replace(/^\/+/, '/').replace(/^\/\\/, '/%5C');
  }

  #methodsFor({ path }: Target, following: Following): Methods {
    const { method: service, target } = this.request;
    const { method } = this.decision.view;
    if (following === 'get') return BY_GET;
    if (following === 'link' && (method === service || path !== target.path)) return BY_GET;
    // A HEAD has moved as a GET does.
    const asGet = (each: string): string => (each === 'HEAD' ? 'GET' : each);
    return { caller: asGet(method), service: asGet(service) };
  }

  #undoForwarding(url: string, site: Site | undefined, forwarding: Forwarding): GatewayAddress | undefined {
    const { decision, request } = this;
    const routes = ReverseRoutes.of(decision.snapshot.routes);
    const source: LinkSource = {
      route: decision.route as Route,
      upstream: decision.upstream as Upstream,
      target: request.target,
      headers: site?.isPublic ? { host: site.host } : decision.view.headers,
    };
    // A service may link to its neighbour by the neighbour's full public address.
    const asPublic = site?.isPublic ? this.#split(url, '') : undefined;
    if (asPublic && routes.isServedElsewhere(asPublic.target, source)) return undefined;
    const isOnUpstream = site?.isPublic === false;
    // A service that heeds X-Forwarded-Prefix has put it in front already. If the path that it was sent starts the
    // same way, that is more likely a part of its own paths.
    const mayHavePrefix =
      !isOnUpstream && forwarding.prefix !== '' && !belowBase(forwarding.url, forwarding.prefix);
    const unprefixed = mayHavePrefix ? belowBase(url, forwarding.prefix) : undefined;
    const below = this.#belowBasePath(unprefixed ?? url) ?? unprefixed;
    const outerPrefix = isOnUpstream || unprefixed !== undefined ? forwarding.outerPrefix : '';
    const address = below === undefined ? undefined : this.#split(below, outerPrefix);
    // The upstream never sees a stripped prefix, so a URL that has one is an address at the gateway.
    if (!address || address.prefix?.isStripped) return address;
    const target = routes.addressOf(address.target, source);
    if (target) return { ...address, target };
    // The routes may list only the address that the caller knows, from before a move.
    const old = this.#restorer.undoMoves(address.target, BY_GET);
    return old !== address.target && routes.addressOf(old, source) === old ? address : undefined;
  }

  #split(url: string, outerPrefix: string): GatewayAddress | undefined {
    const target = parseTarget(url);
    const split = target && this.decision.snapshot.versions?.prefixes.split(target);
    return target && { outerPrefix, prefix: split?.prefix, target: split?.target ?? target };
  }

  #isUpstreamHost(host: string): boolean {
    const folded = foldHost(host);
    return this.request.forwarding !== undefined && this.#sites().some((site) => site.host === folded);
  }

  #belowBasePath(url: string): string | undefined {
    for (const { basePath } of this.#sites()) {
      const below = belowBase(url, basePath);
      if (below !== undefined) return below;
    }
    return undefined;
  }

  #sites(): Upstream['sites'] {
    return this.decision.upstream?.sites ?? [];
  }
}

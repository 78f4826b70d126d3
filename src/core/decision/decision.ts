import { headerText } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import type { Origin, RequestView } from '../metadata/request-metadata.js';
import type { CompiledChange } from '../shape/change.js';
import type { Endpoint, Plan } from '../shape/change-set.js';
import type { Address, MovedAddress } from '../shape/head/moves.js';
import { isPartial } from '../shape/patch/table.js';
import type { HookCall } from '../shape/program.js';
import type { Version } from '../versions/version.js';
import { Caller, NO_FLAGS } from './caller.js';
import { forwardedMember } from './forwarded-flags.js';
import { overridingMethod } from './method-override.js';
import { decideModelCall, type ModelCall } from './models/model-call.js';
import type { Route } from './routes.js';
import type { Snapshot } from './snapshot.js';
import type { Upstream } from './upstreams.js';

const NO_ROUTE = new Refusal('no-route', 'No route matches this request.');
const NOT_MOVED: readonly MovedAddress[] = [];

/**
 * Everything that the gateway decides about one request, synchronously and with no I/O. The proxy, the
 * middleware and `explain` all act on this.
 */
export class Decision extends Caller {
  route: Route | undefined;
  /** Why the request is not served, if it is not. */
  readonly refusal: Refusal | undefined;
  /**
   * Whether this is a CORS preflight. A preflight carries neither the version nor the request's other
   * headers.
   */
  readonly isPreflight: boolean;
  upstream: Upstream | undefined;
  /** The value of `Versiongate-Flags`. */
  forwardedFlags = '';
  modelCall: ModelCall | undefined;
  #moves = NOT_MOVED;
  #endpoint: Endpoint | undefined;
  #flagsOff = NO_FLAGS;

  constructor(snapshot: Snapshot, view: RequestView, origins?: Map<string, Origin>) {
    const intended = preflightMethod(view);
    const route = snapshot.routes.match(intended ?? view.method, view.target, view.headers);
    super(snapshot, view, route, origins);
    this.isPreflight = intended !== undefined;
    this.route = route;
    this.refusal = this.#decide();
  }

  /** Whether the same request may have got another shape before, because a flag, a default or a table chooses it. */
  get mayHaveChangedShape(): boolean {
    const endpoint = this.#endpoint;
    return endpoint?.hasChanges === true && (endpoint.flags.length > 0 || !this.namesVersion);
  }

  /** The request's address in the newest version, after any `moved` changes. */
  get newestAddress(): Address {
    return this.#moves.at(-1) ?? this.view;
  }

  /** The method that the service will act on at the newest address: a POST may name another in a header or its query. */
  get intendedMethod(): string {
    const { method } = this.newestAddress;
    return (method === 'POST' && overridingMethod(this.view)) || method;
  }

  /** The changes between the caller and a service that speaks `speaks`, if there are any. */
  planFor(speaks: Version | undefined): Plan | Refusal | undefined {
    const { version } = this;
    if (version && speaks && version.index > speaks.index) {
      const detail = `The service for this request does not speak version ${version.label} yet.`;
      return new Refusal('upstream-too-old', detail);
    }
    return this.#endpoint?.plan(version?.index ?? -1, speaks?.index ?? -1, this.#flagsOff);
  }

  /**
   * The addresses that `moved` changes take the request through, on its way to a service that speaks
   * `speaks`. The last is the one to send.
   */
  movesFor(speaks: Version | undefined): readonly MovedAddress[] {
    return this.#moves.length === 0
      ? NOT_MOVED
      : this.#moves.filter(({ compiled }) => this.#crosses(compiled, speaks));
  }

  /** The addresses that `moved` changes take a link back through, from a service that speaks `speaks`. */
  movesBack(link: Address, speaks: Version | undefined): readonly MovedAddress[] {
    if (!this.#endpoint) return NOT_MOVED;
    return this.snapshot.changes.moves.followBack(link, (change) => this.#crosses(change, speaks));
  }

  /** The edits to the head that this caller's request would get at another address, for the query of a link. */
  headAt(address: Address, speaks: Version | undefined): Plan['head'] {
    const { changes, links, versions } = this.snapshot;
    if (!this.#endpoint) return undefined;
    const moves = changes.moves.follow(address, (change) =>
      this.#crosses(change, versions?.catalogue.newest),
    );
    const { method, target } = moves.at(-1) ?? address;
    const endpoint = changes.endpoint(method, target.segments, moves);
    const flagsOff = endpoint.flags.filter(
      (flag) => links.flags.includes(flag) && this.evaluate(flag).value !== true,
    );
    return endpoint.plan(this.version?.index ?? -1, speaks?.index ?? -1, flagsOff)?.head;
  }

  /** The version to write in this caller's links. A request with it asks for the same version as this one did. */
  get versionText(): string {
    const { apiVersion = '' } = this.requestMetadata.context;
    return apiVersion === this.version?.normalised ? this.version.label : apiVersion;
  }

  /** What a `code` hook is told. */
  hookCall(status?: number): HookCall {
    const { method, target } = this.view;
    return {
      version: this.version?.label,
      method,
      path: target.path,
      status,
      context: this.requestMetadata.context,
    };
  }

  #decide(): Refusal | undefined {
    const { changes, metadata, vary } = this.snapshot;
    // An old address may match no route, if the routes list only the address that it has moved to.
    const isVersioned = !this.isPreflight && (this.route?.versioned ?? changes.moves.isOldAddress(this.view));
    const refusal = isVersioned ? this.#resolveVersionAndMoves() : undefined;
    const { route } = this;
    if (!route) return refusal ?? NO_ROUTE;
    this.vary = this.vary.with(vary.ofRoute(route));
    if (metadata.requiresHiddenAttribute(this.requestMetadata)) this.isPrivate = true;
    return (
      refusal ??
      (this.isPreflight ? undefined : metadata.refusalFor(this.requestMetadata)) ??
      this.#applyRoute(route) ??
      (isVersioned ? this.#findChanges() : undefined)
    );
  }

  /** Finds the version, and from it the request's newest address and that address's route. */
  #resolveVersionAndMoves(): Refusal | undefined {
    const { versions, changes, routes } = this.snapshot;
    const refusal =
      versions &&
      (this.resolveVersion(versions) ?? versions.retirementOf(this.version as Version, Date.now()));
    if (refusal || changes.moves.isEmpty) return refusal;
    this.#moves = this.#followMoves();
    const newest = this.#moves.at(-1);
    const route = newest && routes.match(newest.method, newest.target, this.view.headers);
    if (newest && route?.pattern.parts.some(({ literal }) => literal === undefined))
      this.moveTo(route, newest.target);
    // Never replace a route that has `require` with one that has none: the move would bypass the flag.
    if (route && (route.require !== undefined || this.route?.require === undefined)) this.route = route;
    return undefined;
  }

  #followMoves(): readonly MovedAddress[] {
    const { snapshot, view } = this;
    const follow = (sent: Address): readonly MovedAddress[] =>
      snapshot.changes.moves.follow(sent, (change) =>
        this.#crosses(change, snapshot.versions?.catalogue.newest),
      );
    const moves = follow(view);
    const method = moves.length === 0 ? overridingMethod(view) : undefined;
    if (method === undefined) return moves;
    // The request stays a POST with its override, so it can follow only the moves that keep the method.
    const overridden = follow({ method, target: view.target });
    return overridden.every((move) => move.method === method)
      ? overridden.map((move) => ({ ...move, method: view.method }))
      : NOT_MOVED;
  }

  /** Checks the route's `require`, then chooses the upstream, the flags to forward and the model. */
  #applyRoute(route: Route): Refusal | undefined {
    if (this.#failsRequire(route) || this.#failsOverriddenRequire()) {
      return new Refusal('feature-unavailable', 'This feature is not available to this caller.');
    }
    const { upstreamFlag } = route;
    this.upstream =
      upstreamFlag === undefined ? route.upstream : route.upstreamFor(this.outcomeOf(upstreamFlag));
    for (const flag of route.forward) {
      const member = forwardedMember(this.outcomeOf(flag));
      if (member) this.forwardedFlags = this.forwardedFlags ? `${this.forwardedFlags}, ${member}` : member;
    }
    if (!route.model || this.isPreflight) return undefined;
    const call = decideModelCall(this, this.intendedMethod, route.model, this.outcomeOf(route.model.flag));
    if (call instanceof Refusal) return call;
    this.modelCall = call;
    return undefined;
  }

  /**
   * Whether a `require` flag is not true for this caller. It checks the routes of both the old and the new
   * address, each with the path read strictly and leniently.
   */
  #failsRequire({ require }: Route): boolean {
    if (require === undefined) return false;
    const sent = this.requestMetadata.route?.require ?? require;
    const newest = this.#moves.at(-1);
    return (
      this.outcomeOf(require).value !== true ||
      (sent !== require && this.evaluate(sent).value !== true) ||
      this.#failsShadowedRequire(this.view) ||
      (newest !== undefined && this.#failsShadowedRequire(newest))
    );
  }

  /**
   * `Routes.match` prefers a route with `require` that matches the lenient path. That can hide a different
   * one that matches the strict path, so check that one's flag too.
   */
  #failsShadowedRequire({ method, target }: Address): boolean {
    if (!target.lenientSegments) return false;
    const { routes } = this.snapshot;
    const strict = { ...target, lenientSegments: undefined };
    const hidden = routes.match(method, strict, this.view.headers);
    if (hidden?.require === undefined || hidden === routes.match(method, target, this.view.headers))
      return false;
    return this.evaluateAt(hidden, strict, hidden.require).value !== true;
  }

  /** A method override must not be a way around the `require` of that method's route. */
  #failsOverriddenRequire(): boolean {
    const method = overridingMethod(this.view);
    if (method === undefined) return false;
    const { target } = this.newestAddress;
    const route = this.snapshot.routes.match(method, target, this.view.headers);
    return route?.require !== undefined && this.evaluateAt(route, target, route.require).value !== true;
  }

  /** Finds the changes of the request's endpoint. Refuses an endpoint that the caller's version lacks. */
  #findChanges(): Refusal | undefined {
    const { changes } = this.snapshot;
    const { method, target } = this.newestAddress;
    const { segments, lenientSegments } = target;
    const caller = this.version?.index ?? -1;
    // Use the lenient path if it only drops `;x`: a server that answers /widgets;x treats it as /widgets. Use
    // the strict path if the number of segments differs, since most servers read a%2Fb as one segment.
    const path = lenientSegments?.length === segments.length ? lenientSegments : segments;
    const { intendedMethod } = this;
    // A config that does not name the overriding method here means the request by its own.
    const isOverridden = intendedMethod !== method && changes.namesMethod(intendedMethod, path);
    const isPatch = isPartial(intendedMethod, headerText(this.view.headers, 'content-type'));
    this.#endpoint = changes.endpoint(isOverridden ? intendedMethod : method, path, this.#moves, isPatch);
    this.#flagsOff = this.flagsOff(this.#endpoint);
    // The service may read the path leniently, or ignore the override, so the endpoint must exist for that too.
    const other =
      lenientSegments || isOverridden
        ? changes.endpoint(method, lenientSegments ?? path, this.#moves)
        : undefined;
    return (
      this.#endpoint.refusalFor(caller, this.#flagsOff) ?? other?.refusalFor(caller, this.flagsOff(other))
    );
  }

  /** Whether a change lies between the caller and a service that speaks `speaks`, and so must be applied. */
  #crosses({ rank, change: { flag } }: CompiledChange, speaks: Version | undefined): boolean {
    if (flag === undefined)
      return rank > (this.version as Version).index && rank <= (speaks as Version).index;
    return speaks === this.snapshot.versions?.catalogue.newest && this.evaluate(flag).value !== true;
  }
}

/** For a CORS preflight, the method of the request that it asks about. */
function preflightMethod({ method, headers }: RequestView): string | undefined {
  if (method !== 'OPTIONS' || headers.origin === undefined) return undefined;
  return headerText(headers, 'access-control-request-method');
}

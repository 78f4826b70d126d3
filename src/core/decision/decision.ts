import { headerText } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import type { Origin, RequestView } from '../metadata/reading.js';
import type { CompiledChange } from '../shape/change.js';
import type { Change, Endpoint, Plan } from '../shape/change-set.js';
import type { Address, MovedAddress } from '../shape/head/moves.js';
import type { HookCall } from '../shape/program.js';
import type { Version } from '../versions/version.js';
import { Caller, NO_FLAGS } from './caller.js';
import { forwardedMember } from './forwarded-flags.js';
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
  /** A browser asking whether it may send a request. It cannot carry the version, or any other header. */
  readonly isPreflight: boolean;
  upstream: Upstream | undefined;
  /** The value of `Versiongate-Flags`. */
  forwardedFlags = '';
  #moves = NOT_MOVED;
  #endpoint: Endpoint | undefined;
  #flagsOff = NO_FLAGS;

  constructor(snapshot: Snapshot, view: RequestView, origins?: Map<string, Origin>) {
    const intended = intendedMethod(view);
    const route = snapshot.routes.match(intended ?? view.method, view.target, view.headers);
    super(snapshot, view, route, origins);
    this.isPreflight = intended !== undefined;
    this.route = route;
    this.refusal = this.#decide();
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

  /** The moves between the caller and a service that speaks `speaks`. The last is the request's address there. */
  movesFor(speaks: Version | undefined): readonly MovedAddress[] {
    return this.#moves.length === 0
      ? NOT_MOVED
      : this.#moves.filter(({ compiled }) => this.#crosses(compiled, speaks));
  }

  /** What the caller calls a URL of a service that speaks `speaks`, if that differs. */
  urlBack(url: string, speaks: Version | undefined): { url: string; changes: Change[] } | undefined {
    return (
      this.#endpoint && this.snapshot.changes.moves.urlBack(url, (change) => this.#crosses(change, speaks))
    );
  }

  /** What a `code` hook is told. */
  hookCall(status?: number): HookCall {
    const { method, target } = this.view;
    return { version: this.version?.label, method, path: target.path, status, context: this.reading.context };
  }

  #decide(): Refusal | undefined {
    const { changes, metadata, vary } = this.snapshot;
    // The routes may list only the place that an old address has moved to.
    const isVersioned = !this.isPreflight && (this.route?.versioned ?? changes.moves.isOldAddress(this.view));
    const refusal = isVersioned ? this.#locate() : undefined;
    const { route } = this;
    if (!route) return refusal ?? NO_ROUTE;
    this.vary = this.vary.with(vary.ofRoute(route));
    if (metadata.requiresUnnamed(this.reading)) this.isPrivate = true;
    return (
      refusal ??
      (this.isPreflight ? undefined : metadata.refusalFor(this.reading)) ??
      this.#follow(route) ??
      (isVersioned ? this.#findChanges() : undefined)
    );
  }

  /** Finds the version, and from it the request's newest address and that address's route. */
  #locate(): Refusal | undefined {
    const { versions, changes, routes } = this.snapshot;
    const refusal =
      versions &&
      (this.resolveVersion(versions) ?? versions.retirementOf(this.version as Version, Date.now()));
    if (refusal || changes.moves.isEmpty) return refusal;
    this.#moves = changes.moves.follow(this.view, (change) =>
      this.#crosses(change, versions?.catalogue.newest),
    );
    const newest = this.#moves.at(-1);
    const route = newest && routes.match(newest.method, newest.target, this.view.headers);
    if (newest && route?.pattern.parts.some(({ literal }) => literal === undefined))
      this.moveTo(route, newest.target);
    // A gated route is not traded for an open one.
    if (route && (route.require !== undefined || this.route?.require === undefined)) this.route = route;
    return undefined;
  }

  #follow(route: Route): Refusal | undefined {
    if (this.#isShutOut(route)) {
      return new Refusal('feature-unavailable', 'This feature is not available to this caller.');
    }
    const { upstreamFlag } = route;
    this.upstream =
      upstreamFlag === undefined ? route.upstream : route.upstreamFor(this.outcomeOf(upstreamFlag));
    for (const flag of route.forward) {
      const member = forwardedMember(this.outcomeOf(flag));
      if (member) this.forwardedFlags = this.forwardedFlags ? `${this.forwardedFlags}, ${member}` : member;
    }
    return undefined;
  }

  /** Every gate holds: on the old address and on the new, however the service reads either. */
  #isShutOut({ require }: Route): boolean {
    if (require === undefined) return false;
    const sent = this.reading.route?.require ?? require;
    const newest = this.#moves.at(-1);
    return (
      this.outcomeOf(require).value !== true ||
      (sent !== require && this.evaluate(sent).value !== true) ||
      this.#failsHiddenGate(this.view) ||
      (newest !== undefined && this.#failsHiddenGate(newest))
    );
  }

  /** A gate on the lenient reading of a path takes the route, and may hide another on the strict reading. */
  #failsHiddenGate({ method, target }: Address): boolean {
    if (!target.lenientSegments) return false;
    const { routes } = this.snapshot;
    const strict = { ...target, lenientSegments: undefined };
    const hidden = routes.match(method, strict, this.view.headers);
    if (hidden?.require === undefined || hidden === routes.match(method, target, this.view.headers))
      return false;
    return this.evaluateAt(hidden, strict, hidden.require).value !== true;
  }

  #findChanges(): Refusal | undefined {
    const { changes } = this.snapshot;
    const { method, target }: Address = this.#moves.at(-1) ?? this.view;
    const { segments, lenientSegments } = target;
    const caller = this.version?.index ?? -1;
    // Only a server that drops `;x` serves /widgets;x. But a%2Fb is one segment to most.
    this.#endpoint = changes.endpoint(
      method,
      lenientSegments?.length === segments.length ? lenientSegments : segments,
    );
    this.#flagsOff = this.flagsOff(this.#endpoint);
    const lenient = lenientSegments && changes.endpoint(method, lenientSegments);
    return (
      this.#endpoint.refusalFor(caller, this.#flagsOff) ?? lenient?.refusalFor(caller, this.flagsOff(lenient))
    );
  }

  #crosses({ rank, change: { flag } }: CompiledChange, speaks: Version | undefined): boolean {
    if (flag === undefined)
      return rank > (this.version as Version).index && rank <= (speaks as Version).index;
    return speaks === this.snapshot.versions?.catalogue.newest && this.evaluate(flag).value !== true;
  }
}

function intendedMethod({ method, headers }: RequestView): string | undefined {
  if (method !== 'OPTIONS' || headers.origin === undefined) return undefined;
  return headerText(headers, 'access-control-request-method');
}

import { Refusal } from '../http/refusal.js';
import type { Origin, Reading, RequestView } from '../metadata/reading.js';
import { contextOf, type EvaluationContext } from '../rules/context.js';
import type { Outcome } from '../rules/rule-set.js';
import type { Endpoint, Plan } from '../shape/change-set.js';
import type { Version } from '../versions/version.js';
import type { Versions } from '../versions/versions.js';
import { forwardedMember } from './forwarded-flags.js';
import type { Route } from './routes.js';
import type { Snapshot } from './snapshot.js';
import type { Upstream } from './upstreams.js';
import { Vary } from './vary.js';

const NO_FLAGS: readonly string[] = [];

/**
 * Everything that the gateway decides about one request, synchronously and with no I/O. The proxy, the
 * middleware and `explain` all act on this.
 */
export class Decision {
  readonly route: Route | undefined;
  readonly reading: Reading;
  /** Why the request is not served, if it is not. */
  readonly refusal: Refusal | undefined;
  /** The version that the caller is served. Undefined where versions do not apply. */
  version: Version | undefined;
  upstream: Upstream | undefined;
  /** The value of `Versiongate-Flags`. */
  forwardedFlags = '';
  /** The flags that the decision rests on, in the order evaluated. */
  readonly outcomes: Outcome[] = [];
  vary: Vary = Vary.NONE;
  /** The response rests on something that `Vary` cannot name, so shared caches must not keep it. */
  isPrivate = false;
  readonly #context: EvaluationContext;
  #endpoint: Endpoint | undefined;
  #flagsOff = NO_FLAGS;

  constructor(
    readonly snapshot: Snapshot,
    readonly view: RequestView,
    origins?: Map<string, Origin>,
  ) {
    this.route = snapshot.routes.match(view.method, view.target);
    this.reading = snapshot.metadata.read(view, origins);
    this.#context = contextOf(this.reading.context);
    this.refusal = this.route
      ? this.#follow(this.route)
      : new Refusal('no-route', 'No route matches this request.');
  }

  /** Evaluates a flag for this request. The response then varies on what the flag can read. */
  evaluate(flag: string): Outcome {
    this.vary = this.vary.with(this.snapshot.vary.ofFlag(flag));
    return this.#outcomeOf(flag);
  }

  /** For a handler that looks at the context itself, and may act on any part of it. */
  dependOnContext(): void {
    this.vary = this.vary.with(this.snapshot.vary.everything);
    if (this.reading.unnamed.some((attribute) => attribute !== 'key')) this.isPrivate = true;
  }

  /** The changes between the caller and a service that speaks `speaks`, if there are any. */
  planFor(speaks: Version | undefined): Plan | Refusal | undefined {
    const { version } = this;
    if (version && speaks && version.index > speaks.index) {
      return new Refusal(
        'upstream-too-old',
        `The service for this request does not speak version ${version.label} yet.`,
      );
    }
    return this.#endpoint?.plan(version?.index ?? -1, speaks?.index ?? -1, this.#flagsOff);
  }

  #follow(route: Route): Refusal | undefined {
    const { metadata, versions, vary } = this.snapshot;
    this.vary = vary.ofRoute(route);
    const refusal =
      (route.versioned && versions ? this.#resolveVersion(versions) : undefined) ??
      metadata.refusalFor(this.reading);
    if (refusal) return refusal;
    if (route.require !== undefined && this.#outcomeOf(route.require).value !== true) {
      return new Refusal('feature-unavailable', 'This feature is not available to this caller.');
    }
    this.upstream =
      route.upstreamFlag === undefined
        ? route.upstream
        : route.upstreamFor(this.#outcomeOf(route.upstreamFlag));
    for (const flag of route.forward) {
      const member = forwardedMember(this.#outcomeOf(flag));
      if (member) this.forwardedFlags = this.forwardedFlags ? `${this.forwardedFlags}, ${member}` : member;
    }
    if (route.versioned) this.#findChanges();
    return undefined;
  }

  #resolveVersion(versions: Versions): Refusal | undefined {
    const { reading } = this;
    const asked = versions.read(reading);
    if (reading.unnamed.includes('apiVersion')) this.isPrivate = true;
    if (asked instanceof Refusal) return asked;
    this.version = asked?.version ?? this.#defaultVersion(versions);
    reading.context.apiVersion = (asked ?? this.version).normalised;
    return versions.retirementOf(this.version, Date.now());
  }

  #defaultVersion({ defaultFlag, default: fallback, catalogue }: Versions): Version {
    const value = defaultFlag === undefined ? undefined : this.#outcomeOf(defaultFlag).value;
    const named = value === undefined ? undefined : catalogue.ask(String(value))?.version;
    this.reading.noteSource('apiVersion', named ? `flag ${defaultFlag}` : 'default');
    return named ?? fallback;
  }

  #findChanges(): void {
    const endpoint = this.snapshot.changes.endpoint(this.view.method, this.view.target.segments);
    this.#endpoint = endpoint;
    if (endpoint.flags.length > 0)
      this.#flagsOff = endpoint.flags.filter((flag) => this.evaluate(flag).value !== true);
  }

  /** Each flag is evaluated once, so that a request is counted once and sees one answer. */
  #outcomeOf(flag: string): Outcome {
    for (const outcome of this.outcomes) if (outcome.flag === flag) return outcome;
    const outcome = this.snapshot.rules.evaluate(flag, this.#context);
    if (!this.outcomes.includes(outcome)) this.outcomes.push(outcome);
    for (const attribute of this.reading.unnamed) if (outcome.reads.has(attribute)) this.isPrivate = true;
    return outcome;
  }
}

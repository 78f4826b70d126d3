import { Refusal } from '../../http/refusal.js';
import type { Target } from '../../http/target.js';
import type { MatchedRoute, Origin, RequestMetadata, RequestView } from '../metadata/request-metadata.js';
import type { EvaluationContext } from '../rules/context.js';
import type { Outcome } from '../rules/rule-set.js';
import type { Endpoint } from '../shape/change-set.js';
import type { Version } from '../versions/version.js';
import type { Versions } from '../versions/versions.js';
import type { Snapshot } from './snapshot.js';
import { Vary } from './vary.js';

export const NO_FLAGS: readonly string[] = [];

export type EvaluationListener = (snapshot: Snapshot, flag: string, outcome: Outcome) => void;

/** Who is calling: their context, version and flag outcomes, and what a cache must know about these. */
export class Caller {
  /** The version that the caller is served. Undefined where versions do not apply. */
  version: Version | undefined;
  /** Whether the request itself names the version. If not, the same request may get another one tomorrow. */
  protected namesVersion = false;
  /** The flags evaluated so far, in order. */
  readonly outcomes: Outcome[] = [];
  vary: Vary = Vary.NONE;
  /** The response depends on something that `Vary` cannot express, so shared caches must not store it. */
  isPrivate = false;
  readonly requestMetadata: RequestMetadata;
  #context: EvaluationContext;
  #listeners: EvaluationListener[] | undefined;
  /** The keys that matched no flag. They all share one outcome, so `outcomes` cannot tell them apart. */
  #unknown: Map<string, Outcome> | undefined;

  constructor(
    readonly snapshot: Snapshot,
    readonly view: RequestView,
    route?: MatchedRoute,
    origins?: Map<string, Origin>,
  ) {
    this.requestMetadata = snapshot.metadata.read(view, route, origins);
    this.#context = snapshot.metadata.evaluationContext(this.requestMetadata.context);
  }

  /** Evaluates a flag for this request. The response then varies on what the flag can read. */
  evaluate(flag: string): Outcome {
    this.vary = this.vary.with(this.snapshot.vary.ofFlag(flag));
    return this.outcomeOf(flag);
  }

  /** Calls `listener` once for each flag: now for those already evaluated, and later for each new one. */
  onEvaluation(listener: EvaluationListener): void {
    this.#listeners = [...(this.#listeners ?? []), listener];
    for (const outcome of this.outcomes)
      if (outcome.flag !== undefined) listener(this.snapshot, outcome.flag, outcome);
    if (this.#unknown) for (const [flag, outcome] of this.#unknown) listener(this.snapshot, flag, outcome);
  }

  /** Makes the response vary on every attribute, for code that reads the context directly. */
  dependOnContext(): void {
    this.vary = this.vary.with(this.snapshot.vary.everything);
    if (
      this.view.attributes ||
      this.requestMetadata.hiddenFromCaches.some((attribute) => attribute !== 'key')
    )
      this.isPrivate = true;
  }

  /** Sets `version`, or returns the refusal that says why the caller has none. */
  resolveVersion(versions: Versions): Refusal | undefined {
    const { requestMetadata } = this;
    this.vary = this.vary.with(this.snapshot.vary.version);
    const asked = versions.read(requestMetadata);
    if (requestMetadata.hiddenFromCaches.includes('apiVersion')) this.isPrivate = true;
    if (asked instanceof Refusal) return asked;
    // A source that `needs` another attribute is a table, whose rows can change.
    this.namesVersion = asked !== undefined && versions.sources.every(({ needs }) => needs === undefined);
    this.version = asked?.version ?? this.#defaultVersion(versions);
    requestMetadata.context.apiVersion = (asked ?? this.version).normalised;
    return undefined;
  }

  /** The endpoint's flags that are not true for this caller, who therefore keeps the old shape. */
  flagsOff({ flags }: Endpoint): readonly string[] {
    return flags.length === 0 ? NO_FLAGS : flags.filter((flag) => this.evaluate(flag).value !== true);
  }

  /** Reads the metadata again, with the path parameters of the address that the request has moved to. */
  protected moveTo(route: MatchedRoute, target: Target): void {
    const { metadata } = this.snapshot;
    this.requestMetadata.moved = { route, target };
    metadata.fill(this.requestMetadata);
    this.#context = metadata.evaluationContext(this.requestMetadata.context);
  }

  /** Evaluates a flag with the parameters that another route finds in `target`. */
  protected evaluateAt(route: MatchedRoute, target: Target, flag: string): Outcome {
    const there = new Caller(this.snapshot, { ...this.view, target }, route);
    there.requestMetadata.context.apiVersion = this.requestMetadata.context.apiVersion;
    const outcome = there.evaluate(flag);
    this.vary = this.vary.with(there.vary);
    this.isPrivate ||= there.isPrivate;
    this.requestMetadata.needsBody ||= there.requestMetadata.needsBody;
    this.requestMetadata.needsToken ||= there.requestMetadata.needsToken;
    return outcome;
  }

  /** Each flag is evaluated once, so that a request is counted once and sees one answer. */
  protected outcomeOf(flag: string): Outcome {
    for (const outcome of this.outcomes) if (outcome.flag === flag) return outcome;
    const outcome = this.snapshot.rules.evaluate(flag, this.#context);
    if (!this.outcomes.includes(outcome)) this.outcomes.push(outcome);
    if (this.#listeners && !this.#unknown?.has(flag))
      for (const listener of this.#listeners) listener(this.snapshot, flag, outcome);
    if (outcome.flag === undefined) this.#unknown = (this.#unknown ?? new Map()).set(flag, outcome);
    for (const attribute of this.requestMetadata.hiddenFromCaches)
      if (outcome.reads.has(attribute)) this.isPrivate = true;
    if (this.view.attributes)
      for (const attribute of outcome.reads)
        if (this.snapshot.metadata.isUndeclared(attribute)) this.isPrivate = true;
    return outcome;
  }

  #defaultVersion({ defaultFlag, default: fallback, catalogue }: Versions): Version {
    const value = defaultFlag === undefined ? undefined : this.outcomeOf(defaultFlag).value;
    const named = value === undefined ? undefined : catalogue.ask(String(value))?.version;
    this.requestMetadata.noteSource('apiVersion', named ? `flag ${defaultFlag}` : 'default');
    return named ?? fallback;
  }
}

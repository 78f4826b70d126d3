import type { RequestHeaders } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import { requireTarget, type Target } from '../../http/target.js';
import type { BodyProgram, Change, Plan } from '../shape/change-set.js';
import type { RequestHead } from '../shape/head/parts.js';
import type { Transit } from '../shape/head/transit.js';
import type { HookCall } from '../shape/hooks/hook.js';
import { patchKindOf, patchProgram } from '../shape/patch/table.js';
import { underPrefix } from '../versions/prefixes.js';
import type { Version } from '../versions/version.js';
import {
  asPrefix,
  type Forwarding,
  prefixIn,
  removedStart,
  type ServiceRequest,
} from './address/forwarding.js';
import { planResponses, type ResponsePlan } from './address/linked-responses.js';
import type { Decision } from './decision.js';

export const NO_CHANGES: readonly Change[] = [];

const NO_TEXTS: readonly string[] = [];

/** A request's method, URL and headers, translated to the version that the service speaks. */
export class UpgradedHead implements ServiceRequest {
  readonly plan: Plan | undefined;
  /** What is done to a response's body: the plan, and the fields of `links`. */
  readonly responses: ResponsePlan | undefined;
  readonly method: string;
  /** The address below the version prefix, after the moves. Its query is still the caller's. */
  readonly target: Target;
  /** The changes that edited the method, URL or headers. */
  readonly changes = NO_CHANGES;
  /** The versions that the request's media types named, as the caller spelled them. */
  readonly mediaTypeVersions = NO_TEXTS;
  /** Set if values move between the head and the body. The head is then final only after `finish`. */
  readonly transit: Transit<RequestHead> | undefined;
  /** Set once the request is sent to an upstream. */
  forwarding: Forwarding | undefined;
  /** The version prefix that the service gets. */
  readonly #prefix: string = '';
  #query: string;

  /** Edits `headers`. Throws a Refusal if the service is too old for the caller. */
  constructor(
    private readonly decision: Decision,
    readonly speaks: Version | undefined,
    headers: RequestHeaders,
  ) {
    const plan = decision.planFor(speaks);
    if (plan instanceof Refusal) throw plan;
    const { view, version, forwardedFlags, snapshot } = decision;
    const moves = decision.movesFor(speaks);
    const { method, target } = moves.at(-1) ?? view;
    this.plan = plan;
    this.method = method;
    this.target = target;
    if (moves.length > 0) this.changes = moves.map(({ compiled }) => compiled.change);

    // Ask the route and not `version`: a preflight has no version, but must reach the address that its request will.
    const versions = decision.route?.versioned ? snapshot.versions : undefined;
    const spoken = speaks?.label ?? '';
    if (view.prefix && !view.prefix.isStripped)
      this.#prefix = versions?.prefixes.withVersion(view.prefix.text, spoken) ?? view.prefix.text;
    this.#query = versions?.fields.setInQuery(target.query, spoken) ?? target.query;
    if (plan?.head) {
      const head = { query: this.#query, headers };
      plan.head.upgrade(head);
      this.#query = head.query;
      this.transit = plan.head.requestTransit(head);
      this.changes = union(this.changes, plan.head.requestChanges);
    }
    if (version && snapshot.versions) {
      this.mediaTypeVersions = snapshot.versions.fields.setInRequest(headers, spoken);
      headers['versiongate-version'] = version.label;
    }
    if (forwardedFlags) headers['versiongate-flags'] = forwardedFlags;
    this.responses = planResponses(decision, this);
  }

  /** What is done to the request's body, if it has this `Content-Type`. */
  requestProgram(contentType: string | undefined): BodyProgram | undefined {
    const program = this.plan?.request;
    const kind = program && patchKindOf(this.decision.intendedMethod, contentType);
    return program && kind ? patchProgram(program, kind) : program;
  }

  /** The call to run the body's program with. */
  hookCall(): HookCall {
    const call = this.decision.hookCall();
    return this.transit?.attach(call) ?? call;
  }

  /** Runs the edits that have waited for the body. Call it after the body's program, or if that does not run. */
  finish(): void {
    if (!this.transit) return;
    this.transit.finish();
    this.#query = this.transit.head.query;
  }

  /** The whole path and query, as an app's handlers get them. */
  get url(): string {
    return this.#urlWith(this.target.path);
  }

  /** Whether the method or the URL differs from the caller's. */
  get isReaddressed(): boolean {
    const { view } = this.decision;
    return (
      this.target !== view.target ||
      this.#query !== view.target.query ||
      this.#prefix !== (view.prefix?.text ?? '')
    );
  }

  /**
   * Applies the route's `rewrite`, and returns the URL for the upstream, without its base path. It sets
   * `X-Forwarded-Prefix` in `headers`, which must have lost the forwarding headers of an untrusted sender.
   */
  forward(headers: RequestHeaders): string {
    const { view, route } = this.decision;
    const { path } = this.target;
    const rewritten = route?.rewrite ? requireTarget(route.rewrittenPath(this.target)).path : path;
    const url = this.#urlWith(rewritten);
    const outerPrefix = prefixIn(headers);
    const removed = this.#prefix === '' ? removedStart(path, rewritten) : undefined;
    const own = removed === undefined ? '' : (view.prefix ? asPrefix(view.prefix.text) : '') + removed;
    if (own !== '') headers['x-forwarded-prefix'] = outerPrefix + own;
    this.forwarding = { url, prefix: outerPrefix + own, outerPrefix };
    return url;
  }

  #urlWith(path: string): string {
    const { target } = this;
    const { prefix } = this.decision.view;
    let url = target.url;
    if (this.#query !== target.query) url = this.#query === '' ? path : `${path}?${this.#query}`;
    else if (path !== target.path) url = path + url.slice(target.path.length);
    return prefix ? underPrefix(this.#prefix, prefix, url) : url;
  }
}

export function union(a: readonly Change[], b: readonly Change[]): readonly Change[] {
  return a.length === 0 ? b : [...new Set([...a, ...b])];
}

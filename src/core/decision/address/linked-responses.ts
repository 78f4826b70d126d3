import { createHash } from 'node:crypto';
import { memoise } from '../../rules/memoise.js';
import { BodyProgram } from '../../shape/body-program.js';
import { linkPass, mayHoldAny } from '../../shape/links.js';
import type { EditPass } from '../../shape/passes.js';
import type { Decision } from '../decision.js';
import type { ServiceRequest } from './forwarding.js';
import { LinkMapper } from './link-mapper.js';
import { ReverseRoutes } from './reverse-routes.js';

/** What is done to the bodies of one request's responses. Without `links` fields, that is just its plan. */
export interface ResponsePlan {
  /** Identifies the shape, for ETags. */
  readonly tag: string;
  readonly reshapesResponses: boolean;
  /** The caller has the service's own shape, so no document is worth failing for its links. */
  readonly isCallerCurrent?: boolean;
  response(status: number): BodyProgram | undefined;
  /** For a status without a program, and for a current caller: a mapping of links that may be left undone. */
  optional?(): OptionalLinks | undefined;
}

/** It is not worth an error: a body that is too large or unreadable passes as it is. */
export interface OptionalLinks {
  readonly program: BodyProgram;
  /** A test that is far cheaper than parsing. */
  mayChange(body: Buffer): boolean;
}

const NOTHING = new BodyProgram([], []);

const tagOf = memoise(1000, (key) => createHash('sha256').update(key).digest('hex').slice(0, 8));

/** A request's plan, and before it the `links` fields, if one of them can differ for this caller. */
export function planResponses(decision: Decision, request: ServiceRequest): ResponsePlan | undefined {
  const { snapshot, route, upstream, version } = decision;
  if (snapshot.links.fields.length === 0 || !route?.versioned) return request.plan;
  // Evaluate the flags now: by the time that a link is met, `Vary` has been sent.
  const flagsOff = snapshot.links.flags.filter((flag) => decision.evaluate(flag).value !== true);
  if (flagsOff.length > 0 || versionShows(decision, request) || routeShows(decision)) {
    const tag = tagOf([request.plan?.tag, version?.label, ...flagsOff].join('\n'));
    return new LinkedResponses(decision, request, tag, flagsOff.length === 0 && version === request.speaks);
  }
  return upstream && !upstream.config.preserveHost ? new LinkedResponses(decision, request) : request.plan;
}

/** Whether a URL in the service's version can differ from the same URL in the caller's. */
function versionShows(
  { snapshot: { versions, links }, view, version }: Decision,
  { speaks }: ServiceRequest,
): boolean {
  if (!versions || !version || !speaks) return false;
  const { prefixes, fields } = versions;
  if (view.prefix && (view.prefix.isStripped || view.prefix.version !== speaks.label)) return true;
  if (fields.pairIn(view.target.query) !== undefined) return true;
  if (version === speaks) return false;
  const isCrossed = (index: number): boolean => index > version.index && index <= speaks.index;
  return !prefixes.isEmpty || fields.parameters.length > 0 || links.versionIndexes.some(isCrossed);
}

/** Whether a path at the upstream can differ from the path that leads to it. */
function routeShows({ snapshot, route, upstream }: Decision): boolean {
  if (!route || !upstream) return false;
  return (
    upstream.sites[0]?.basePath !== '' || ReverseRoutes.of(snapshot.routes).rewritesFor({ route, upstream })
  );
}

class LinkedResponses implements ResponsePlan {
  readonly reshapesResponses = true;
  readonly tag: string;
  /** Whether more than the origin of a URL can differ. If so, a caller who got it unmapped would go astray. */
  readonly #isNeeded: boolean;
  readonly #pass: EditPass;

  constructor(
    private readonly decision: Decision,
    private readonly request: ServiceRequest,
    ownTag?: string,
    readonly isCallerCurrent = false,
  ) {
    const mapper = new LinkMapper(decision, request);
    this.tag = ownTag ?? request.plan?.tag ?? '';
    this.#isNeeded = ownTag !== undefined;
    this.#pass = linkPass(decision.snapshot.links.fields, (url) => mapper.map(url));
  }

  response(status: number): BodyProgram | undefined {
    const program =
      this.request.plan?.response(status) ?? (this.#isNeeded && status < 300 ? NOTHING : undefined);
    return program?.withFirstPass(this.#pass);
  }

  optional(): OptionalLinks | undefined {
    if (!this.#isNeeded && !this.request.forwarding) return undefined;
    const { upstream, snapshot } = this.decision;
    const sites = upstream?.sites ?? [];
    return {
      program: NOTHING.withFirstPass(this.#pass),
      mayChange: (body) =>
        this.#isNeeded
          ? mayHoldAny(snapshot.links.fields, body)
          : sites.some(({ host }) => body.includes(host)),
    };
  }
}

import type { Sender } from '../../http/client-address.js';
import { dropUnforwardable, type RequestHeaders } from '../../http/headers.js';
import { requireTarget } from '../../http/target.js';
import type { Origin, RequestView } from '../metadata/request-metadata.js';
import type { JsonDocument } from '../shape/json/document.js';
import { Decision } from './decision.js';
import type { Route } from './routes.js';
import type { Snapshot } from './snapshot.js';

/** A request as a host received it. */
export interface Arrival {
  readonly method: string;
  /** The request target: a path with its query, or a full URL. */
  readonly url: string;
  /** `admit` edits these in place. */
  readonly headers: RequestHeaders;
  readonly sender: Sender;
  /** Given if the request has a JSON body. It is called only if a metadata source needs that body. */
  readonly readJson?: () => Promise<JsonDocument | undefined>;
  /** Told of the route before `admit` waits, so that a request which ends meanwhile is counted on it. */
  readonly waiter?: { onWaiting(route: Route): void };
  /** Attributes from an app's own code. */
  readonly attributes?: RequestView['attributes'];
  /** Makes the decision note where each attribute came from, for `explain`. */
  readonly keepsOrigins?: boolean;
}

/**
 * Decides about a request, for HTTP, gRPC and `explain` alike, and removes the headers that must go no further.
 * It returns a promise only if it has to verify a token or read the body. A target that cannot be matched
 * throws a Refusal; every other refusal is in the decision.
 */
export function admit(snapshot: Snapshot, arrival: Arrival): Decision | Promise<Decision> {
  const { method, headers, sender, attributes } = arrival;
  const { trust } = snapshot.metadata;
  if (!sender.isTrusted) trust.strip(headers);
  const whole = requireTarget(arrival.url);
  const split = snapshot.versions?.prefixes.splitRequest(whole);
  const target = split?.target ?? whole;
  // The target's host overrides `Host` (RFC 9112 §3.2.2). Copy it there, so that the app serves the same site
  // that the routes were matched for.
  if (target.authority !== undefined) headers.host = target.authority;
  return decide(snapshot, arrival, {
    method,
    target,
    prefix: split?.prefix,
    headers,
    address: trust.proxies.clientAddress(sender, headers),
    isSenderTrusted: sender.isTrusted,
    body: arrival.readJson && 'unread',
    claims: undefined,
    attributes,
  });
}

/** A Decision does no I/O. If it needs the token or the body, this fetches that and decides again. */
function decide(snapshot: Snapshot, arrival: Arrival, view: RequestView): Decision | Promise<Decision> {
  const origins = arrival.keepsOrigins ? new Map<string, Origin>() : undefined;
  const decision = new Decision(snapshot, view, origins);
  const { requestMetadata, route } = decision;
  const { tokens } = snapshot.metadata;
  // Verify the token first: with its claims, the body may not be needed.
  if (requestMetadata.needsToken && tokens) {
    if (route) arrival.waiter?.onWaiting(route);
    return tokens.verify(view.headers).then((claims) => decide(snapshot, arrival, { ...view, claims }));
  }
  if (requestMetadata.needsBody && route && arrival.readJson) {
    arrival.waiter?.onWaiting(route);
    return arrival.readJson().then((body) => decide(snapshot, arrival, { ...view, body }));
  }
  dropUnforwardable(view.headers);
  return decision;
}

import type { TLSSocket } from 'node:tls';
import type { Decision } from '../decision/decision.js';
import type { Upgrade } from '../decision/upgrade.js';
import type { Upstream } from '../decision/upstreams.js';
import { declaresBody } from '../http/headers.js';
import { Refusal } from '../http/refusal.js';
import type { Exchange } from '../pipeline/exchange.js';
import { bodyToForward } from '../pipeline/request-body.js';
import type { Peer, Pools } from './pools.js';

/** A request made ready for an upstream, whichever client sends it. Its headers are the request's own. */
export class Outgoing {
  readonly upstream: Upstream;
  readonly peer: Peer;
  readonly method: string;
  readonly path: string;
  /** The body's length is not known. */
  readonly isChunked: boolean;
  /** The body, or `stream` while it is still in the request. */
  readonly body: Buffer | 'stream' | undefined;

  constructor(
    readonly exchange: Exchange,
    pools: Pools,
  ) {
    const { request } = exchange;
    const { headers } = request;
    const { view, upstream } = exchange.decision as Decision;
    this.upstream = upstream as Upstream;
    exchange.upstream = upstream;
    this.peer = pools.peerOf(this.upstream);
    const { method, url } = exchange.upgrade as Upgrade;
    this.method = method;
    this.path = this.peer.basePath + url;
    this.body = declaresBody(headers)
      ? (bodyToForward(request, exchange.inbound.body) ?? 'stream')
      : undefined;
    this.isChunked = this.body === 'stream' && headers['transfer-encoding'] !== undefined;
    if (this.body instanceof Buffer) {
      headers['content-length'] = String(this.body.length);
      request.resume();
    }

    headers['x-forwarded-for'] = view.address;
    headers['x-forwarded-proto'] = (request.socket as TLSSocket).encrypted ? 'https' : 'http';
    const host = view.target.authority ?? headers.host;
    if (host !== undefined) headers['x-forwarded-host'] = host;
    // The listener has already answered it.
    if (headers.expect !== undefined) delete headers.expect;
  }

  /** Answers for an upstream that gave no whole response. The cause goes to the log, never to the caller. */
  fail(error: Error & { code?: string }): void {
    const { exchange, upstream } = this;
    const refusal = /TIME_?D?OUT/.test(error.code ?? '')
      ? new Refusal('upstream-timeout', 'The service did not answer in time.')
      : new Refusal('upstream-unavailable', 'The service could not be reached, or broke off its answer.');
    const { metrics, logger } = exchange.services;
    metrics.upstreamErrors.of(upstream.name, refusal.code).count++;
    logger.warn(
      {
        upstream: upstream.name,
        route: exchange.decision?.route?.id,
        cause: error.code,
        error: error.message,
      },
      'upstream request failed',
    );
    exchange.refuse(refusal);
  }
}

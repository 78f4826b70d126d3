import type { TLSSocket } from 'node:tls';
import type { Upstream } from '../../core/decision/upstreams.js';
import { declaresBody } from '../../http/headers.js';
import { assignRequestId } from '../../http/request-id.js';
import type { ForwardableExchange } from '../pipeline/exchange.js';
import { bodyToForward } from '../pipeline/request/body.js';
import { addForwardingHeaders } from './forwarding-headers.js';
import type { Peer } from './peer.js';
import type { Pools } from './pools.js';
import { upstreamFailure } from './upstream-failure.js';

/** Methods that may be sent again after a reset connection (RFC 9110 §9.2.2). */
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE', 'QUERY']);
const RESET_CODES = new Set<unknown>(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

/**
 * A request prepared for an upstream, for undici or Node's client to send. It edits the caller's `request.headers` in
 * place.
 */
export class Outgoing {
  readonly upstream: Upstream;
  readonly method: string;
  /** The body, or `stream` if it has yet to be read from the caller's request. */
  body: Buffer | 'stream' | undefined;
  /** The body's length is not known. */
  readonly isChunked: boolean;
  peer: Peer;
  readonly #url: string;
  readonly #callersHost: string | undefined;
  #tried: Peer[] | undefined;
  #wasResent = false;

  constructor(
    readonly exchange: ForwardableExchange,
    private readonly pools: Pools,
  ) {
    const { request } = exchange;
    const { headers, socket } = request;
    const { upstream } = exchange.decision;
    this.upstream = upstream;
    this.peer = pools.of(this.upstream).pick();
    this.method = exchange.upgrade.method;
    this.#callersHost = headers.host;
    this.body = declaresBody(headers)
      ? (bodyToForward(request, exchange.inbound.body) ?? 'stream')
      : undefined;
    this.isChunked = this.body === 'stream' && headers['transfer-encoding'] !== undefined;
    if (this.body instanceof Buffer) {
      headers['content-length'] = String(this.body.length);
      request.resume();
    }

    exchange.upstream = upstream;
    exchange.requestId ??= assignRequestId(headers);
    headers['x-request-id'] = exchange.requestId;
    addForwardingHeaders(headers, {
      sender: exchange.snapshot.metadata.trust.proxies.senderOf(socket),
      isEncrypted: (socket as TLSSocket).encrypted === true,
      host: this.#callersHost,
      httpVersion: request.httpVersion,
    });
    this.#url = exchange.upgrade.forward(headers);
    // Drop Expect (we send 100 ourselves) and Trailer (request trailers are not forwarded).
    if (headers.expect !== undefined) delete headers.expect;
    if (headers.trailer !== undefined) delete headers.trailer;
  }

  get path(): string {
    return this.peer.basePath + this.#url;
  }

  get host(): string {
    return (this.upstream.config.preserveHost && this.#callersHost) || this.peer.host;
  }

  /**
   * Takes the body if all of it has arrived, as a small one usually has. It then goes out in one write, and can be
   * resent.
   */
  takeBodyIfWhole(): void {
    const { request } = this.exchange;
    if (this.body !== 'stream' || this.isChunked) return;
    if (request.readableLength !== Number(request.headers['content-length'])) return;
    // Name the size: from Node 26, `read()` alone gives only the first chunk.
    this.body = request.read(request.readableLength) as Buffer;
    request.resume();
  }

  /**
   * Whether to send the request again after `error`; also picks the peer for that. A request that was never sent may
   * go to another peer. One whose connection was reset is sent once more, if it is idempotent and its body is in memory.
   */
  mayResend(wasSent: boolean, { code }: NodeJS.ErrnoException): boolean {
    if (!wasSent) return this.#tryNextPeer();
    const isSafe = IDEMPOTENT.has(this.method) && this.body !== 'stream';
    if (this.#wasResent || !isSafe || !RESET_CODES.has(code)) return false;
    this.#wasResent = true;
    this.#tryNextPeer();
    return true;
  }

  /**
   * Moves on until a peer accepts a connection, for http-proxy, which sends a request only once. Rejects if none does.
   */
  async connectAhead(): Promise<void> {
    if (this.pools.of(this.upstream).peers.length === 1) return;
    try {
      await this.peer.nodeAgent.connectAhead(this.upstream.config.connectTimeout);
    } catch (error) {
      this.peer.failed(false, error as Error);
      if (!this.#tryNextPeer()) throw error;
      await this.connectAhead();
    }
  }

  /** Moves on to a peer that has not been tried, if there is one. */
  #tryNextPeer(): boolean {
    this.#tried = [...(this.#tried ?? []), this.peer];
    const other = this.pools.of(this.upstream).pickExcept(this.#tried);
    this.peer = other ?? this.peer;
    return other !== undefined;
  }

  /** Answers the caller with a 502 or 504, because the upstream gave no complete response. */
  fail(error: Error): void {
    const { exchange, upstream } = this;
    const about = { route: exchange.decision.route?.id, requestId: exchange.requestId };
    exchange.refuse(upstreamFailure(error, upstream, about, exchange.services));
  }
}

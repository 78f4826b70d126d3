import type { LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import type { Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import type { Dispatcher } from 'undici';
import type { Upstream } from '../../core/decision/upstreams.js';
import type { Logger } from '../telemetry/logger.js';
import { NodeAgent } from './node-agent.js';
import { type LookupOptions, pinnedLookup } from './pinned-lookup.js';
import type { Resolver } from './resolver.js';
import { createConnector, Pool } from './undici-internals.js';

/** How many requests in a row must fail to eject a peer that still accepts connections. */
const MAX_FAILURES = 3;
const FIRST_EJECTION_MS = 1000;
const MAX_EJECTION_MS = 30_000;

export const MAX_RESPONSE_HEAD = 65_536;

/** What a peer connects to. */
export interface PeerTarget {
  readonly url: string;
  /** Set if the URL has a host name, and not an IP address. */
  readonly resolver: Resolver | undefined;
  /** One of that name's addresses. Unset while it has none. */
  readonly address?: LookupAddress;
}

/** The host name in a URL, or undefined if it has an IP address. */
export function hostnameOf(url: string): string | undefined {
  const { hostname } = new URL(url);
  return isIP(hostname.replace(/^\[|\]$/g, '')) ? undefined : hostname;
}

/** One address of an upstream: its keep-alive connections, and its health. */
export class Peer {
  readonly origin: string;
  readonly host: string;
  /** The path of the peer's URL, which is put in front of every request path. */
  readonly basePath: string;
  /** The TLS options, or undefined for cleartext. */
  readonly tls: ConnectionOptions | undefined;
  /** For a URL with a host name, the options that make a connection go to this peer's address. */
  readonly lookup: LookupOptions | undefined;
  /** Aborts when the peer goes out of use. The reason is `retired` if open requests may finish, and `closed` if not. */
  readonly signal: AbortSignal;
  /** When the ejection ends, as a `performance.now()` time. 0 for a healthy peer. */
  ejectedUntil = 0;
  readonly #pool: Pool;
  readonly #inUse = new AbortController();
  #hasAnswered = false;
  #failures = 0;
  #ejections = 0;
  #nodeAgent: NodeAgent | undefined;
  readonly #logFields: object;

  constructor(
    readonly target: PeerTarget,
    { name, config, credentials }: Upstream,
    private readonly logger: Logger,
  ) {
    const { url, resolver, address } = target;
    const { origin, host, pathname, protocol } = new URL(url);
    this.#logFields = { upstream: name, url, address: address?.address };
    this.origin = origin;
    this.host = host;
    this.basePath = pathname.replace(/\/+$/, '');
    this.signal = this.#inUse.signal;
    // The name to verify comes from the config, never from a caller's Host. SNI cannot be an IP address (RFC 6066 §3).
    const servername = config.tls?.serverName ?? hostnameOf(url) ?? '';
    this.tls = protocol === 'https:' ? { ...credentials, servername, rejectUnauthorized: true } : undefined;
    this.lookup = resolver && pinnedLookup(resolver, address);
    this.#pool = new Pool(origin, {
      connect: createConnector(this.tls, config.connectTimeout, this.lookup),
      // undici's timeouts are off because each request has an IdleTimer.
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: MAX_RESPONSE_HEAD,
    });
  }

  /** The peer's health, judged from real requests alone. There are no active health checks. */
  get state(): 'healthy' | 'failing' | 'ejected' | 'unused' {
    if (this.ejectedUntil > performance.now()) return 'ejected';
    if (this.#failures + this.#ejections > 0) return 'failing';
    return this.#hasAnswered ? 'healthy' : 'unused';
  }

  /** False for the peer that stands for a name without addresses. */
  get hasAddress(): boolean {
    return this.target.resolver === undefined || this.target.address !== undefined;
  }

  get nodeAgent(): NodeAgent {
    this.#nodeAgent ??= new NodeAgent(this.origin, this.tls, this.lookup);
    return this.#nodeAgent;
  }

  /** Sends a request on one of the keep-alive connections. `headers` are name, value, name, value. */
  dispatch(
    method: string,
    path: string,
    headers: string[],
    body: Buffer | Readable | undefined,
    handler: Dispatcher.DispatchHandler,
  ): void {
    // Without `servername`, undici takes one from each Host header, and drops a TLS connection whenever that differs.
    // `blocking` matters only to pipelining, which is off, and would cost each response a pass over the queue.
    const options = { method, path, headers, body, servername: this.host, blocking: false };
    this.#pool.dispatch(options, handler);
  }

  /**
   * Records that the peer began a response. Any status counts, because a 5xx is the service's fault and not one peer's.
   */
  succeeded(): void {
    if (this.#ejections > 0) this.logger.info(this.#logFields, 'an ejected address answers again');
    this.#hasAnswered = true;
    this.#failures = 0;
    this.#ejections = 0;
    this.ejectedUntil = 0;
  }

  failed(wasConnected: boolean, { code, message }: NodeJS.ErrnoException): void {
    if (this.signal.aborted) return;
    const now = performance.now();
    // Failures during an ejection do not extend it: they are of requests that were already in flight.
    if ((wasConnected && ++this.#failures < MAX_FAILURES) || now < this.ejectedUntil) return;
    if (this.#ejections === 0 && this.hasAddress)
      this.logger.warn(
        { ...this.#logFields, cause: code, error: message },
        "an upstream's address was ejected",
      );
    this.target.resolver?.refreshSoon();
    this.ejectedUntil = now + Math.min(FIRST_EJECTION_MS * 2 ** this.#ejections++, MAX_EJECTION_MS);
  }

  retire(): void {
    this.#inUse.abort('retired');
    this.#pool.close(() => {});
    this.#nodeAgent?.retire();
  }

  close(): Promise<void> {
    this.#inUse.abort('closed');
    this.#nodeAgent?.agent.destroy();
    return this.#pool.destroy();
  }
}

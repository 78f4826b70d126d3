import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { Upstream } from '../../core/decision/upstreams.js';
import { Pool } from './undici.js';
import { createConnector } from './undici-internals.js';

/** How many requests in a row must fail to eject a peer that still accepts connections. */
const MAX_FAILURES = 3;
const FIRST_EJECTION_MS = 1000;
const MAX_EJECTION_MS = 30_000;

export const MAX_RESPONSE_HEAD = 65_536;

/** One address of an upstream: its keep-alive connections, and its health. */
export class Peer {
  readonly origin: string;
  readonly host: string;
  /** The path of the peer's URL, which is put in front of every request path. */
  readonly basePath: string;
  /** The TLS options, or undefined for cleartext. */
  readonly tls: ConnectionOptions | undefined;
  readonly pool: Pool;
  /** Aborts when the peer goes out of use. The reason is `retired` if open requests may finish, and `closed` if not. */
  readonly signal: AbortSignal;
  /** When the ejection ends, as a `performance.now()` time. 0 for a healthy peer. */
  ejectedUntil = 0;
  readonly #inUse = new AbortController();
  #hasAnswered = false;
  #failures = 0;
  #ejections = 0;
  #agent: HttpAgent | undefined;

  constructor(url: string, { config, credentials }: Upstream) {
    const { origin, host, hostname, pathname, protocol } = new URL(url);
    this.origin = origin;
    this.host = host;
    this.basePath = pathname.replace(/\/+$/, '');
    this.signal = this.#inUse.signal;
    // The name to verify comes from the config, never from a caller's Host. SNI cannot be an IP address (RFC 6066 §3).
    const servername = config.tls?.serverName ?? (isIP(hostname.replace(/^\[|\]$/g, '')) ? '' : hostname);
    this.tls = protocol === 'https:' ? { ...credentials, servername, rejectUnauthorized: true } : undefined;
    this.pool = new Pool(origin, {
      connect: createConnector(this.tls, config.connectTimeout),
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

  /** The connection pool for Node's own HTTP client, which http-proxy-middleware uses. */
  get agent(): HttpAgent {
    this.#agent ??= this.tls
      ? new HttpsAgent({ keepAlive: true, ...this.tls })
      : new HttpAgent({ keepAlive: true });
    return this.#agent;
  }

  /**
   * Records that the peer began a response. Any status counts, because a 5xx is the service's fault and not one peer's.
   */
  succeeded(): void {
    this.#hasAnswered = true;
    this.#failures = 0;
    this.#ejections = 0;
    this.ejectedUntil = 0;
  }

  failed(wasConnected: boolean): void {
    const now = performance.now();
    // Failures during an ejection do not extend it: they are of requests that were already in flight.
    if ((wasConnected && ++this.#failures < MAX_FAILURES) || now < this.ejectedUntil) return;
    this.ejectedUntil = now + Math.min(FIRST_EJECTION_MS * 2 ** this.#ejections++, MAX_EJECTION_MS);
  }

  retire(): void {
    this.#inUse.abort('retired');
    this.pool.close(() => {});
    if (!this.#agent) return;
    this.#agent.maxFreeSockets = 0;
    for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
  }

  close(): Promise<void> {
    this.#inUse.abort('closed');
    this.#agent?.destroy();
    return this.pool.destroy();
  }
}

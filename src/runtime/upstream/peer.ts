import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { Pool } from 'undici';
import type { Upstream } from '../../core/decision/upstreams.js';
import { createConnector } from './undici-internals.js';

/** Failures in a row that eject a peer which still takes connections. */
const MAX_FAILURES = 3;
const FIRST_EJECTION_MS = 1000;
const LONGEST_EJECTION_MS = 30_000;

export const LARGEST_RESPONSE_HEAD = 65_536;

/** One address of an upstream: its keep-alive connections, and its health. */
export class Peer {
  readonly origin: string;
  readonly host: string;
  /** Put in front of every request path. */
  readonly basePath: string;
  /** Undefined for cleartext. */
  readonly tls: ConnectionOptions | undefined;
  readonly pool: Pool;
  /** Aborts when no new request will come. The reason is `retired` if open ones may still finish. */
  readonly signal: AbortSignal;
  /** On the clock of `performance.now()`. 0 for a healthy peer. */
  ejectedUntil = 0;
  readonly #life = new AbortController();
  #hasAnswered = false;
  #failures = 0;
  #ejections = 0;
  #agent: HttpAgent | undefined;

  constructor(url: string, { config, credentials }: Upstream) {
    const { origin, host, hostname, pathname, protocol } = new URL(url);
    this.origin = origin;
    this.host = host;
    this.basePath = pathname.replace(/\/+$/, '');
    this.signal = this.#life.signal;
    // The name to verify comes from the config, never from a caller's Host. An address is no name (RFC 6066 §3).
    const servername = config.tls?.serverName ?? (isIP(hostname.replace(/^\[|\]$/g, '')) ? '' : hostname);
    this.tls = protocol === 'https:' ? { ...credentials, servername, rejectUnauthorized: true } : undefined;
    this.pool = new Pool(origin, {
      connect: createConnector(this.tls, config.connectTimeout),
      // Each call times its own waits.
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: LARGEST_RESPONSE_HEAD,
    });
  }

  /** As the requests so far have found it. Nothing probes a peer. */
  get state(): 'healthy' | 'failing' | 'ejected' | 'unused' {
    if (this.ejectedUntil > performance.now()) return 'ejected';
    if (this.#failures + this.#ejections > 0) return 'failing';
    return this.#hasAnswered ? 'healthy' : 'unused';
  }

  /** For Node's own client, which is what http-proxy-middleware sends with. */
  get agent(): HttpAgent {
    this.#agent ??= this.tls
      ? new HttpsAgent({ keepAlive: true, ...this.tls })
      : new HttpAgent({ keepAlive: true });
    return this.#agent;
  }

  /** It began an answer, whatever the status: an error of the service is not a fault of one address. */
  succeeded(): void {
    this.#hasAnswered = true;
    this.#failures = 0;
    this.#ejections = 0;
    this.ejectedUntil = 0;
  }

  failed(wasConnected: boolean): void {
    const now = performance.now();
    // Requests that were under way together count as one failure of an ejected peer.
    if ((wasConnected && ++this.#failures < MAX_FAILURES) || now < this.ejectedUntil) return;
    this.ejectedUntil = now + Math.min(FIRST_EJECTION_MS * 2 ** this.#ejections++, LONGEST_EJECTION_MS);
  }

  retire(): void {
    this.#life.abort('retired');
    this.pool.close(() => {});
    if (!this.#agent) return;
    this.#agent.maxFreeSockets = 0;
    for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
  }

  close(): Promise<void> {
    this.#life.abort('closed');
    this.#agent?.destroy();
    return this.pool.destroy();
  }
}

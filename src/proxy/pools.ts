import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { Pool } from 'undici';
import type { Upstream } from '../decision/upstreams.js';

/** One address of an upstream, and its keep-alive connections. */
export class Peer {
  readonly origin: string;
  readonly host: string;
  /** Put in front of every request path. */
  readonly basePath: string;
  readonly pool: Pool;
  #agent: HttpAgent | undefined;

  constructor(url: string) {
    const { origin, host, pathname } = new URL(url);
    this.origin = origin;
    this.host = host;
    this.basePath = pathname.replace(/\/+$/, '');
    this.pool = new Pool(origin, { bodyTimeout: 0 });
  }

  /** Gives a connection to a request of Node's own client, which is what http-proxy-middleware sends. */
  addRequest(request: unknown[]): void {
    this.#agent ??= new (this.origin.startsWith('https:') ? HttpsAgent : HttpAgent)({ keepAlive: true });
    (this.#agent as HttpAgent & { addRequest(...request: unknown[]): void }).addRequest(...request);
  }

  retire(): void {
    this.pool.close(() => {});
    if (!this.#agent) return;
    this.#agent.maxFreeSockets = 0;
    for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
  }

  close(): Promise<void> {
    this.#agent?.destroy();
    return this.pool.destroy();
  }
}

/** The connections to all upstreams. They outlive snapshots. */
export class Pools {
  readonly #peers = new Map<string, Peer>();

  peerOf({ config: { url } }: Upstream): Peer {
    let peer = this.#peers.get(url);
    if (!peer) {
      peer = new Peer(url);
      this.#peers.set(url, peer);
    }
    return peer;
  }

  /** Lets go of the peers of upstreams that a reload removed. Their open requests finish first. */
  keepOnly(upstreams: Iterable<Upstream>): void {
    const kept = new Set([...upstreams].map(({ config }) => config.url));
    for (const [url, peer] of this.#peers) {
      if (kept.has(url)) continue;
      this.#peers.delete(url);
      peer.retire();
    }
  }

  async close(): Promise<void> {
    const peers = [...this.#peers.values()];
    this.#peers.clear();
    await Promise.all(peers.map((peer) => peer.close()));
  }
}

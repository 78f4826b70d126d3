import { createHash } from 'node:crypto';
import type { Upstream } from '../../core/decision/upstreams.js';
import { Peer } from './peer.js';

/** Chooses among the peers of one upstream, round robin. */
export class Balancer {
  #turn = 0;

  constructor(readonly peers: readonly Peer[]) {}

  /** The next peer that is not ejected. If all are, the one whose ejection ends first, since it may have recovered. */
  pick(): Peer {
    return this.peers.length === 1 ? (this.peers[0] as Peer) : (this.pickExcept([]) as Peer);
  }

  /** Like `pick`, but among the peers that are not in `tried`. */
  pickExcept(tried: readonly Peer[]): Peer | undefined {
    const { peers } = this;
    let best: Peer | undefined;
    for (let step = 0; step < peers.length; step++) {
      this.#turn = (this.#turn + 1) % peers.length;
      const peer = peers[this.#turn] as Peer;
      if (tried.includes(peer)) continue;
      if (peer.ejectedUntil === 0 || peer.ejectedUntil <= performance.now()) return peer;
      if (!best || peer.ejectedUntil < best.ejectedUntil) best = peer;
    }
    return best;
  }
}

/** The connections to all upstreams. A reload that leaves an address as it was keeps its peer. */
export class Pools {
  readonly #peers = new Map<string, Peer>();
  #balancers = new WeakMap<Upstream, Balancer>();

  of(upstream: Upstream): Balancer {
    let balancer = this.#balancers.get(upstream);
    if (!balancer) {
      balancer = new Balancer(upstream.config.urls.map((url) => this.#peerOf(url, upstream)));
      this.#balancers.set(upstream, balancer);
    }
    return balancer;
  }

  /** Retires the peers that a reload removed. Their open requests finish first. */
  keepOnly(upstreams: Iterable<Upstream>): void {
    this.#balancers = new WeakMap();
    const kept = new Set([...upstreams].flatMap((upstream) => this.of(upstream).peers));
    for (const [key, peer] of this.#peers) {
      if (kept.has(peer)) continue;
      this.#peers.delete(key);
      peer.retire();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#peers.values()].map((peer) => peer.close()));
  }

  #peerOf(url: string, upstream: Upstream): Peer {
    const { connectTimeout, tls } = upstream.config;
    const settings = JSON.stringify([url, connectTimeout, tls?.serverName, upstream.credentials]);
    const key = createHash('sha256').update(settings).digest('base64');
    const peer = this.#peers.get(key) ?? new Peer(url, upstream);
    this.#peers.set(key, peer);
    return peer;
  }
}

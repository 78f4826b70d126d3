import { createHash } from 'node:crypto';
import type { Upstream } from '../../core/decision/upstreams.js';
import type { Logger } from '../telemetry/logger.js';
import { Balancer } from './balancer.js';
import { hostnameOf, Peer, type PeerTarget } from './peer.js';
import { Resolver } from './resolver.js';

/** The connections to all upstreams. A reload or a look-up that leaves an address as it was keeps its peer. */
export class Pools {
  readonly #peers = new Map<string, Peer>();
  /** By host name. One that a reload removed is stopped but kept, for requests that still have the old snapshot. */
  readonly #resolvers = new Map<string, Resolver>();
  #balancers = new WeakMap<Upstream, Balancer>();
  #upstreams: readonly Upstream[] = [];

  constructor(private readonly logger: Logger) {}

  of(upstream: Upstream): Balancer {
    let balancer = this.#balancers.get(upstream);
    if (!balancer) {
      const targets = upstream.config.urls.flatMap((url) => this.#targetsOf(url));
      balancer = new Balancer(targets.map((target) => this.#peerOf(target, upstream)));
      this.#balancers.set(upstream, balancer);
    }
    return balancer;
  }

  /** Looks up the names that are new in a config. Call it before requests get that config. Never rejects. */
  async prepare(upstreams: Iterable<Upstream>): Promise<void> {
    await Promise.all(this.resolversOf(upstreams).map((resolver) => resolver.start()));
  }

  /** Lets go of the names and peers that a reload removed. */
  keepOnly(upstreams: Iterable<Upstream>): void {
    this.#upstreams = [...upstreams];
    const kept = this.resolversOf(this.#upstreams);
    for (const resolver of this.#resolvers.values()) if (!kept.includes(resolver)) resolver.stop();
    this.#rebalance();
  }

  resolversOf(upstreams: Iterable<Upstream>): Resolver[] {
    const urls = [...upstreams].flatMap(({ config }) => config.urls);
    return [...new Set(urls.flatMap((url) => this.#resolverOf(url) ?? []))];
  }

  async close(): Promise<void> {
    for (const resolver of this.#resolvers.values()) resolver.stop();
    await Promise.all([...this.#peers.values()].map((peer) => peer.close()));
  }

  /** Builds the balancers again, and retires the peers that none has. Their open requests finish first. */
  #rebalance(): void {
    this.#balancers = new WeakMap();
    const kept = new Set(this.#upstreams.flatMap((upstream) => this.of(upstream).peers));
    for (const [key, peer] of this.#peers) {
      if (kept.has(peer)) continue;
      this.#peers.delete(key);
      peer.retire();
    }
  }

  /** One target for each address of the URL. A name without addresses gets one that cannot connect. */
  #targetsOf(url: string): PeerTarget[] {
    const resolver = this.#resolverOf(url);
    if (!resolver?.addresses.length) return [{ url, resolver }];
    return resolver.addresses.map((address) => ({ url, resolver, address }));
  }

  #resolverOf(url: string): Resolver | undefined {
    const hostname = hostnameOf(url);
    if (hostname === undefined) return undefined;
    const resolver =
      this.#resolvers.get(hostname) ?? new Resolver(hostname, this.logger, () => this.#rebalance());
    this.#resolvers.set(hostname, resolver);
    return resolver;
  }

  #peerOf(target: PeerTarget, upstream: Upstream): Peer {
    const { name, config, credentials } = upstream;
    const settings = [
      name,
      target.url,
      target.address,
      config.connectTimeout,
      config.tls?.serverName,
      credentials,
    ];
    const key = createHash('sha256').update(JSON.stringify(settings)).digest('base64');
    const peer = this.#peers.get(key) ?? new Peer(target, upstream, this.logger);
    this.#peers.set(key, peer);
    return peer;
  }
}

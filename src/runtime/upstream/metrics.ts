import type { Upstream } from '../../core/decision/upstreams.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { Peer } from './peer.js';
import type { Pools } from './pools.js';

/** Reports the health of upstreams, until `signal` aborts. No label holds an address, because those come and go. */
export function registerUpstreamMetrics(
  metrics: Metrics,
  signal: AbortSignal,
  pools: Pools,
  upstreams: () => Iterable<Upstream>,
): void {
  const countPeers = (isCounted: (peer: Peer) => boolean) => () =>
    [...upstreams()].map((upstream) => ({
      labels: { upstream: upstream.name },
      value: pools.of(upstream).peers.filter((peer) => peer.hasAddress && isCounted(peer)).length,
    }));
  metrics.gauge('upstream_addresses', 'The addresses that an upstream has.').readFrom(
    signal,
    countPeers(() => true),
  );
  metrics
    .gauge('upstream_ejected_addresses', 'The addresses that were ejected, and have not answered since.')
    .readFrom(
      signal,
      countPeers(({ ejectedUntil }) => ejectedUntil > 0),
    );
  metrics
    .gauge('upstream_lookup_failing', "1 while an upstream's name cannot be looked up.")
    .readFrom(signal, () =>
      [...upstreams()].flatMap((upstream) =>
        pools.resolversOf([upstream]).map(({ hostname, error }) => ({
          labels: { upstream: upstream.name, host: hostname },
          value: Number(error !== undefined),
        })),
      ),
    );
}

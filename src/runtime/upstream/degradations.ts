import type { Upstream } from '../../core/decision/upstreams.js';
import { type Degradations, type Finding, RECENT_MS } from '../telemetry/degradations.js';
import type { Peer } from './peer.js';
import type { Pools } from './pools.js';

const MAX_NAMED_PEERS = 3;

/** Registers what can go wrong with upstreams. */
export function watchUpstreams(
  degradations: Degradations,
  pools: Pools,
  upstreams: () => Iterable<Upstream>,
): void {
  const ejections = (areAllEjected: boolean): Finding[] =>
    [...upstreams()].flatMap((upstream) => {
      const { peers } = pools.of(upstream);
      const ejected = peers.filter(isOut);
      if (ejected.length === 0 || (ejected.length === peers.length) !== areAllEjected) return [];
      const { name } = upstream;
      const statement = areAllEjected
        ? `No address of the upstream ${name} answers`
        : `The upstream ${name} has ${ejected.length} of its ${peers.length} addresses ejected`;
      return { subject: name, message: `${statement}: ${namesOf(ejected)}.` };
    });
  degradations.watch('upstream-down', 'error', () => ejections(true));
  degradations.watch('upstream-ejected', 'warning', () => ejections(false));
  degradations.watch('upstream-lookup-failing', 'warning', () =>
    pools
      .resolversOf(upstreams())
      .flatMap(({ hostname, error }) =>
        error ? { subject: hostname, message: `${hostname} cannot be looked up: ${error.message}.` } : [],
      ),
  );
}

/**
 * A peer is out until it answers again. One that gets no more requests, like the canary of a rollout that was
 * rolled back, never would, so its ejection counts only for a while.
 */
function isOut({ hasAddress, ejectedUntil }: Peer): boolean {
  return !hasAddress || (ejectedUntil > 0 && performance.now() - ejectedUntil < RECENT_MS);
}

function namesOf(peers: readonly Peer[]): string {
  const names = peers
    .slice(0, MAX_NAMED_PEERS)
    .map(({ host, target: { address } }) => (address ? `${host} at ${address.address}` : host));
  return names.join(', ') + (peers.length > names.length ? ` and ${peers.length - names.length} more` : '');
}

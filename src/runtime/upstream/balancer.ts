import type { Peer } from './peer.js';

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

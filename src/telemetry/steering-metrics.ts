import type { Snapshot } from '../decision/snapshot.js';
import type { RolloutView } from '../steering/types.js';
import type { Metrics } from './metrics.js';

const STATES = ['running', 'holding', 'paused', 'rolled-back', 'completed'];

export function watchSteering(
  metrics: Metrics,
  signal: AbortSignal,
  read: () => { overridden: Snapshot['overridden']; rollouts: readonly RolloutView[] },
): void {
  metrics.flagOverrides.readFrom(signal, () =>
    [...read().overridden.flags].map((flag) => ({ labels: { flag }, value: 1 })),
  );
  metrics.segmentOverrides.readFrom(signal, () =>
    [...read().overridden.segments].map((segment) => ({ labels: { segment }, value: 1 })),
  );
  metrics.rolloutPercent.readFrom(signal, () =>
    read().rollouts.map(({ flag, percent }) => ({ labels: { flag }, value: percent })),
  );
  metrics.rolloutState.readFrom(signal, () =>
    read().rollouts.flatMap(({ flag, status, holding }) => {
      const present = status === 'running' && holding ? 'holding' : status;
      return STATES.map((state) => ({ labels: { flag, state }, value: Number(state === present) }));
    }),
  );
}

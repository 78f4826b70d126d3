import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { RolloutView } from './types.js';

const STATES = ['running', 'holding', 'paused', 'rolled-back', 'completed'];

/** Reports overrides and rollouts, until `signal` aborts. */
export function registerSteeringMetrics(
  metrics: Metrics,
  signal: AbortSignal,
  read: () => { overridden: Snapshot['overridden']; rollouts: readonly RolloutView[] },
): void {
  metrics
    .gauge('flag_overridden', '1 for a flag that differs from the config file.')
    .readFrom(signal, () => [...read().overridden.flags].map((flag) => ({ labels: { flag }, value: 1 })));
  metrics
    .gauge('segment_overridden', '1 for a segment that differs from the config file.')
    .readFrom(signal, () =>
      [...read().overridden.segments].map((segment) => ({ labels: { segment }, value: 1 })),
    );
  metrics
    .gauge('rollout_percent', "The share of consumers on a rollout's new side.")
    .readFrom(signal, () =>
      read().rollouts.map(({ flag, percent }) => ({ labels: { flag }, value: percent })),
    );
  metrics.gauge('rollout_state', '1 for the state that a rollout is in.').readFrom(signal, () =>
    read().rollouts.flatMap(({ flag, status, holding }) => {
      const current = status === 'running' && holding ? 'holding' : status;
      return STATES.map((state) => ({ labels: { flag, state }, value: Number(state === current) }));
    }),
  );
}

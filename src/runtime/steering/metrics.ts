import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { Steering } from './steering.js';

const STATES = ['running', 'holding', 'paused', 'rolled-back', 'completed'];

/** Reports the store, overrides and rollouts, until `signal` aborts. */
export function registerSteeringMetrics(
  metrics: Metrics,
  signal: AbortSignal,
  gateway: { readonly snapshot: Snapshot; readonly steering: Steering; readonly store: unknown },
): void {
  const { steering } = gateway;
  const ofStore = (field: 'isHealthy' | 'isLoaded') => () =>
    gateway.store ? [{ labels: {}, value: Number(steering.storeStatus[field]) }] : [];
  metrics
    .gauge('store_up', '1 while the state store can be used.', Math.min)
    .readFrom(signal, ofStore('isHealthy'));
  metrics
    .gauge('store_loaded', '1 once overrides and rollouts have been read from the store.', Math.min)
    .readFrom(signal, ofStore('isLoaded'));
  metrics
    .gauge('flag_overridden', '1 for a flag that differs from the config file.')
    .readFrom(signal, () =>
      [...gateway.snapshot.overridden.flags].map((flag) => ({ labels: { flag }, value: 1 })),
    );
  metrics
    .gauge('segment_overridden', '1 for a segment that differs from the config file.')
    .readFrom(signal, () =>
      [...gateway.snapshot.overridden.segments].map((segment) => ({ labels: { segment }, value: 1 })),
    );
  metrics
    .gauge('override_conflict', '1 for an override that hides an edit of the file, or names what it dropped.')
    .readFrom(signal, () => steering.conflicts.map(({ kind, key }) => ({ labels: { kind, key }, value: 1 })));
  metrics
    .gauge('rollout_percent', "The share of consumers on a rollout's new side.")
    .readFrom(signal, () =>
      steering.rollouts.list().map(({ flag, percent }) => ({ labels: { flag }, value: percent })),
    );
  metrics.gauge('rollout_state', '1 for the state that a rollout is in.').readFrom(signal, () =>
    steering.rollouts.list().flatMap(({ flag, status, holding }) => {
      const current = status === 'running' && holding ? 'holding' : status;
      return STATES.map((state) => ({ labels: { flag, state }, value: Number(state === current) }));
    }),
  );
}

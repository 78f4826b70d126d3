import type { Metrics } from '../telemetry/metrics.js';
import type { SourceStatus } from './status.js';

/** Reports the freshness of remote rule sources, until `signal` aborts. */
export function registerSourceMetrics(
  metrics: Metrics,
  signal: AbortSignal,
  statuses: () => readonly SourceStatus[],
): void {
  metrics
    .gauge('rules_age_seconds', "Time since a remote source's rules were last known to be current.")
    .readFrom(signal, () =>
      statuses().flatMap(({ name, ageSeconds: value }) =>
        value === undefined ? [] : { labels: { source: name }, value },
      ),
    );
  metrics
    .gauge('rules_stale', "1 while a remote source's rules are stale or missing.")
    .readFrom(signal, () =>
      statuses().map(({ name, state }) => ({ labels: { source: name }, value: Number(state !== 'fresh') })),
    );
}

/** Reports the freshness of the keys at a `jwks` URL, until `signal` aborts. */
export function registerKeyMetrics(
  metrics: Metrics,
  signal: AbortSignal,
  status: () => SourceStatus | undefined,
): void {
  metrics.gauge('jwks_stale', '1 while the keys of a JWKS URL are stale or missing.').readFrom(signal, () => {
    const state = status()?.state;
    return state === undefined ? [] : [{ labels: {}, value: Number(state !== 'fresh') }];
  });
}

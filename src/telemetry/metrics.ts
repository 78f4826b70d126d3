import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Metric, Registry } from 'prom-client';
import type { Decision } from '../decision/decision.js';
import type { Outcome } from '../rules/rule-set.js';
import type { Change } from '../shape/change-set.js';
import type { SourceStatus } from '../sources/status.js';
import type { Version } from '../versions/version.js';
import { Counter, DurationHistogram, type Durations, Gauge } from './series.js';

/** The label value where a route, version or upstream does not apply. */
export const NONE = 'none';

interface RouteCells {
  readonly version: string;
  readonly upstream: string;
  readonly status: number | string;
  readonly requests: { count: number };
  readonly duration: Durations;
}

const byRegistry = new WeakMap<Registry, Metrics>();

export class Metrics {
  readonly requests = counter('requests_total', 'Requests answered.', [
    'route',
    'version',
    'upstream',
    'status',
  ]);
  readonly duration = new DurationHistogram(
    'versiongate_request_duration_seconds',
    'Time from request to the end of the response.',
    ['route', 'version', 'upstream'],
  );
  readonly evaluations = counter('flag_evaluations_total', 'Flag evaluations.', [
    'flag',
    'variation',
    'reason',
  ]);
  readonly deprecated = counter('deprecated_requests_total', 'Requests at a deprecated version.', [
    'route',
    'version',
  ]);
  readonly changes = counter('changes_applied_total', 'Changes applied to a request or a response.', [
    'change',
    'direction',
  ]);
  readonly reshapeFailures = counter('reshape_failures_total', 'Bodies that could not be reshaped.', [
    'route',
    'direction',
    'reason',
  ]);
  readonly invalid = counter('metadata_invalid_total', 'Values that were not of their type.', ['attribute']);
  readonly upstreamErrors = counter('upstream_errors_total', 'Upstream requests that failed.', [
    'upstream',
    'code',
  ]);

  readonly held = new Gauge('versiongate_held_bytes', 'Bytes of bodies held for reshaping.');

  readonly reloads = counter('config_reloads_total', 'Attempts to load the config again.', ['result']);
  readonly rulesAge = new Gauge(
    'versiongate_rules_age_seconds',
    "Time since a remote source's rules were last known to be current.",
    Math.max,
  );
  readonly rulesStale = new Gauge(
    'versiongate_rules_stale',
    "1 while a remote source's rules are stale or missing.",
    Math.max,
  );
  readonly sunsets = new Gauge(
    'versiongate_version_sunset_timestamp_seconds',
    "A version's sunset, in Unix time.",
    Math.min,
  );

  readonly flagOverrides = new Gauge(
    'versiongate_flag_overridden',
    '1 for a flag that differs from the config file.',
    Math.max,
  );
  readonly segmentOverrides = new Gauge(
    'versiongate_segment_overridden',
    '1 for a segment that differs from the config file.',
    Math.max,
  );
  readonly rolloutPercent = new Gauge(
    'versiongate_rollout_percent',
    "The share of consumers on a rollout's new side.",
    Math.max,
  );
  readonly rolloutState = new Gauge(
    'versiongate_rollout_state',
    '1 for the state that a rollout is in.',
    Math.max,
  );

  /** Short cuts past the look-up by labels, which with thousands of series misses the CPU's cache at each step. */
  readonly #ofOutcome = new WeakMap<Outcome, { count: number }>();
  readonly #lastOnRoute = new Map<string, RouteCells>();

  /** Gates that share a registry share its series: a name can be registered only once. */
  static of(registry: Registry): Metrics {
    let metrics = byRegistry.get(registry);
    if (!metrics || !registry.getSingleMetric(metrics.requests.name)) {
      metrics = new Metrics(registry);
      byRegistry.set(registry, metrics);
    }
    return metrics;
  }

  private constructor(readonly registry: Registry) {
    for (const series of Object.values(this)) {
      if (series !== registry) registry.registerMetric(series as unknown as Metric);
    }
  }

  countRequest(
    decision: Decision | undefined,
    route: string,
    upstream: string,
    status: number | string,
    seconds: number,
  ): void {
    const version = decision?.version?.label ?? NONE;
    let last = this.#lastOnRoute.get(route);
    if (last?.version !== version || last.upstream !== upstream || last.status !== status) {
      const requests = this.requests.of(route, version, upstream, status);
      last = { version, upstream, status, requests, duration: this.duration.of(route, version, upstream) };
      this.#lastOnRoute.set(route, last);
    }
    last.requests.count++;
    last.duration.observe(seconds);
    if (!decision) return;
    if (decision.version?.isDeprecated(Date.now())) this.deprecated.of(route, version).count++;
    for (const attribute of decision.reading.invalid) this.invalid.of(attribute).count++;
    for (const outcome of decision.outcomes) this.countEvaluation(outcome);
  }

  countEvaluation(outcome: Outcome): void {
    let cell = this.#ofOutcome.get(outcome);
    if (!cell) {
      cell = this.evaluations.of(outcome.flag ?? NONE, outcome.variation, outcome.reason.kind);
      this.#ofOutcome.set(outcome, cell);
    }
    cell.count++;
  }

  countChanges(changes: readonly Change[], direction: 'request' | 'response'): void {
    for (const { id } of changes) this.changes.of(id, direction).count++;
  }

  watchSources(signal: AbortSignal, statuses: () => readonly SourceStatus[]): void {
    this.rulesAge.readFrom(signal, () =>
      statuses().flatMap(({ name, ageSeconds: value }) =>
        value === undefined ? [] : { labels: { source: name }, value },
      ),
    );
    this.rulesStale.readFrom(signal, () =>
      statuses().map(({ name, state }) => ({ labels: { source: name }, value: Number(state !== 'fresh') })),
    );
  }

  watchSunsets(signal: AbortSignal, versions: () => readonly Version[]): void {
    this.sunsets.readFrom(signal, () =>
      versions().flatMap(({ label, config: { sunset } }) =>
        sunset === undefined ? [] : { labels: { version: label }, value: sunset / 1000 },
      ),
    );
  }

  /** Answers a Prometheus scrape. */
  async serve(_request: IncomingMessage, response: ServerResponse): Promise<void> {
    const text = await this.registry.metrics();
    response.setHeader('Content-Type', this.registry.contentType);
    response.end(text);
  }
}

function counter(name: string, help: string, labels: readonly string[]): Counter {
  return new Counter(`versiongate_${name}`, help, labels);
}

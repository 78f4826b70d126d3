import type { Metric, Registry } from 'prom-client';
import type { Decision } from '../../core/decision/decision.js';
import type { Outcome } from '../../core/rules/rule-set.js';
import type { Change } from '../../core/shape/change-set.js';
import type { Version } from '../../core/versions/version.js';
import { type Combine, Counter, DurationHistogram, type Durations, Gauge } from './series.js';

/** The label value where a route, version or upstream does not apply. */
export const NONE = 'none';

interface RouteSeries {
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
  readonly alterations = counter('changes_altered_total', 'Bodies that a change really altered.', [
    'change',
    'direction',
  ]);
  readonly reshapeFailures = counter('reshape_failures_total', 'Bodies that could not be reshaped.', [
    'route',
    'direction',
    'reason',
  ]);
  readonly unreshaped = counter(
    'unreshaped_bodies_total',
    'Bodies that changes or links apply to, but that passed as they were.',
    ['route', 'direction', 'type'],
  );
  readonly invalid = counter('metadata_invalid_total', 'Values that were not of their type.', ['attribute']);
  readonly upstreamErrors = counter('upstream_errors_total', 'Upstream requests that failed.', [
    'upstream',
    'code',
  ]);

  readonly held = new Gauge('versiongate_held_bytes', 'Bytes of bodies held for reshaping.');

  readonly reloads = counter('config_reloads_total', 'Attempts to load the config again.', ['result']);
  readonly sunsets = new Gauge(
    'versiongate_version_sunset_timestamp_seconds',
    "A version's sunset, in Unix time.",
    Math.min,
  );

  /**
   * Caches the series of an outcome, as #lastSeriesByRoute does for a route. With thousands of series, a
   * look-up by labels misses the CPU's cache at each label.
   */
  readonly #seriesByOutcome = new WeakMap<Outcome, { count: number }>();
  readonly #featureMetrics = new Map<string, Gauge | Counter | DurationHistogram>();
  readonly #lastSeriesByRoute = new Map<string, RouteSeries>();

  /**
   * The metrics of a registry. Gates that share a registry share these, because a name can be registered only
   * once.
   */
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

  /** Registers a feature's own gauge. Gates that share a registry get the same one, and `combine` joins their values. */
  gauge(name: string, help: string, combine: Combine = Math.max): Gauge {
    return this.#register(new Gauge(`versiongate_${name}`, help, combine));
  }

  /** Registers a feature's own counter. */
  counter(name: string, help: string, labels: readonly string[]): Counter {
    return this.#register(counter(name, help, labels));
  }

  /** Registers a feature's own histogram of seconds. */
  histogram(name: string, help: string, labels: readonly string[]): DurationHistogram {
    return this.#register(new DurationHistogram(`versiongate_${name}`, help, labels));
  }

  #register<Series extends Gauge | Counter | DurationHistogram>(series: Series): Series {
    const known = this.#featureMetrics.get(series.name);
    if (known) return known as Series;
    this.#featureMetrics.set(series.name, series);
    this.registry.registerMetric(series as unknown as Metric);
    return series;
  }

  countRequest(
    decision: Decision | undefined,
    route: string,
    upstream: string,
    status: number | string,
    seconds: number,
  ): void {
    const version = decision?.version?.label ?? NONE;
    let last = this.#lastSeriesByRoute.get(route);
    if (last?.version !== version || last.upstream !== upstream || last.status !== status) {
      const requests = this.requests.of(route, version, upstream, status);
      last = { version, upstream, status, requests, duration: this.duration.of(route, version, upstream) };
      this.#lastSeriesByRoute.set(route, last);
    }
    last.requests.count++;
    last.duration.observe(seconds);
    if (!decision) return;
    if (decision.version?.isDeprecated(Date.now())) this.deprecated.of(route, version).count++;
    for (const attribute of decision.requestMetadata.invalid) this.invalid.of(attribute).count++;
    for (const outcome of decision.outcomes) this.countEvaluation(outcome);
  }

  countEvaluation(outcome: Outcome): void {
    let cell = this.#seriesByOutcome.get(outcome);
    if (!cell) {
      cell = this.evaluations.of(outcome.flag ?? NONE, outcome.variation, outcome.reason.kind);
      this.#seriesByOutcome.set(outcome, cell);
    }
    cell.count++;
  }

  countChanges(
    applied: readonly Change[],
    altered: readonly Change[],
    direction: 'request' | 'response',
  ): void {
    for (const { id } of applied) this.changes.of(id, direction).count++;
    for (const { id } of altered) this.alterations.of(id, direction).count++;
  }

  watchSunsets(signal: AbortSignal, versions: () => readonly Version[]): void {
    this.sunsets.readFrom(signal, () =>
      versions().flatMap(({ label, config: { sunset } }) =>
        sunset === undefined ? [] : { labels: { version: label }, value: sunset / 1000 },
      ),
    );
  }
}

function counter(name: string, help: string, labels: readonly string[]): Counter {
  return new Counter(`versiongate_${name}`, help, labels);
}

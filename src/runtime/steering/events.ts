import { type CustomMetric, MODEL_METRICS } from '../../core/decision/custom-metrics.js';
import type { Decision } from '../../core/decision/decision.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { RequestObserver, RequestResult } from '../pipeline/observer.js';
import type { Logger } from '../telemetry/logger.js';
import { type Metrics, NONE } from '../telemetry/metrics.js';
import type { Counter } from '../telemetry/series.js';
import { IgnoredEvents } from './ignored-events.js';
import { parseEvents } from './parse-events.js';
import type { Rollouts } from './rollouts/rollouts.js';
import type { IgnoredEvent } from './types.js';

/** Sums of values up to this size stay finite and exact enough in every store. */
export const MAX_EVENT_VALUE = 1e15;

interface EventsHost {
  readonly snapshot: Snapshot;
  readonly metrics: Metrics;
  readonly logger: Logger;
}

/** Takes events from every source, finds the metrics that count them, and passes them on to the rollouts. */
export class Events implements RequestObserver {
  readonly #total: Counter;
  readonly #ignored: IgnoredEvents;

  constructor(
    private readonly gateway: EventsHost,
    private readonly rollouts: Rollouts,
  ) {
    const help = 'Events of a metric, by the variation that their consumer was served.';
    this.#total = gateway.metrics.counter('events_total', help, ['metric', 'flag', 'variation']);
    this.#ignored = new IgnoredEvents(gateway.metrics, gateway.logger);
  }

  /** `source` is the consumer's key, or the request in which the event happened. Returns whether a metric names it. */
  track(source: string | Decision, event: string, value?: unknown): boolean {
    const metrics = this.gateway.snapshot.customMetrics.byEvent.get(event);
    if (!metrics) this.#ignored.add(event, 'unknown');
    const number = typeof value === 'number' && Math.abs(value) <= MAX_EVENT_VALUE ? value : undefined;
    for (const metric of metrics ?? []) {
      if (typeof source !== 'string' && metric.isOnRoute?.(source) === false) continue;
      if (typeof source === 'string' && metric.isOnRoute) this.#ignored.add(event, 'no-request');
      else if (number === undefined && (metric.measure === 'average' || metric.measure === 'sum'))
        this.#ignored.add(event, 'no-value');
      else this.#record(source, metric, number);
    }
    return metrics !== undefined;
  }

  /** Takes a figure of a built-in metric, for a request whose model `flag` chose. A rate's figure is 1 or 0. */
  report(decision: Decision, flag: string, metric: keyof typeof MODEL_METRICS, value: number): void {
    if (value >= 0 && value <= MAX_EVENT_VALUE) this.#record(decision, MODEL_METRICS[metric], value, flag);
  }

  ignored(): IgnoredEvent[] {
    return this.#ignored.list([...this.gateway.snapshot.customMetrics.byEvent.keys()]);
  }

  onRequest(decision: Decision, { status, events }: RequestResult): void {
    if (events) for (const header of events) this.#trackHeader(decision, header);
    const { ofStatuses } = decision.snapshot.customMetrics;
    if (ofStatuses.length === 0 || typeof status !== 'number' || decision.isPreflight) return;
    const [exact, statusClass] = [String(status), `${Math.floor(status / 100)}xx`];
    for (const metric of ofStatuses) {
      const isMatch = metric.statuses.includes(exact) || metric.statuses.includes(statusClass);
      if ((isMatch || metric.isRate) && metric.isOnRoute?.(decision) !== false)
        this.#record(decision, metric, Number(isMatch));
    }
  }

  onUnrouted(decision: Decision, result: RequestResult): void {
    this.onRequest(decision, result);
  }

  #trackHeader(decision: Decision, header: string): void {
    const events = parseEvents(header);
    if (!events) this.#ignored.add(header, 'malformed-header');
    for (const [event, value] of events ?? []) this.track(decision, event, value);
  }

  #record(
    source: string | Decision,
    metric: CustomMetric,
    value: number | undefined,
    modelFlag?: string,
  ): void {
    const onPlaced = (flag: string, variation = NONE): void => {
      if (!metric.isRate || value === 1) this.#total.of(metric.name, flag, variation).count++;
    };
    const isTaken = this.rollouts.record(source, { metric, value, at: Date.now(), onPlaced }, modelFlag);
    if (!isTaken) onPlaced(NONE);
  }
}

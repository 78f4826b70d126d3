import { LRUCache } from 'lru-cache';
import { likelyMeant } from '../../config/place.js';
import type { Logger } from '../telemetry/logger.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { Counter } from '../telemetry/series.js';
import type { IgnoredEvent } from './types.js';

const MAX_LISTED = 100;
const MAX_NAME_LENGTH = 200;

const EXPLANATIONS: Record<IgnoredEvent['reason'], string> = {
  unknown: 'No metric names this event.',
  'no-value': 'Its metric is an average or a sum, and the event has no number.',
  'no-request': 'Its metric has a route, and the event came outside a request.',
  'malformed-header':
    'The header is no RFC 8941 dictionary, like "checkout-completed=19.99, signed-up". Keys are in lower case.',
};

/** Counts the events that no metric could use, and lists the latest kinds, so that a typo can be found. */
export class IgnoredEvents {
  readonly #listed = new LRUCache<string, Pick<IgnoredEvent, 'event' | 'reason' | 'count' | 'lastSeenAt'>>({
    max: MAX_LISTED,
  });
  readonly #total: Counter;

  constructor(
    metrics: Metrics,
    private readonly logger: Logger,
  ) {
    this.#total = metrics.counter('events_ignored_total', 'Events that no metric could use.', ['reason']);
  }

  add(name: string, reason: IgnoredEvent['reason']): void {
    this.#total.of(reason).count++;
    const event = name.slice(0, MAX_NAME_LENGTH);
    const key = `${reason} ${event}`;
    const count = (this.#listed.get(key)?.count ?? 0) + 1;
    // A full list logs no more, so that endless new names cannot flood the log.
    if (count === 1 && this.#listed.size < MAX_LISTED)
      this.logger.warn({ event, problem: EXPLANATIONS[reason] }, 'an event is ignored');
    this.#listed.set(key, { event, reason, count, lastSeenAt: Date.now() });
  }

  /** Most frequent first. `known` are the events that metrics name. */
  list(known: readonly string[]): IgnoredEvent[] {
    return [...this.#listed.values()]
      .sort((a, b) => b.count - a.count)
      .map((entry) => {
        const meant = entry.reason === 'unknown' ? likelyMeant(entry.event, known) : undefined;
        const hint =
          meant === undefined || meant === entry.event ? '' : ` Did you mean ${JSON.stringify(meant)}?`;
        return { ...entry, message: EXPLANATIONS[entry.reason] + hint };
      });
  }
}

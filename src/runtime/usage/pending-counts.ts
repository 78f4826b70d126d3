import type { Outcome } from '../../core/rules/rule-set.js';
import type { Change } from '../../core/shape/change-set.js';
import type { Tally } from '../state/store.js';
import type { ConsumerLimiter } from './consumer-limiter.js';
import { type Consumer, OTHER } from './tables.js';

/** The requests of one consumer on one route, at one version and from one client. */
export class Row implements Tally {
  count = 0;
  last: number;

  constructor(
    readonly version: string,
    readonly clientType: string,
    readonly clientVersion: string,
    public first: number,
    /** The same consumer's next row on this route. */
    readonly next: Row | undefined,
  ) {
    this.last = first;
  }
}

export interface UsageLabels {
  version: string;
  route: string;
  consumer: Consumer;
  clientType: string;
  clientVersion: string;
}

/**
 * How many more rows may be created before the next write. All pending days share one budget, so that memory
 * stays bounded through a long outage of the store.
 */
export interface RowBudget {
  rows: number;
  readonly maxConsumers: number;
}

/** One day's counts that are not yet in the store. Counting a caller who is already here allocates nothing. */
export class PendingCounts {
  readonly routes = new Map<string, Map<Consumer, Row>>();
  readonly outcomes = new Map<Outcome, Tally>();
  readonly changes = new Map<Change, Tally>();
  readonly ranOnBody = new Map<Change, Tally>();
  readonly alteredBody = new Map<Change, Tally>();

  constructor(
    readonly day: number,
    private readonly limiter: ConsumerLimiter,
  ) {}

  countCall(labels: UsageLabels, now: number, budget: RowBudget): void {
    let consumers = this.routes.get(labels.route);
    if (!consumers) {
      consumers = new Map();
      this.routes.set(labels.route, consumers);
    }
    const row =
      findRow(consumers.get(labels.consumer), labels.version, labels.clientType, labels.clientVersion) ??
      this.#rowFor(consumers, labels, now, budget);
    row.count++;
    row.last = now;
  }

  /**
   * Finds or creates a row within the caps. Once the budget is spent, a request still counts for its version,
   * but under the consumer `OTHER`.
   */
  #rowFor(consumers: Map<Consumer, Row>, labels: UsageLabels, now: number, budget: RowBudget): Row {
    const consumer = budget.rows > 0 ? this.limiter.consumer(labels.consumer, budget.maxConsumers) : OTHER;
    const client =
      consumer === OTHER
        ? { type: '', version: '' }
        : this.limiter.register(consumer, labels.clientType, labels.clientVersion);
    const first = consumers.get(consumer);
    const known = findRow(first, labels.version, client.type, client.version);
    if (known) return known;
    const row = new Row(labels.version, client.type, client.version, now, first);
    consumers.set(consumer, row);
    budget.rows--;
    return row;
  }
}

function findRow(
  first: Row | undefined,
  version: string,
  clientType: string,
  clientVersion: string,
): Row | undefined {
  let row = first;
  while (
    row &&
    (row.version !== version || row.clientType !== clientType || row.clientVersion !== clientVersion)
  )
    row = row.next;
  return row;
}

export function increment<Key>(tallies: Map<Key, Tally>, key: Key, now: number): void {
  const tally = tallies.get(key);
  if (!tally) {
    tallies.set(key, { count: 1, first: now, last: now });
    return;
  }
  tally.count++;
  tally.last = now;
}

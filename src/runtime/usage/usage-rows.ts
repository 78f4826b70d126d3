import type { Tally } from '../state/store.js';
import { ConsumerLimiter } from './consumer-limiter.js';
import { type Consumer, OTHER, type UsageKey } from './tables.js';

export interface UsageLabels {
  version: string;
  route: string;
  consumer: Consumer;
  clientType: string;
  clientVersion: string;
}

/** The requests of one consumer on one route, at one version and from one client, since the last write. */
export class Row implements Tally {
  count = 0;
  first = Number.NaN;
  last = Number.NaN;

  constructor(
    /** The row's key in the store. */
    readonly key: string,
    readonly version: string,
    readonly clientType: string,
    readonly clientVersion: string,
    /** The same consumer's next row on this route. */
    readonly next: Row | undefined,
  ) {}
}

/**
 * How many more rows may be created before the next write. All pending days share one budget, so that memory
 * stays bounded through a long outage of the store.
 */
export interface RowBudget {
  rows: number;
  readonly maxConsumers: number;
}

/**
 * One day's rows, found by their labels. They are used again after a write: rows that lived for just one would each
 * reach V8's old generation, and cause a full collection every few seconds.
 */
export class UsageRows {
  size = 0;
  readonly #routes = new Map<string, Map<Consumer, Row>>();

  constructor(readonly limiter = new ConsumerLimiter()) {}

  /** Finding the row of a caller who is already here allocates nothing. */
  rowFor(labels: UsageLabels, budget: RowBudget): Row {
    let consumers = this.#routes.get(labels.route);
    if (!consumers) {
      consumers = new Map();
      this.#routes.set(labels.route, consumers);
    }
    return (
      findRow(consumers.get(labels.consumer), labels.version, labels.clientType, labels.clientVersion) ??
      this.#rowWithinCaps(consumers, labels, budget)
    );
  }

  /** Once the budget is spent, a request still counts for its version, but under the consumer `OTHER`. */
  #rowWithinCaps(consumers: Map<Consumer, Row>, labels: UsageLabels, budget: RowBudget): Row {
    const { version, route } = labels;
    const consumer = budget.rows > 0 ? this.limiter.consumer(labels.consumer, budget.maxConsumers) : OTHER;
    const client =
      consumer === OTHER
        ? { type: '', version: '' }
        : this.limiter.register(consumer, labels.clientType, labels.clientVersion);
    const first = consumers.get(consumer);
    const known = findRow(first, version, client.type, client.version);
    if (known) return known;
    const key: UsageKey = [version, route, consumer, client.type, client.version];
    const row = new Row(JSON.stringify(key), version, client.type, client.version, first);
    consumers.set(consumer, row);
    this.size++;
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

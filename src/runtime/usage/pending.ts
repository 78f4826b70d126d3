import type { Outcome } from '../../core/rules/rule-set.js';
import type { Change } from '../../core/shape/change-set.js';
import type { Tally } from '../state/store.js';
import type { ConsumerLimiter } from './consumer-limiter.js';
import { type Consumer, OTHER } from './tables.js';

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

export interface UsageKey {
  version: string;
  route: string;
  consumer: Consumer;
  clientType: string;
  clientVersion: string;
}

/** Rows that may still be made before the next write. Pendings share it, so that an outage cannot grow them. */
export interface Room {
  rows: number;
  readonly maxConsumers: number;
}

/** One day's counts that are not yet in the store. Counting a caller who is already here allocates nothing. */
export class Pending {
  readonly routes = new Map<string, Map<Consumer, Row>>();
  readonly outcomes = new Map<Outcome, Tally>();
  readonly changes = new Map<Change, Tally>();

  constructor(
    readonly day: number,
    private readonly limiter: ConsumerLimiter,
  ) {}

  countCall(call: UsageKey, now: number, room: Room): void {
    let consumers = this.routes.get(call.route);
    if (!consumers) {
      consumers = new Map();
      this.routes.set(call.route, consumers);
    }
    const row =
      find(consumers.get(call.consumer), call.version, call.clientType, call.clientVersion) ??
      this.#rowFor(consumers, call, now, room);
    row.count++;
    row.last = now;
  }

  /** Out of room, a request still counts for its version: only the names are given up. */
  #rowFor(consumers: Map<Consumer, Row>, call: UsageKey, now: number, room: Room): Row {
    const consumer = room.rows > 0 ? this.limiter.consumer(call.consumer, room.maxConsumers) : OTHER;
    const client =
      consumer === OTHER
        ? { type: '', version: '' }
        : this.limiter.enter(consumer, call.clientType, call.clientVersion);
    const first = consumers.get(consumer);
    const known = find(first, call.version, client.type, client.version);
    if (known) return known;
    const row = new Row(call.version, client.type, client.version, now, first);
    consumers.set(consumer, row);
    room.rows--;
    return row;
  }
}

function find(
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

export function countIn<Key>(tallies: Map<Key, Tally>, key: Key, now: number): void {
  const tally = tallies.get(key);
  if (!tally) {
    tallies.set(key, { count: 1, first: now, last: now });
    return;
  }
  tally.count++;
  tally.last = now;
}

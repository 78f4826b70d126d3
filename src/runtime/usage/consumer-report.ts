import { addTally, type Tally } from '../state/store.js';
import type { ConsumerUsage } from './report-types.js';
import { ANONYMOUS, type Consumer, type Keys, OTHER } from './tables.js';

export interface ConsumerFilter {
  /** A version in its normalised form. */
  version?: string | undefined;
  /** Part of a key, in any letter case. */
  consumer?: string | undefined;
  route?: string | undefined;
}

interface Entry extends Tally {
  readonly routes: string[];
  readonly clients: string[];
}

const MAX_LISTED = 20;

/**
 * Adds up who called each version in a window. Each day may have different consumers, so the daily cap is
 * applied again to the whole window.
 */
export class ConsumerReport {
  isCapped = false;
  readonly #byVersion = new Map<string, Map<Consumer, Entry>>();
  readonly #named = new Set<string>();
  readonly #search: string;

  constructor(
    private readonly maxConsumers: number,
    private readonly filter: ConsumerFilter,
  ) {
    this.#search = filter.consumer?.toLowerCase() ?? '';
  }

  /** Counts one stored row of usage, if it passes the filter. */
  add([version, route, consumer, clientType, clientVersion]: Keys['usage'], tally: Tally): void {
    const { filter } = this;
    if (consumer === OTHER) this.isCapped = true;
    if ((filter.version ?? version) !== version || (filter.route ?? route) !== route) return;
    if (this.#search && !keyOf(consumer).toLowerCase().includes(this.#search)) return;
    const entry = this.#entry(version, this.#applyCap(consumer), tally);
    addTally(entry, tally);
    addToList(entry.routes, route);
    addToList(entry.clients, `${clientType} ${clientVersion}`.trim());
  }

  /** One page of a version's consumers, busiest first. */
  page(
    version: string,
    offset: number,
    limit: number,
  ): { consumerCount: number; consumers: ConsumerUsage[] } {
    const all = [...(this.#byVersion.get(version) ?? [])];
    all.sort(([a, one], [b, other]) => other.count - one.count || (keyOf(a) < keyOf(b) ? -1 : 1));
    const consumers = all.slice(offset, offset + limit).map(
      ([consumer, { count, first, last, routes, clients }]): ConsumerUsage => ({
        key: keyOf(consumer),
        ...(typeof consumer !== 'string' && { group: groupOf(consumer) }),
        requests: count,
        firstSeen: new Date(first).toISOString(),
        lastSeen: new Date(last).toISOString(),
        routes: routes.sort(),
        clients: clients.sort(),
      }),
    );
    return { consumerCount: all.length, consumers };
  }

  #applyCap(consumer: Consumer): Consumer {
    if (typeof consumer !== 'string' || this.#named.has(consumer)) return consumer;
    if (this.#named.size < this.maxConsumers) return this.#named.add(consumer) && consumer;
    this.isCapped = true;
    return OTHER;
  }

  #entry(version: string, consumer: Consumer, { first, last }: Tally): Entry {
    const entries = this.#byVersion.get(version) ?? new Map<Consumer, Entry>();
    const entry = entries.get(consumer) ?? { count: 0, first, last, routes: [], clients: [] };
    this.#byVersion.set(version, entries.set(consumer, entry));
    return entry;
  }
}

function groupOf(consumer: Exclude<Consumer, string>): 'anonymous' | 'other' {
  return consumer === ANONYMOUS ? 'anonymous' : 'other';
}

function keyOf(consumer: Consumer): string {
  return typeof consumer === 'string' ? consumer : groupOf(consumer);
}

function addToList(items: string[], item: string): void {
  if (item !== '' && items.length < MAX_LISTED && !items.includes(item)) items.push(item);
}

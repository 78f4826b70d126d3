import { randomUUID } from 'node:crypto';
import { addTally, type Batch, type Store, type Tally } from '../../state/store.js';

/** The most consumers that one step follows. Later ones are left out of both sides alike, which keeps the sample fair. */
export const MAX_CONSUMERS = 100_000;

/** The events of one consumer, for one metric. */
export interface Figures {
  count: number;
  sum: number;
}

/** What a step knows of one consumer. */
export interface Consumer {
  /** The variation that it was last served. Undefined only while a table is being read. */
  variation: string | undefined;
  /** Whether the rollout chose that variation. Those whom a target or another rule serves are no random sample. */
  isSampled: boolean;
  /** When it was first served in this step, and when it got `variation`. */
  firstServedAt: number;
  switchedAt: number;
  /** By `figuresKey`. */
  figures: Map<string, Figures> | undefined;
}

/** The key of a stored row. `id` is a hash of the consumer's key. */
type RowKey =
  | [id: string, variation: string, kind: 'sampled' | 'targeted']
  | [id: string, variation: string, kind: keyof Figures, metricKey: string];

/** Figures are kept by variation, so that they do not follow a consumer who is moved to the other side. */
export function figuresKey(metricKey: string, variation: string): string {
  return `${metricKey} ${variation}`;
}

/** The consumers that one step of a rollout has served on any replica, with their events. */
export class StepConsumers {
  byId = new Map<string, Consumer>();
  #unsent = new Map<string, Tally>();
  #unconfirmed: Batch | undefined;

  constructor(readonly table: string) {}

  serve(id: string, variation: string, isSampled: boolean, now: number): void {
    const known = this.byId.get(id);
    if (known ? known.variation === variation && known.isSampled === isSampled : this.isFull) return;
    // Replicas' clocks differ, and what this one serves now must outrank what it has read.
    const at = Math.max(now, (known?.switchedAt ?? 0) + 1);
    this.#add([id, variation, isSampled ? 'sampled' : 'targeted'], 1, at);
  }

  count(id: string, variation: string, metricKey: string, value: number | undefined, now: number): void {
    this.#add([id, variation, 'count', metricKey], 1, now);
    if (value) this.#add([id, variation, 'sum', metricKey], value, now);
  }

  get isFull(): boolean {
    return this.byId.size >= MAX_CONSUMERS;
  }

  /** Sends this replica's new rows. After a failure, the next call sends the same batch again. */
  async write(store: Store): Promise<void> {
    if (this.#unconfirmed) await store.add(this.#unconfirmed);
    this.#unconfirmed = undefined;
    if (this.#unsent.size === 0) return;
    this.#unconfirmed = { id: randomUUID(), tables: new Map([[this.table, this.#unsent]]) };
    this.#unsent = new Map();
    await store.add(this.#unconfirmed);
    this.#unconfirmed = undefined;
  }

  /** Takes in the rows of all replicas. Call it only after a `write` that succeeded. */
  async read(store: Store): Promise<void> {
    const byId = new Map<string, Consumer>();
    for await (const rows of store.rows(this.table))
      for (const [key, tally] of rows) applyRow(byId, JSON.parse(key), tally);
    for (const [key, tally] of this.#unsent) applyRow(byId, JSON.parse(key), tally);
    this.byId = byId;
  }

  #add(key: RowKey, count: number, now: number): void {
    const tally = { count, first: now, last: now };
    applyRow(this.byId, key, tally);
    const text = JSON.stringify(key);
    const unsent = this.#unsent.get(text);
    if (unsent) addTally(unsent, tally);
    else this.#unsent.set(text, tally);
  }
}

function applyRow(byId: Map<string, Consumer>, key: RowKey, { count, first, last }: Tally): void {
  const [id, variation] = key;
  let consumer = byId.get(id);
  if (!consumer) {
    consumer = {
      variation: undefined,
      isSampled: false,
      firstServedAt: Infinity,
      switchedAt: 0,
      figures: undefined,
    };
    byId.set(id, consumer);
  }
  if (key.length === 4) {
    const name = figuresKey(key[3], variation);
    const figures = consumer.figures?.get(name) ?? { count: 0, sum: 0 };
    figures[key[2]] += count;
    consumer.figures = (consumer.figures ?? new Map()).set(name, figures);
    return;
  }
  consumer.firstServedAt = Math.min(consumer.firstServedAt, first);
  if (last < consumer.switchedAt) return;
  consumer.variation = variation;
  consumer.isSampled = key[2] === 'sampled';
  consumer.switchedAt = last;
}

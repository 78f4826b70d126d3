import { randomUUID } from 'node:crypto';
import { DAY_MS } from '../../config/schema/usage.js';
import type { Batch, Store, Tally } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { MORE } from './noise.js';
import { type RequestIds, saveRequestIds } from './request-ids.js';
import { addRow, isOfSameRoute, type RowKey, readTable, TABLE_PREFIX } from './tables.js';

const WRITE_AFTER_MS = 2000;
/** The most `field` rows of one route that name a path. Noise has as many again, so it cannot crowd out the rest. */
const MAX_FIELDS = 200;
/** How long the table of a route that is no longer compared is kept. */
const KEPT_MS = 7 * DAY_MS;

interface PendingRow {
  readonly key: RowKey;
  readonly tally: Tally;
  requestId: string | undefined;
}

/** Bounds the paths of a table. */
class PathLimit {
  readonly #differences = new Set<string>();
  readonly #noise = new Set<string>();

  /** `key`, or the row in which it is counted if the table is full. */
  admit(key: RowKey): RowKey {
    if (key[0] === 'result') return key;
    const [, version, , kind, noise] = key;
    const known = noise ? this.#noise : this.#differences;
    const text = JSON.stringify(key);
    if (known.size < MAX_FIELDS) known.add(text);
    return known.has(text) ? key : ['field', version, MORE.path, kind, noise, ''];
  }
}

/** Counts results in memory, and writes them to the store soon after, each exactly once. */
export class ResultWriter {
  #pending = new Map<string, { limit: PathLimit; rows: Map<string, PendingRow> }>();
  /** A batch whose write was not confirmed. It is retried unchanged, and the store recognises a repeat by its id. */
  #unconfirmed: Batch | undefined;
  #unsavedIds: RequestIds = {};
  /** The tables of the current config, until the others have been dropped. */
  #toKeep: readonly string[] | undefined;
  #writing: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #isFailing = false;
  #isClosed = false;

  constructor(
    private readonly store: Store,
    private readonly logger: Logger,
  ) {}

  count(table: string, named: RowKey, requestId?: string): void {
    const now = Date.now();
    const pending = this.#pending.get(table) ?? { limit: new PathLimit(), rows: new Map() };
    this.#pending.set(table, pending);
    const key = pending.limit.admit(named);
    const text = JSON.stringify(key);
    const row = pending.rows.get(text) ?? { key, tally: { count: 0, first: now, last: now } };
    pending.rows.set(text, row);
    row.tally.count++;
    row.tally.last = now;
    row.requestId = requestId;
    this.#schedule();
  }

  /** Drops the earlier tables of the routes that now have `tables`, and those that nothing has added to for long. */
  keepOnly(tables: readonly string[]): void {
    for (const table of this.#pending.keys()) if (!tables.includes(table)) this.#pending.delete(table);
    this.#toKeep = tables;
    void this.flush();
  }

  /** Forgets all results in these tables. Rejects if the store cannot be written. */
  reset(tables: readonly string[]): Promise<void> {
    return this.#enqueue(async () => {
      await this.#write();
      for (const table of tables) await this.store.drop(table);
    });
  }

  /** Writes all that has been counted. Never rejects: on failure it keeps the counts, and tries again later. */
  flush(): Promise<void> {
    return this.#enqueue(() => this.#write()).then(
      () => {
        this.#isFailing = false;
      },
      (error: Error) => {
        if (!this.#isFailing) this.logger.error({ problem: error.message }, 'comparisons cannot be stored');
        this.#isFailing = true;
        this.#schedule();
      },
    );
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    return this.flush();
  }

  #schedule(): void {
    if (this.#timer || this.#isClosed) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      void this.flush();
    }, WRITE_AFTER_MS).unref();
  }

  #enqueue(write: () => Promise<void>): Promise<void> {
    const written = this.#writing.then(write);
    this.#writing = written.catch(() => {});
    return written;
  }

  async #write(): Promise<void> {
    await this.#confirm();
    if (this.#pending.size > 0) this.#unconfirmed = await this.#nextBatch();
    await this.#confirm();
    const toKeep = this.#toKeep;
    if (toKeep) await this.#dropOutdated(toKeep);
    if (this.#toKeep === toKeep) this.#toKeep = undefined;
    if (Object.keys(this.#unsavedIds).length === 0) return;
    if (await saveRequestIds(this.store, this.#unsavedIds)) this.#unsavedIds = {};
    else this.#schedule();
  }

  async #confirm(): Promise<void> {
    if (this.#unconfirmed) await this.store.add(this.#unconfirmed);
    this.#unconfirmed = undefined;
  }

  async #nextBatch(): Promise<Batch> {
    // The limit starts from the stored rows, so that it holds across replicas and restarts.
    const limits = new Map<string, PathLimit>();
    for (const [table, { rows }] of this.#pending) {
      const limit = new PathLimit();
      limits.set(table, limit);
      if ([...rows.values()].every(({ key }) => key[0] === 'result')) continue;
      for (const key of (await readTable(this.store, table)).keys()) limit.admit(JSON.parse(key));
    }
    const tables = new Map<string, Map<string, Tally>>();
    for (const [table, limit] of limits) {
      const tallies = new Map<string, Tally>();
      for (const { key, tally, requestId } of this.#pending.get(table)?.rows.values() ?? []) {
        const text = JSON.stringify(limit.admit(key));
        addRow(tallies, text, tally);
        if (requestId === undefined) continue;
        this.#unsavedIds[table] ??= {};
        this.#unsavedIds[table][text] = [requestId, tally.last];
      }
      this.#pending.delete(table);
      tables.set(table, tallies);
    }
    return { id: randomUUID(), tables };
  }

  async #dropOutdated(current: readonly string[]): Promise<void> {
    for (const table of await this.store.tables()) {
      if (!table.startsWith(TABLE_PREFIX) || current.includes(table)) continue;
      const isOutdated =
        current.some((each) => isOfSameRoute(table, each)) ||
        [...(await readTable(this.store, table)).values()].every(({ last }) => last < Date.now() - KEPT_MS);
      if (isOutdated) await this.store.drop(table);
    }
  }
}

import { randomUUID } from 'node:crypto';
import { readdir, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { Logger } from '../telemetry/logger.js';
import { DirectoryLock } from './directory-lock.js';
import { ifMissing, replaceFile } from './files.js';
import { type Entry, toEntry } from './rows.js';
import { checkFormat, FORMAT, StateError } from './state-error.js';
import type { Batch, Store, StoreOptions } from './store.js';
import { TableFile } from './table-file.js';
import { readLines } from './table-lines.js';

const TABLE_SUFFIX = '.jsonl';
const SCRATCH_PREFIX = '.merging-';

/**
 * A store in a directory, with one file for each document and table. One process at a time may write to it.
 */
export class DirectoryStore implements Store {
  readonly #lock: DirectoryLock;
  readonly #tables = new LRUCache<string, TableFile>({ max: 16 });
  #lastWrite: Promise<unknown> = Promise.resolve();
  #compaction: { table: string; stop: AbortController; done: Promise<void> } | undefined;
  #isWritable: boolean;

  static async open(directory: string, { logger, readOnly = false }: StoreOptions): Promise<DirectoryStore> {
    const store = new DirectoryStore(directory, logger, readOnly);
    try {
      await (readOnly ? store.#hasFormat() : store.#ensureLocked());
    } catch (error) {
      if (error instanceof StateError) throw error;
      logger.error({ directory, problem: (error as Error).message }, 'the state directory cannot be used');
    }
    return store;
  }

  private constructor(
    private readonly directory: string,
    private readonly logger: Logger,
    readOnly: boolean,
  ) {
    this.#lock = new DirectoryLock(directory);
    this.#isWritable = !readOnly;
  }

  read(name: string): Promise<string | undefined> {
    return readFile(this.#documentPath(name), 'utf8').catch(ifMissing);
  }

  write(name: string, text: string): Promise<void> {
    return this.#enqueueWrite(() => replaceFile(this.#documentPath(name), text));
  }

  swap(name: string, expected: string | undefined, text: string): Promise<boolean> {
    return this.#enqueueWrite(async () => {
      if ((await this.read(name)) !== expected) return false;
      await replaceFile(this.#documentPath(name), text);
      return true;
    });
  }

  async setAside(name: string): Promise<string> {
    const aside = `${this.#documentPath(name)}.corrupt-${Date.now()}`;
    await this.#enqueueWrite(() => rename(this.#documentPath(name), aside));
    return aside;
  }

  add({ id, tables }: Batch): Promise<void> {
    return this.#enqueueWrite(async () => {
      for (const [table, tallies] of tables) {
        if (tallies.size === 0) continue;
        const file = this.#tables.get(table) ?? (await TableFile.open(this.#tablePath(table)));
        this.#tables.set(table, file);
        await file.append(id, tallies);
        if (!file.needsCompaction || this.#compaction || !this.#isWritable) continue;
        const stop = new AbortController();
        this.#compaction = { table, stop, done: this.#compact(table, file, stop.signal) };
      }
    });
  }

  async *rows(table: string): AsyncGenerator<Entry[]> {
    for await (const [{ rows }] of readLines(this.#tablePath(table))) if (rows) yield rows.map(toEntry);
  }

  async tables(): Promise<string[]> {
    const names = (await readdir(this.directory).catch(ifMissing)) ?? [];
    return names
      .filter((name) => name.endsWith(TABLE_SUFFIX))
      .map((name) => name.slice(0, -TABLE_SUFFIX.length));
  }

  drop(table: string): Promise<void> {
    return this.#enqueueWrite(async () => {
      if (this.#compaction?.table === table) this.#compaction.stop.abort();
      this.#tables.delete(table);
      await rm(this.#tablePath(table), { force: true });
    });
  }

  async close(): Promise<void> {
    this.#isWritable = false;
    this.#compaction?.stop.abort();
    await Promise.all([this.#lastWrite, this.#compaction?.done]);
    await this.#lock.release();
  }

  #documentPath(name: string): string {
    return join(this.directory, `${name}.json`);
  }

  #tablePath(table: string): string {
    return join(this.directory, `${table}${TABLE_SUFFIX}`);
  }

  /** Runs writes one at a time, each with the directory lock held. */
  #enqueueWrite<T>(write: () => Promise<T>): Promise<T> {
    if (!this.#isWritable) return Promise.reject(new Error('the state is not open for writing'));
    const written = this.#lastWrite.then(() => this.#ensureLocked()).then(write);
    this.#lastWrite = written.catch(() => {});
    return written;
  }

  /**
   * Acquires the lock unless it is held. Runs before every write, so a directory that was unusable at
   * start-up is used once it works.
   */
  async #ensureLocked(): Promise<void> {
    if (await this.#lock.isHeld()) return;
    this.#compaction?.stop.abort();
    this.#tables.clear();
    const hasFormat = await this.#hasFormat();
    await this.#lock.acquire();
    try {
      for (const name of await readdir(this.directory))
        if (name.startsWith(SCRATCH_PREFIX))
          await rm(join(this.directory, name), { recursive: true, force: true });
      if (!hasFormat) await replaceFile(join(this.directory, 'format'), `${FORMAT}\n`);
    } catch (error) {
      await this.#lock.release();
      throw error;
    }
  }

  /** Whether the directory has a format file. Throws if it names a format that this release cannot read. */
  async #hasFormat(): Promise<boolean> {
    const format = (await readFile(join(this.directory, 'format'), 'utf8').catch(ifMissing))?.trim();
    if (format) checkFormat(format, `the state directory ${this.directory}`);
    return Boolean(format);
  }

  async #compact(table: string, file: TableFile, signal: AbortSignal): Promise<void> {
    const scratch = join(this.directory, `${SCRATCH_PREFIX}${randomUUID()}`);
    try {
      await this.#enqueueWrite(await file.merge(scratch, signal));
    } catch (error) {
      const problem = (error as Error).message;
      if (!signal.aborted) this.logger.warn({ table, problem }, 'a table could not be compacted');
    }
    await rm(scratch, { recursive: true, force: true }).catch(() => {});
    this.#compaction = undefined;
  }
}

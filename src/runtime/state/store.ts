import type { Logger } from '../telemetry/logger.js';

/** How often something happened, and when first and last, in epoch milliseconds. */
export interface Tally {
  count: number;
  first: number;
  last: number;
}

/** Distinct keys with their tallies, in the same order each time that they are read. */
export interface Tallies extends Iterable<readonly [key: string, tally: Readonly<Tally>]> {
  readonly size: number;
}

/** Tallies to add, by table and then by key. Table names are `[a-z0-9-]+`; keys are any text. */
export interface Batch {
  /** Unique across replicas and restarts. A writer sends a batch again, unchanged, until it is accepted. */
  readonly id: string;
  readonly tables: ReadonlyMap<string, Tallies>;
}

export interface StoreOptions {
  readonly logger: Logger;
  /** A read-only store takes no lock, so it can be opened beside a running gateway. */
  readonly readOnly?: boolean;
}

/**
 * Keeps documents and tables of tallies across restarts. No request waits for the store. During an outage,
 * calls reject promptly and are not queued.
 */
export interface Store {
  /** A document's text, or undefined if there is none. */
  read(name: string): Promise<string | undefined>;
  /**
   * A document's first bytes, or '' if there is none. A shared store has this to make polling for changes
   * cheap.
   */
  peek?(name: string, bytes: number): Promise<string>;
  /** Replaces a document whole: after a crash it is the old one or the new one. */
  write(name: string, text: string): Promise<void>;
  /** Compare-and-swap: writes durably if the document still equals `expected`, and returns whether it did. */
  swap(name: string, expected: string | undefined, text: string): Promise<boolean>;
  /** Renames a corrupt document so that it is kept but no longer read. Returns its new location. */
  setAside(name: string): Promise<string>;

  /** Adds a batch's tallies to the stored ones. A batch counts exactly once, however often it is retried. */
  add(batch: Batch): Promise<void>;
  /** A table's rows, in chunks. A key may occur more than once; the reader adds up its tallies. */
  rows(table: string): AsyncIterable<readonly (readonly [key: string, tally: Tally])[]>;
  tables(): Promise<string[]>;
  drop(table: string): Promise<void>;

  close(): Promise<void>;
}

export function addTally(sum: Tally, { count, first, last }: Readonly<Tally>): void {
  sum.count += count;
  sum.first = Math.min(sum.first, first);
  sum.last = Math.max(sum.last, last);
}

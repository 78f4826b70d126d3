import type { Logger } from '../telemetry/logger.js';

/** How often something happened, and when first and last, in epoch milliseconds. */
export interface Tally {
  count: number;
  first: number;
  last: number;
}

/** Tallies to add, by table and then by key. Table names are `[a-z0-9-]+`; keys are any text. */
export interface Batch {
  /** Unique across replicas and restarts. A writer sends a batch again, unchanged, until it is accepted. */
  readonly id: string;
  readonly tables: ReadonlyMap<string, ReadonlyMap<string, Readonly<Tally>>>;
}

export interface StoreOptions {
  readonly logger: Logger;
  /** Takes no lock and writes nothing, so it can be used beside a running gateway. */
  readonly readOnly?: boolean;
}

/** Where the gateway keeps what must outlive it. No request waits for it. A call that cannot succeed soon rejects. */
export interface Store {
  /** A document's text, or undefined if there is none. */
  read(name: string): Promise<string | undefined>;
  /** The start of a document, or '' if there is none. Only a store that others write to needs it. */
  peek?(name: string, bytes: number): Promise<string>;
  /** Replaces a document whole: after a crash it is the old one or the new one. */
  write(name: string, text: string): Promise<void>;
  /** Writes, durably, only if the document still reads `expected`. Of replicas that race, one wins. */
  swap(name: string, expected: string | undefined, text: string): Promise<boolean>;
  /** Moves a document that cannot be used out of the way, and says where to. Nothing is lost. */
  setAside(name: string): Promise<string>;

  /** Adds counts, and widens first and last. However often it is tried, a batch counts exactly once. */
  add(batch: Batch): Promise<void>;
  /** A table's rows, some at a time. A key may come more than once, with parts of its tally that add up. */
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

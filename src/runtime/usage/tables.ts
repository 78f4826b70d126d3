import { DAY_MS } from '../../config/schema/usage.js';
import type { Store, Tally } from '../state/store.js';

/*
 * The stored form of usage: a `usage` and a `summary` table for each UTC day, keyed by the JSON arrays below.
 */

export const ANONYMOUS = null;
export const OTHER = 0;

/**
 * A consumer's key, or one of two groups. The groups are not strings, so that no key can collide with them.
 */
export type Consumer = string | typeof ANONYMOUS | typeof OTHER;

export type UsageKey = [
  version: string,
  route: string,
  consumer: Consumer,
  clientType: string,
  clientVersion: string,
];

export type SummaryKey =
  | [kind: 'version', version: string, hour: number]
  /**
   * A gateway has had this version in its config since `start`. A row without `start` covers all runs of its
   * day.
   */
  | [kind: 'watched', version: string, start?: number]
  | [kind: 'change', id: string]
  /** Requests in which the change ran on a body, and those in which it altered one. */
  | [kind: 'ran' | 'altered', id: string]
  | [kind: 'evaluated', flag: string, variation: string]
  /** When the flag had the definition with this digest. */
  | [kind: 'flag', flag: string, digest: string];

export interface Keys {
  usage: UsageKey;
  summary: SummaryKey;
}

export const HOUR_MS = 3_600_000;

export function dayOf(time: number): number {
  return Math.floor(time / DAY_MS);
}

export function tableOf(kind: keyof Keys, day: number): string {
  return `${kind}-${new Date(day * DAY_MS).toISOString().slice(0, 10)}`;
}

/** The day of a usage table. NaN for any other. */
export function dayOfTable(table: string): number {
  return dayOf(Date.parse(/^(?:usage|summary)-(\d{4}-\d\d-\d\d)$/.exec(table)?.[1] ?? ''));
}

/** Visits the rows that were last added to at `since` or later, oldest day first. */
export async function visitRows<Kind extends keyof Keys>(
  store: Store,
  kind: Kind,
  since: number,
  visit: (key: Keys[Kind], tally: Tally) => void,
): Promise<void> {
  const tables = (await store.tables()).filter(
    (table) => table.startsWith(kind) && dayOfTable(table) >= dayOf(since),
  );
  for (const table of tables.sort()) {
    for await (const rows of store.rows(table)) {
      for (const [key, tally] of rows) if (tally.last >= since) visit(JSON.parse(key), tally);
    }
  }
}

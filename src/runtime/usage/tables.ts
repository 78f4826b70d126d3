import { DAY_MS } from '../../config/schema/usage.js';
import type { Store, Tally } from '../state/store.js';

/* What is stored: two tables for each UTC day, whose keys are these JSON arrays. */

export const ANONYMOUS = null;
export const OTHER = 0;

/** The groups are no strings, so that no consumer can pass for one. */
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
  /** A gateway has been running with this version in its config since `start`. Rows without it span a day's runs. */
  | [kind: 'watched', version: string, start?: number]
  | [kind: 'change', id: string]
  | [kind: 'evaluated', flag: string, variation: string]
  /** The flag had this content. */
  | [kind: 'flag', flag: string, digest: string];

interface Keys {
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

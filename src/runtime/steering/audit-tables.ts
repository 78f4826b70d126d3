import type { Store } from '../state/store.js';
import type { AuditEntry } from './types.js';

const PREFIX = 'audit-';

/** Copies an entry to its month's table. The entry is the row's key, so a repeat adds no second row. */
export function archiveEntry(store: Store, entry: AuditEntry): Promise<void> {
  const row = new Map([[JSON.stringify(entry), { count: 1, first: entry.date, last: entry.date }]]);
  const table = PREFIX + new Date(entry.date).toISOString().slice(0, 7);
  return store.add({ id: entry.id, tables: new Map([[table, row]]) });
}

/** The newest `limit` wanted entries, newest first. `lastEntry` is the one that may not be archived yet. */
export async function readEntries(
  store: Store,
  lastEntry: AuditEntry | undefined,
  isWanted: (entry: AuditEntry) => boolean,
  limit: number,
): Promise<AuditEntry[]> {
  const found = new Map(lastEntry && isWanted(lastEntry) ? [[lastEntry.id, lastEntry]] : []);
  const newest = (): AuditEntry[] => [...found.values()].sort((a, b) => b.date - a.date).slice(0, limit);
  const months = (await store.tables())
    .filter((table) => table.startsWith(PREFIX))
    .sort()
    .reverse();
  for (const month of months) {
    if (found.size >= limit) break;
    for await (const rows of store.rows(month)) {
      for (const entry of rows.map(([text]): AuditEntry => JSON.parse(text)).filter(isWanted))
        found.set(entry.id, entry);
      const kept = new Set(newest());
      for (const entry of found.values()) if (!kept.has(entry)) found.delete(entry.id);
    }
  }
  return newest();
}

import { z } from 'zod';
import type { Store } from '../state/store.js';

const DOCUMENT = 'comparisons';
const FORMAT = 1;

const documentSchema = z.object({
  format: z.literal(FORMAT),
  tables: z.record(z.string(), z.record(z.string(), z.tuple([z.string(), z.number()]))),
});

/** By table and then by row: the latest request id, and its time. */
export type RequestIds = z.output<typeof documentSchema>['tables'];

/** A document that cannot be read counts as empty: the next differences fill it again. */
function parse(text: string | undefined): RequestIds {
  try {
    return documentSchema.parse(JSON.parse(text ?? '')).tables;
  } catch {
    return {};
  }
}

export async function readRequestIds(store: Store): Promise<RequestIds> {
  return parse(await store.read(DOCUMENT));
}

/** Joins `latest` with the stored ids, and forgets those of dropped tables. False if another replica wrote meanwhile. */
export async function saveRequestIds(store: Store, latest: RequestIds): Promise<boolean> {
  const [text, existing] = await Promise.all([store.read(DOCUMENT), store.tables()]);
  const ids = parse(text);
  for (const [table, rows] of Object.entries(latest)) {
    const stored = ids[table] ?? {};
    for (const [key, row] of Object.entries(rows)) if (row[1] >= (stored[key]?.[1] ?? 0)) stored[key] = row;
    ids[table] = stored;
  }
  const tables = Object.fromEntries(Object.entries(ids).filter(([table]) => existing.includes(table)));
  return store.swap(DOCUMENT, text, JSON.stringify({ format: FORMAT, tables }));
}

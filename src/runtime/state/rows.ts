import type { Tallies, Tally } from './store.js';

export type Entry = readonly [key: string, tally: Tally];
export type Row = [key: string, count: number, first: number, last: number];

/** Rows are written in chunks of this size, so that no write blocks the event loop or Redis for long. */
const CHUNK_ROWS = 1000;

/** The same tallies always give the same chunks, so a retry can tell which ones were written. */
export function* chunksOf(tallies: Tallies): Generator<Row[]> {
  let chunk: Row[] = [];
  for (const [key, { count, first, last }] of tallies) {
    if (chunk.push([key, count, first, last]) < CHUNK_ROWS) continue;
    yield chunk;
    chunk = [];
  }
  if (chunk.length > 0) yield chunk;
}

export function toEntry([key, count, first, last]: Row): Entry {
  return [key, { count, first, last }];
}

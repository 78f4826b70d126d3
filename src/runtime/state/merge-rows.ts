import { appendFile, rm } from 'node:fs/promises';
import { OWNER_ONLY } from './files.js';
import { chunksOf, type Row, toEntry } from './rows.js';
import { addTally, type Tally } from './store.js';
import { readLines, toText } from './table-lines.js';

const PARTITION_BYTES = 1024 * 1024;
const MAX_KEYS_IN_MEMORY = 10_000;

/**
 * Sums the rows in a file's first `size` bytes by key. If there are too many keys to hold in memory, the sums so far are
 * partitioned by hash into temporary files named after `scratch`, and each partition is then summed on its own.
 */
export async function* mergeRows(
  path: string,
  size: number,
  scratch: string,
  signal: AbortSignal,
): AsyncGenerator<Row[]> {
  const partitions = Array.from(
    { length: Math.ceil(size / PARTITION_BYTES) },
    (_, index) => `${scratch}-${index}`,
  );
  const sums = new Map<string, Tally>();
  let hasSpilled = false;
  for await (const [{ rows = [] }] of readLines(path, size)) {
    signal.throwIfAborted();
    addRows(sums, rows);
    if (sums.size < MAX_KEYS_IN_MEMORY) continue;
    await spill(sums, partitions);
    hasSpilled = true;
  }
  if (!hasSpilled) {
    yield* chunksOf(sums);
    return;
  }
  await spill(sums, partitions);
  for (const partition of partitions) {
    signal.throwIfAborted();
    for await (const [{ rows = [] }] of readLines(partition)) addRows(sums, rows);
    yield* chunksOf(sums);
    sums.clear();
    await rm(partition, { force: true });
  }
}

function addRows(sums: Map<string, Tally>, rows: readonly Row[]): void {
  for (const row of rows) {
    const [key, tally] = toEntry(row);
    const sum = sums.get(key);
    if (sum) addTally(sum, tally);
    else sums.set(key, tally);
  }
}

/** Moves the sums from memory to the ends of the partitions' files. */
async function spill(sums: Map<string, Tally>, paths: readonly string[]): Promise<void> {
  const partitions = paths.map((path) => ({ path, rows: [] as Row[] }));
  for (const rows of chunksOf(sums))
    for (const row of rows) partitions[hash(row[0]) % partitions.length]?.rows.push(row);
  sums.clear();
  for (const { path, rows } of partitions)
    if (rows.length > 0) await appendFile(path, toText({ rows }), { mode: OWNER_ONLY });
}

/** FNV-1a. */
function hash(key: string): number {
  let value = 0x811c9dc5;
  for (let index = 0; index < key.length; index++)
    value = Math.imul(value ^ key.charCodeAt(index), 0x01000193);
  return value >>> 0;
}

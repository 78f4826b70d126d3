import { appendFile, rm } from 'node:fs/promises';
import { OWNER_ONLY } from './files.js';
import { chunksOf, type Row, toEntry } from './rows.js';
import { addTally, type Tally } from './store.js';
import { readLines, toText } from './table-lines.js';

const PARTITION_BYTES = 1024 * 1024;
const BUFFERED_ROWS = 10_000;

/**
 * Sums the rows in a file's first `size` bytes by key. To bound memory, the rows are first partitioned by
 * hash into temporary files named after `scratch`, and each partition is summed on its own.
 */
export async function* mergeRows(
  path: string,
  size: number,
  scratch: string,
  signal: AbortSignal,
): AsyncGenerator<Row[]> {
  const partitions = Array.from({ length: Math.ceil(size / PARTITION_BYTES) }, (_, index) => ({
    path: `${scratch}-${index}`,
    rows: [] as Row[],
  }));
  let buffered = 0;
  const spill = async (): Promise<void> => {
    for (const { path, rows } of partitions)
      if (rows.length > 0) await appendFile(path, toText({ rows: rows.splice(0) }), { mode: OWNER_ONLY });
    buffered = 0;
  };

  for await (const [{ rows = [] }] of readLines(path, size)) {
    signal.throwIfAborted();
    for (const row of rows) partitions[hash(row[0]) % partitions.length]?.rows.push(row);
    buffered += rows.length;
    if (buffered >= BUFFERED_ROWS) await spill();
  }
  await spill();
  for (const partition of partitions) {
    signal.throwIfAborted();
    yield* chunksOf(await sumsIn(partition.path));
    await rm(partition.path, { force: true });
  }
}

async function sumsIn(path: string): Promise<Map<string, Tally>> {
  const sums = new Map<string, Tally>();
  for await (const [{ rows = [] }] of readLines(path)) {
    for (const [key, tally] of rows.map(toEntry)) {
      const sum = sums.get(key);
      if (sum) addTally(sum, tally);
      else sums.set(key, tally);
    }
  }
  return sums;
}

/** FNV-1a. */
function hash(key: string): number {
  let value = 0x811c9dc5;
  for (let index = 0; index < key.length; index++)
    value = Math.imul(value ^ key.charCodeAt(index), 0x01000193);
  return value >>> 0;
}

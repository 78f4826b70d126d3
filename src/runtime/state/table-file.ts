import { createReadStream } from 'node:fs';
import { mkdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing, moveDurably, replaceFile, withFile } from './files.js';
import { mergeRows } from './merge-rows.js';
import { chunksOf } from './rows.js';
import type { Tallies } from './store.js';
import { HEADER, readLines, toText } from './table-lines.js';

/**
 * How many chunk ids are kept to recognise a retry. Only the latest batch is ever retried, and this is ten
 * times the chunks of the largest batch.
 */
const REMEMBERED_CHUNKS = 2000;
const COMPACTION_GROWTH = 3;
const COMPACTION_SLACK_BYTES = 1024 * 1024;

/**
 * Appends to one table's file and compacts it. Calls must not overlap, except that `merge` may run beside
 * `append`.
 */
export class TableFile {
  readonly #writtenChunks = new Set<string>();
  #mergedSize = 0;
  #size = 0;

  private constructor(private readonly path: string) {}

  static async open(path: string): Promise<TableFile> {
    const table = new TableFile(path);
    for await (const [{ chunk, merged }, end] of readLines(path)) {
      if (merged) table.#mergedSize = end;
      for (const name of merged ?? (chunk ? [chunk] : [])) table.#remember(name);
    }
    return table;
  }

  get needsCompaction(): boolean {
    return this.#size > COMPACTION_GROWTH * this.#mergedSize + COMPACTION_SLACK_BYTES;
  }

  async append(batchId: string, tallies: Tallies): Promise<void> {
    if (!(await stat(this.path).catch(ifMissing))) await replaceFile(this.path, HEADER);
    await withFile(this.path, 'a', async (file) => {
      let index = 0;
      for (const rows of chunksOf(tallies)) {
        const chunk = `${batchId}/${index++}`;
        if (this.#writtenChunks.has(chunk)) continue;
        // The leading newline ends a line that a crash left incomplete. Truncating that line instead could
        // make a concurrent reader see parts of two lines as one.
        await file.appendFile(`\n${JSON.stringify({ chunk, rows })}`);
        this.#remember(chunk);
      }
      await file.appendFile('\n');
      await file.datasync();
      this.#size = (await file.stat()).size;
    });
  }

  /**
   * Writes a compacted copy in `scratch` while appends go on. Returns a function that adds the rows appended
   * meanwhile and replaces the table's file with the copy.
   */
  async merge(scratch: string, signal: AbortSignal): Promise<() => Promise<void>> {
    const size = this.#size;
    const merged = [...this.#writtenChunks];
    // If this compaction fails, do not try again until the file has grown further.
    this.#mergedSize = size / 2;
    const draft = join(scratch, 'rows');
    await mkdir(scratch);
    const mergedSize = await withFile(draft, 'w', async (file) => {
      await file.appendFile(HEADER);
      for await (const rows of mergeRows(this.path, size, draft, signal))
        await file.appendFile(toText({ rows }));
      await file.appendFile(toText({ merged }));
      await file.datasync();
      return (await file.stat()).size;
    });
    return async () => {
      signal.throwIfAborted();
      await withFile(draft, 'a', async (file) => {
        for await (const block of createReadStream(this.path, { start: size })) await file.appendFile(block);
        await file.datasync();
      });
      await moveDurably(draft, this.path);
      this.#size += mergedSize - size;
      this.#mergedSize = mergedSize;
    };
  }

  #remember(chunk: string): void {
    this.#writtenChunks.add(chunk);
    if (this.#writtenChunks.size > REMEMBERED_CHUNKS)
      this.#writtenChunks.delete(this.#writtenChunks.values().next().value as string);
  }
}

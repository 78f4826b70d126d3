import { createReadStream } from 'node:fs';
import { mkdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing, moveDurably, replaceFile, withFile } from './files.js';
import { mergeRows } from './merge-rows.js';
import { chunksOf } from './rows.js';
import type { Tally } from './store.js';
import { HEADER, readLines, toText } from './table-lines.js';

/** Ten times the chunks of the largest batch. Only a writer's latest batch is ever tried again. */
const REMEMBERED_CHUNKS = 2000;
const GROWTH = 3;
const SLACK_BYTES = 1024 * 1024;

/** The writer's side of one table. Its calls must not overlap, except for `merge`. */
export class TableFile {
  readonly #chunks = new Set<string>();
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

  get isOvergrown(): boolean {
    return this.#size > GROWTH * this.#mergedSize + SLACK_BYTES;
  }

  async append(batchId: string, tallies: ReadonlyMap<string, Readonly<Tally>>): Promise<void> {
    if (!(await stat(this.path).catch(ifMissing))) await replaceFile(this.path, HEADER);
    await withFile(this.path, 'a', async (file) => {
      let index = 0;
      for (const rows of chunksOf(tallies)) {
        const chunk = `${batchId}/${index++}`;
        if (this.#chunks.has(chunk)) continue;
        // The newline ends a torn line. Cutting that off instead could splice two lines under a reader.
        await file.appendFile(`\n${JSON.stringify({ chunk, rows })}`);
        this.#remember(chunk);
      }
      await file.appendFile('\n');
      await file.datasync();
      this.#size = (await file.stat()).size;
    });
  }

  /** Writes a merged copy in `scratch` while appends go on. Gives the step that puts it in the table's place. */
  async merge(scratch: string, signal: AbortSignal): Promise<() => Promise<void>> {
    const size = this.#size;
    const merged = [...this.#chunks];
    // If this fails, the next try waits for more growth.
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
    this.#chunks.add(chunk);
    if (this.#chunks.size > REMEMBERED_CHUNKS)
      this.#chunks.delete(this.#chunks.values().next().value as string);
  }
}

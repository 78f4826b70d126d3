import { open } from 'node:fs/promises';
import { ifMissing } from './files.js';
import type { Row } from './rows.js';
import { checkFormat, FORMAT } from './state-error.js';

/** A line of a table's file. */
export interface Line {
  format?: number;
  rows?: Row[];
  /** The id of the chunk that the rows came from, as `<batch id>/<index>`. Compacted rows have none. */
  chunk?: string;
  /** Marks the end of the compacted rows, and lists the ids of the latest chunks that they include. */
  merged?: string[];
}

const NEWLINE = 0x0a;

export const toText = (line: Line): string => `${JSON.stringify(line)}\n`;

export const HEADER = toText({ format: FORMAT });

/** The whole lines among a file's first `size` bytes, each with the offset of its end. */
export async function* readLines(path: string, size = Infinity): AsyncGenerator<[Line, number]> {
  const file = await open(path).catch(ifMissing);
  if (!file) return;
  let pieces: Buffer[] = [];
  let offset = 0;
  for await (const block of file.createReadStream({ end: size - 1 }) as AsyncIterable<Buffer>) {
    let start = 0;
    for (let end = block.indexOf(NEWLINE); end >= 0; end = block.indexOf(NEWLINE, start)) {
      const line = parse([...pieces, block.subarray(start, end)], path);
      pieces = [];
      start = end + 1;
      if (line) yield [line, offset + start];
    }
    pieces.push(block.subarray(start));
    offset += block.length;
  }
  const last = parse(pieces, path);
  if (last) yield [last, offset];
}

/** Returns undefined for a line that a crash left incomplete: a truncated JSON object is never valid JSON. */
function parse(pieces: Buffer[], path: string): Line | undefined {
  const text = Buffer.concat(pieces).toString();
  let line: Line | undefined;
  try {
    line = text ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
  if (line?.format !== undefined) checkFormat(line.format, path);
  return line;
}

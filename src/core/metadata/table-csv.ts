import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import type { TableConfig } from '../../config/schema/metadata.js';
import { FileError } from '../../config/text-file.js';
import { BATCH, findColumn, missingColumn, type OnRow } from './table-columns.js';

const DELIMITERS = [',', ';', '\t', '|'];
const LAST_HEADER_ROW = 50;
const LENIENT: Options = {
  trim: true,
  relax_quotes: true,
  relax_column_count: true,
  record_delimiter: ['\r\n', '\n', '\r'],
};

interface Header {
  delimiter: string;
  /** From 1, as a spreadsheet counts. */
  row: number;
  /** Where it starts in the text. */
  offset: number;
  width: number;
  keyAt: number;
  valueAt: number;
}

export async function readCsv(
  table: TableConfig,
  text: string,
  onRow: OnRow,
  isSecret: boolean,
): Promise<void> {
  const { delimiter, row: headerRow, offset, width, keyAt, valueAt } = findHeader(table, text, isSecret);
  let row = headerRow - 1;
  const where = (): string => `${table.file}, row ${row}`;
  const take = (cells: string[]): void => {
    const key = ++row > headerRow && cellText(cells[keyAt]);
    if (!key) return;
    if (cells.length > width && cells.slice(width).some(cellText)) {
      throw new FileError(
        `${where()}: it has more cells than the header`,
        `Quote a value that contains ${JSON.stringify(delimiter)}.`,
      );
    }
    onRow(key, cellText(cells[valueAt]), where);
  };
  try {
    await pipeline(batchesOf(text.slice(offset)), parse({ ...LENIENT, delimiter }), sinkFor(take));
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message would quote the cell.
    throw new FileError(
      `${table.file}, row ${Number(error.records) + headerRow}: a quote is not closed, or text follows it`,
      'Mend the quotes on that line.',
    );
  }
}

/** The header is the first row that names both columns, under whichever delimiter makes it so. */
function findHeader({ file, key, column }: TableConfig, text: string, isSecret: boolean): Header {
  let nearest = { names: [] as string[], found: 0, lacks: key };
  // Each line is tried by itself: a title need not be valid CSV.
  const offsets = [
    0,
    ...Array.from(text.slice(0, BATCH).matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length),
  ];
  for (const [index, offset] of offsets.slice(0, LAST_HEADER_ROW).entries()) {
    const where = (): string => `${file}, row ${index + 1}`;
    for (const delimiter of DELIMITERS) {
      const names = firstRow(text.slice(offset, offset + BATCH), delimiter);
      const [keyAt, valueAt] = [findColumn(names, key, where), findColumn(names, column, where)];
      if (keyAt >= 0 && valueAt >= 0)
        return { delimiter, row: index + 1, offset, width: names.length, keyAt, valueAt };
      const found = keyAt >= 0 || valueAt >= 0 ? 1 : 0;
      const isNearer =
        found > nearest.found || (found === nearest.found && names.length > nearest.names.length);
      if (isNearer && names.some(Boolean)) nearest = { names, found, lacks: keyAt < 0 ? key : column };
    }
  }
  if (text.trim() === '')
    throw new FileError(`${file} is empty`, `Start it with the line "${key},${column}".`);
  throw missingColumn(file, nearest.lacks, isSecret && !nearest.found ? undefined : nearest.names);
}

function firstRow(text: string, delimiter: string): string[] {
  try {
    return parseAll(text, { ...LENIENT, delimiter, to: 1 })[0]?.map(cellText) ?? [];
  } catch (error) {
    if (error instanceof CsvError) return [];
    throw error;
  }
}

/** `="007"` is how exports keep a spreadsheet from dropping the zeros. */
function cellText(cell: string | undefined): string {
  const text = cell?.trim() ?? '';
  return text.startsWith('="') && text.endsWith('"') ? text.slice(2, -1) : text;
}

async function* batchesOf(text: string): AsyncGenerator<Buffer> {
  const bytes = Buffer.from(text);
  for (let start = 0; start < bytes.length; start += BATCH) {
    yield bytes.subarray(start, start + BATCH);
    await nextTurn();
  }
}

function sinkFor(take: (cells: string[]) => void): Writable {
  return new Writable({
    objectMode: true,
    write(cells: string[], _encoding, done): void {
      try {
        take(cells);
      } catch (error) {
        done(error as Error);
        return;
      }
      done();
    },
  });
}

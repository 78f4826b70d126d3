import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import type { TableConfig } from '../../config/schema/metadata.js';
import { FileError } from '../../config/text-file.js';
import { BATCH_LENGTH, findColumn, missingColumn, type OnRow } from './table-columns.js';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_HEADER_ROW = 50;
const LENIENT: Options = {
  trim: true,
  relax_quotes: true,
  relax_column_count: true,
  record_delimiter: ['\r\n', '\n', '\r'],
};

interface Header {
  delimiter: string;
  /** The header's row number, counted from 1 as in a spreadsheet. */
  row: number;
  /** Where the header starts in the text. */
  offset: number;
  width: number;
  keyAt: number;
  valueAt: number;
}

/** Calls `onRow` for each row below the header. Returns the delimiter. */
export async function readCsv(
  table: TableConfig,
  text: string,
  onRow: OnRow,
  isSecret: boolean,
): Promise<string> {
  const { delimiter, row: headerRow, offset, width, keyAt, valueAt } = findHeader(table, text, isSecret);
  let row = headerRow - 1;
  const where = (): string => `${table.file}, row ${row}`;
  const onCells = (cells: string[]): void => {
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
    await pipeline(batchesOf(text.slice(offset)), parse({ ...LENIENT, delimiter }), sinkFor(onCells));
    return delimiter;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message would quote the cell.
    throw new FileError(
      `${table.file}, row ${Number(error.records) + headerRow}: a quote is not closed, or text follows it`,
      'Mend the quotes on that line.',
    );
  }
}

/** Finds the header and the delimiter: the first row that names both columns under some delimiter. */
function findHeader({ file, key, column }: TableConfig, text: string, isSecret: boolean): Header {
  let nearest = { names: [] as string[], found: 0, lacks: key };
  // Parse each line by itself, because a title above the header need not be valid CSV.
  const offsets = [
    0,
    ...Array.from(text.slice(0, BATCH_LENGTH).matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length),
  ];
  for (const [index, offset] of offsets.slice(0, MAX_HEADER_ROW).entries()) {
    const where = (): string => `${file}, row ${index + 1}`;
    for (const delimiter of DELIMITERS) {
      const names = firstRow(text.slice(offset, offset + BATCH_LENGTH), delimiter);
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

/** Unwraps `="007"`, which exports write to keep a spreadsheet from dropping leading zeros. */
function cellText(cell: string | undefined): string {
  // Exports of fixed-width fields pad with NUL.
  const text = (cell?.endsWith('\0') ? cell.replaceAll('\0', '') : cell)?.trim() ?? '';
  return text.startsWith('="') && text.endsWith('"') ? text.slice(2, -1) : text;
}

async function* batchesOf(text: string): AsyncGenerator<Buffer> {
  const bytes = Buffer.from(text);
  for (let start = 0; start < bytes.length; start += BATCH_LENGTH) {
    yield bytes.subarray(start, start + BATCH_LENGTH);
    await nextTurn();
  }
}

function sinkFor(onCells: (cells: string[]) => void): Writable {
  return new Writable({
    objectMode: true,
    write(cells: string[], _encoding, done): void {
      try {
        onCells(cells);
      } catch (error) {
        done(error as Error);
        return;
      }
      done();
    },
  });
}

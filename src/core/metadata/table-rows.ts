import { setImmediate as nextTurn } from 'node:timers/promises';
import { Place } from '../../config/place.js';
import { isMapping } from '../../config/plain-data.js';
import type { TableConfig } from '../../config/schema/metadata.js';
import { FileError } from '../../config/text-file.js';
import { YamlFile } from '../../config/yaml-file.js';
import { BATCH_LENGTH, findColumn, missingColumn, type OnRow } from './table-columns.js';
import { readCsv } from './table-csv.js';
import { JsonTableError, jsonRows, type TableRow } from './table-json.js';

/**
 * JSON up to this length that fails to parse is retried as YAML. That parser is more forgiving and has better
 * errors, but is too slow for a large file.
 */
const MAX_LENIENT_JSON_LENGTH = 2 ** 18;

/**
 * Calls `onRow` with the key and the wanted column of each row. Other work goes on between batches. Returns the
 * delimiter, if the file is CSV.
 */
export async function readRows(
  table: TableConfig,
  text: string,
  onRow: OnRow,
  isSecret: boolean,
): Promise<string | undefined> {
  const { file } = table;
  if (!/\.(json|ya?ml)$/i.test(file)) return readCsv(table, text, onRow, isSecret);
  try {
    await readParsedRows(table, /\.json$/i.test(file) ? jsonRows(text) : yamlRows(file, text), onRow);
  } catch (error) {
    if (!(error instanceof JsonTableError)) throw error;
    if (text.length > MAX_LENIENT_JSON_LENGTH)
      throw new FileError(`${file}:${error.line}: ${error.message}`, 'Mend the row that starts there.');
    await readParsedRows(table, yamlRows(file, text), onRow);
  }
  return undefined;
}

function* yamlRows(file: string, text: string): Generator<TableRow> {
  const source = new YamlFile(file, text);
  const place = new Place();
  const content = source.read(place);
  const [finding] = place.findings;
  if (finding) {
    throw new FileError(`${file}:${source.locate(finding.path, true).line}: ${finding.message}`, finding.fix);
  }
  if (!Array.isArray(content) && !isMapping(content)) {
    throw new FileError(`${file} holds no table`, 'Write a list of rows, or a mapping from keys to rows.');
  }
  for (const [name, row] of Object.entries(content)) {
    yield {
      name: Array.isArray(content) ? undefined : name,
      row,
      progress: 0,
      line: () => source.locate([name]).line,
    };
  }
}

/** Reads a list of rows, a mapping of keys to rows, or a mapping of keys to values. */
async function readParsedRows(
  { file, key, column }: TableConfig,
  members: Iterable<TableRow>,
  onRow: OnRow,
): Promise<void> {
  let firstColumns: string[] | undefined;
  let hasColumn = false;
  let pauseAt = BATCH_LENGTH;
  for (const { name, row, progress, line } of members) {
    if (name === undefined && row === null) continue;
    const where = (): string => `${file}:${line()}`;
    const rowKey = name ?? cell(row, key, where) ?? undefined;
    if (rowKey === undefined)
      throw new FileError(`${where()}: the row has no ${JSON.stringify(key)}`, 'Add it.');
    const value = isMapping(row) ? cell(row, column, where) : row;
    if (value === undefined) firstColumns ??= Object.keys(row as object);
    else hasColumn = true;
    onRow(cellText(rowKey, where), cellText(value, where), where);
    if (progress < pauseAt) continue;
    pauseAt = progress + BATCH_LENGTH;
    await nextTurn();
  }
  if (firstColumns && !hasColumn) throw missingColumn(file, column, firstColumns);
}

function cell(row: unknown, column: string, where: () => string): unknown {
  if (!isMapping(row)) return undefined;
  return Object.hasOwn(row, column)
    ? row[column]
    : Object.values(row)[findColumn(Object.keys(row), column, where)];
}

function cellText(value: unknown, where: () => string): string {
  if (typeof value === 'string') return value.trim();
  const items = [value].flat();
  if (items.some((item) => isMapping(item) || Array.isArray(item))) {
    throw new FileError(`${where()}: the value is nested`, 'Write text, a number or a list of those.');
  }
  return items.join(',');
}

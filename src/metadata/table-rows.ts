import { CsvError, parse } from 'csv-parse/sync';
import { Place } from '../config/place.js';
import { isMapping } from '../config/plain-data.js';
import type { TableConfig } from '../config/schema/metadata.js';
import { FileError } from '../config/text-file.js';
import { YamlFile } from '../config/yaml-file.js';

/** `where` names the row for an error message. */
type OnRow = (key: string, value: string, where: () => string) => void;

/** Calls `onRow` with the key and the wanted column of each row. */
export function readRows(table: TableConfig, text: string, onRow: OnRow): void {
  if (/\.(json|ya?ml)$/i.test(table.file)) readStructured(table, text, onRow);
  else readCsv(table, text, onRow);
}

function readCsv({ file, key, column }: TableConfig, text: string, onRow: OnRow): void {
  let records: string[][];
  try {
    records = parse(text, { trim: true, skip_empty_lines: true, relax_column_count: true });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new FileError(`${file}: ${error.message}`, 'Mend the quotes on that line.');
  }
  const [header, ...rows] = records;
  if (!header) throw new FileError(`${file} is empty`, `Start it with the line "${key},${column}".`);
  const [keyAt, valueAt] = [key, column].map((name) => {
    if (header.includes(name)) return header.indexOf(name);
    throw new FileError(
      `${file} has no column ${JSON.stringify(name)}`,
      `Its columns are: ${header.join(', ')}.`,
    );
  }) as [number, number];
  for (const [index, row] of rows.entries()) {
    if (row[keyAt]) onRow(row[keyAt], row[valueAt] ?? '', () => `${file}, row ${index + 2}`);
  }
}

/** A list of rows, a mapping of keys to rows, or a mapping of keys to values. */
function readStructured({ file, key, column }: TableConfig, text: string, onRow: OnRow): void {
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
  const rows: unknown[] = Object.values(content);
  if (rows.length > 0 && rows.every((row) => isMapping(row) && !Object.hasOwn(row, column))) {
    const columns = Object.keys(rows[0] as object).join(', ');
    throw new FileError(`${file} has no column ${JSON.stringify(column)}`, `Its columns are: ${columns}.`);
  }
  for (const [name, row] of Object.entries(content)) {
    const where = (): string => `${file}:${source.locate([name]).line}`;
    const rowKey = Array.isArray(content) ? cell(row, key) : name;
    if (rowKey === undefined)
      throw new FileError(`${where()}: the row has no ${JSON.stringify(key)}`, 'Add it.');
    onRow(cellText(rowKey, where), cellText(isMapping(row) ? cell(row, column) : row, where), where);
  }
}

function cell(row: unknown, column: string): unknown {
  return isMapping(row) && Object.hasOwn(row, column) ? (row[column] ?? undefined) : undefined;
}

function cellText(value: unknown, where: () => string): string {
  const items = [value].flat();
  if (items.some((item) => isMapping(item) || Array.isArray(item))) {
    throw new FileError(`${where()}: the value is nested`, 'Write text, a number or a list of those.');
  }
  return items.join(',');
}

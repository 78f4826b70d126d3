import type { TableConfig } from '../../config/schema/metadata.js';
import { FileError } from '../../config/text-file.js';
import { type AttributeType, normalise } from '../rules/attribute-types.js';
import { hashSecret } from './secret.js';
import type { OnRow } from './table-columns.js';
import { TableIndex } from './table-index.js';
import { readRows } from './table-rows.js';
import { type CellProblem, ColumnSurvey } from './table-survey.js';

/**
 * Rows with equal values share one string, to save memory. This bounds how many distinct ones are tracked.
 */
const MAX_SHARED_VALUES = 10_000;

export interface Columns {
  readonly keyType: AttributeType;
  readonly valueType: AttributeType;
  readonly isSecret: boolean;
}

/** Indexes one column of a table by its key, each in the spelling that fits its cells. */
export async function loadColumn(
  table: TableConfig,
  text: string,
  columns: Columns,
): Promise<{ values: TableIndex; problems: CellProblem[] }> {
  const { keyType, valueType, isSecret } = columns;
  const keys = new ColumnSurvey(table.key, keyType, isSecret);
  const cells = new ColumnSurvey(table.column, valueType, isSecret);
  let values = new TableIndex();
  let add = indexer(values, columns);
  // Most tables need no converting, so index the rows as they are written, in the same pass. A conflict waits
  // until the spelling is known, because `1.000` and `1` may turn out to be two keys.
  let conflict: FileError | undefined;
  const survey: OnRow = (key, value, where) => {
    keys.add(key, where);
    cells.add(value, where);
    conflict ??= add(key, value, where);
  };
  const delimiter = await readRows(table, text, survey, isSecret);
  // Where the comma is the decimal mark, spreadsheets part cells with something else.
  const mayHaveDecimalComma = delimiter !== undefined && delimiter !== ',';
  const [ofKeys, ofCells] = [keys.conclude(mayHaveDecimalComma), cells.conclude(mayHaveDecimalComma)];
  if (ofKeys.spelling || ofCells.spelling) {
    values = new TableIndex();
    add = indexer(values, columns);
    conflict = undefined;
    const convert: OnRow = (key, value, where) => {
      conflict ??= add(ofKeys.spelling?.read(key) ?? key, ofCells.spelling?.read(value) ?? value, where);
    };
    await readRows(table, text, convert, isSecret);
  }
  if (conflict) throw conflict;
  return { values, problems: [...ofKeys.problems, ...ofCells.problems] };
}

/** Adds a row to an index. Returns the error, if its key already has another value. */
type AddRow = (...row: Parameters<OnRow>) => FileError | undefined;

function indexer(values: TableIndex, { keyType: type, isSecret }: Columns): AddRow {
  const shared = new Map<string, string>();
  const show = isSecret ? hashSecret : JSON.stringify;
  const add: AddRow = (written, value, where) => {
    // Keys are compared as the attribute's type, so that 2.1 finds the row of 2.1.0.
    const key = type === 'string' ? written : String(normalise(type, written) ?? written);
    const earlier = values.get(key);
    if (earlier !== undefined && earlier !== value) {
      const both = `${show(earlier)} and ${show(value)}`;
      return new FileError(
        `${where()}: the key ${show(written)} appears twice, with ${both}`,
        'Keep one row.',
      );
    }
    if (shared.size < MAX_SHARED_VALUES && !shared.has(value)) shared.set(value, value);
    values.set(key, shared.get(value) ?? value);
    // Also index the composed form (NFC): some exports write ü as u plus a combining mark, and callers do
    // not.
    return key === key.normalize() ? undefined : add(key.normalize(), value, where);
  };
  return add;
}

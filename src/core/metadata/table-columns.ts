import { FileError } from '../../config/text-file.js';

/** Receives one row of a table. `where` gives the row's file and line, for an error message. */
export type OnRow = (key: string, value: string, where: () => string) => void;

/** How many characters of a table are parsed before other work gets a turn of the event loop. */
export const BATCH_LENGTH = 2 ** 16;

/** Ignores case and separators, since people write the column `tenantId` as `Tenant ID` or `tenant_id`. */
function fold(name: string): string {
  return name
    .normalize()
    .toLowerCase()
    .replace(/[\s_\p{Cf}-]+/gu, '');
}

/** The position of a column, or -1. Its exact name wins over other spellings. */
export function findColumn(names: readonly string[], wanted: string, where: () => string): number {
  const exact = names.filter((name) => name === wanted);
  const matches = exact.length > 0 ? exact : names.filter((name) => fold(name) === fold(wanted));
  if (matches.length > 1)
    throw new FileError(
      `${where()}: the column ${JSON.stringify(wanted)} appears twice`,
      'Rename or remove one.',
    );
  return matches[0] === undefined ? -1 : names.indexOf(matches[0]);
}

/** The error for a missing column. Pass no `names` if they might be a row of secrets and not a header. */
export function missingColumn(file: string, wanted: string, names: readonly string[] | undefined): FileError {
  const fix = names
    ? `Its columns are: ${names.slice(0, 50).join(', ')}.`
    : 'Name the columns in its first row.';
  return new FileError(`${file} has no column ${JSON.stringify(wanted)}`, fix);
}

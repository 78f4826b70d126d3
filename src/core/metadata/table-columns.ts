import { FileError } from '../../config/text-file.js';

/** `where` names the row for an error message. */
export type OnRow = (key: string, value: string, where: () => string) => void;

/** The characters parsed between two turns of the event loop. */
export const BATCH = 2 ** 16;

/** People write `tenantId` as `Tenant ID` or `tenant_id`. */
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

/** `names` is withheld where it may be a row of secrets. */
export function missingColumn(file: string, wanted: string, names: readonly string[] | undefined): FileError {
  const fix = names
    ? `Its columns are: ${names.slice(0, 50).join(', ')}.`
    : 'Name the columns in its first row.';
  return new FileError(`${file} has no column ${JSON.stringify(wanted)}`, fix);
}

import { type AttributeType, normalise } from '../rules/attribute-types.js';

/** One way in which spreadsheets write the values of a type. */
export interface Spelling {
  /** Completes "this cell is written …". */
  readonly name: string;
  /** The cell as the gateway writes values, or undefined if it is not in this spelling. */
  read(cell: string): string | undefined;
}

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
/** A spreadsheet may add midnight to a date. Any other time would need a zone. */
const MIDNIGHT = /[ T](0?0:00(:00(\.0+)?)?|12:00(:00)?\s?AM)$/i;

/** The dates that can be read in only one way. Dots are used only where the day comes first. */
const CLEAR_DATES = [
  /^(?<year>\d{4})([-/.])(?<month>\d\d?)\2(?<day>\d\d?)$/,
  /^(?<day>\d\d?)\. ?(?<month>\d\d?)\. ?(?<year>\d{4})$/,
  /^(?<day>\d\d?)[ -](?<month>[a-z]{3,9})[ -](?<year>\d{4})$/i,
  /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})$/i,
];

/** Replaces full-width digits and signs, as Japanese and Chinese keyboards type them, and the typographic minus. */
function toAscii(cell: string): string {
  return cell.replace(/[\uff0b-\uff19\u2212]/g, (each) => (each === '\u2212' ? '-' : each.normalize('NFKC')));
}

function dateSpelling(name: string, ownForm: RegExp): Spelling {
  const forms = [...CLEAR_DATES, ownForm];
  return {
    name,
    read(cell) {
      const date = toAscii(cell).replace(MIDNIGHT, '');
      const parts = forms.find((form) => form.test(date))?.exec(date)?.groups;
      if (!parts) return normalise('date', cell) as string | undefined;
      const { year, month = '', day = '' } = parts;
      const number = Number(month) || MONTHS.findIndex((each) => each.startsWith(month.toLowerCase())) + 1;
      const text = `${year}-${String(number).padStart(2, '0')}-${day.padStart(2, '0')}`;
      return normalise('date', text) as string | undefined;
    },
  };
}

function numberSpelling(name: string, decimal: '.' | ',', thousands: '.' | ','): Spelling {
  const separator = `[${thousands}'’\\s]`;
  // Groups of two are Indian: 12,00,000.
  const grouped = new RegExp(
    `^[+-]?[1-9]\\d{0,2}(${separator}\\d{2,3})*${separator}\\d{3}([${decimal}]\\d+)?$`,
  );
  const separators = new RegExp(separator, 'g');
  return {
    name,
    read(cell) {
      const signed = toAscii(cell);
      const digits = grouped.test(signed) ? signed.replace(separators, '') : signed;
      return digits.includes(thousands)
        ? undefined
        : normalise('number', digits.replace(decimal, '.'))?.toString();
    },
  };
}

/** What Excel writes for TRUE and FALSE in some common languages, and what people type. */
const TRUE_WORD = /^(true|1|yes|y|wahr|vrai|verdadero|vero|verdadeiro|waar)$/i;
const FALSE_WORD = /^(false|0|no|n|falsch|faux|falso|onwaar)$/i;

/** The spellings of each type that is not text. */
export const SPELLINGS: Partial<Record<AttributeType, readonly Spelling[]>> = {
  number: [
    numberSpelling('with a decimal point', '.', ','),
    numberSpelling('with a decimal comma', ',', '.'),
  ],
  date: [
    dateSpelling('with the day first', /^(?<day>\d\d?)([-/])(?<month>\d\d?)\2(?<year>\d{4})$/),
    dateSpelling('with the month first', /^(?<month>\d\d?)([-/])(?<day>\d\d?)\2(?<year>\d{4})$/),
  ],
  boolean: [
    {
      name: 'as a word',
      read: (cell) => (TRUE_WORD.test(cell) ? 'true' : FALSE_WORD.test(cell) ? 'false' : undefined),
    },
  ],
  semver: [{ name: 'as a version', read: (cell) => normalise('semver', cell) as string | undefined }],
};

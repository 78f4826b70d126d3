import type { Scalar } from '../../../core/openapi/json.js';
import { allows, isInteger } from '../../../core/openapi/scalars.js';
import type { Variant } from '../../../core/openapi/schema.js';
import { isJsonNumber } from '../../../core/shape/json/literal.js';
import { rangeOf } from './bounds.js';

/* In a query, a header or a form, `5` and `"5"` are one value. These functions cross between the two. */

/** The usual patterns for a number in a string. Its groups: a sign, the count of digits, a fraction. */
const NUMERIC_PATTERN =
  /^\^(-\?)?\\d(\+|\*|\{[1-9]\d*(?:,\d*)?\})(\((?:\?:)?\\\.\\d(?:\+|\{[1-9]\d*(?:,\d*)?\})\)\?)?\$$/;

const NUMERIC_FORMATS = new Set(['int32', 'int64', 'uint32', 'uint64', 'decimal']);

/** Longer than any double or 64-bit integer is when written out. */
const LONGEST_NUMBER = 32;

export function textOf(value: Scalar): string {
  return value === null ? '' : String(value);
}

/** All that a reader may take a text for. */
export function readingsOf(text: string): Scalar[] {
  if (isJsonNumber(text)) return [text, Number(text)];
  if (text === 'true' || text === 'false') return [text, text === 'true'];
  return text === '' ? [text, null] : [text];
}

/** Whether `accepted` takes this value of `sent`. */
export function takes(accepted: Variant, value: Scalar, sent: Variant): boolean {
  if (accepted.isText) return readingsOf(textOf(value)).some((reading) => allows(accepted, reading));
  return allows(accepted, sent.isText ? textOf(value) : value);
}

/** `sent` in the type of `accepted`, if that is how it arrives. */
export function asReadBy(sent: Variant, accepted: Variant): Variant | undefined {
  if (sent.type === 'number' && accepted.type === 'string') {
    return sent.isText || accepted.isText ? spelled(sent, accepted) : undefined;
  }
  if (sent.type === 'string' && accepted.type === 'number')
    return accepted.isText ? numberIn(sent) : undefined;
  const staysText = sent.type === 'number' && sent.isText && !accepted.isText;
  return sent.type === accepted.type && !staysText ? sent : undefined;
}

/** The numbers that a variant's strings spell, if they all spell one. */
export function numberIn({ patterns = [], formats = [] }: Variant): Variant | undefined {
  const format = formats.find((each) => NUMERIC_FORMATS.has(each));
  if (format) return { type: 'number', formats: [format], multipleOf: format === 'decimal' ? [] : [1] };
  const [, sign, digits, fraction] = patterns.map(readNumericPattern).find(Boolean) ?? [];
  if (digits === undefined || digits === '*') return undefined;
  return { type: 'number', min: sign ? undefined : 0, multipleOf: fraction ? [] : [1] };
}

/** Numbers as strings, with those patterns and formats of `accepted` that they are sure to have. */
function spelled(numbers: Variant, accepted: Variant): Variant {
  const [min, max] = rangeOf(numbers);
  const isWhole = isInteger(numbers);
  const holds = (pattern: string): boolean => {
    const [, sign, digits = '', fraction] = readNumericPattern(pattern) ?? [];
    return /^[+*]$/.test(digits) && (min >= 0 || !!sign) && (isWhole || fraction?.includes('+') === true);
  };
  const hasFormat = (format: string): boolean =>
    format === 'decimal' || (format === 'int64' && isWhole) || numbers.formats?.includes(format) === true;
  return {
    type: 'string',
    min: 1,
    max: isWhole && Number.isFinite(min + max) ? Math.max(`${min}`.length, `${max}`.length) : LONGEST_NUMBER,
    patterns: (accepted.patterns ?? []).filter(holds),
    formats: (accepted.formats ?? []).filter(hasFormat),
  };
}

function readNumericPattern(pattern: string): RegExpExecArray | null {
  return NUMERIC_PATTERN.exec(pattern.replaceAll('[0-9]', '\\d'));
}

import type { Scalar } from '../../../config/schema/values.js';
import { VerbatimNumber } from '../../../config/verbatim-number.js';
import { EncodedJson } from './bytes.js';

const JSON_NUMBER = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;

export function isJsonNumber(text: string): boolean {
  return JSON_NUMBER.test(text);
}

/**
 * The one canonical text for `1`, `1.0` and `10e-1`. It works on digits, as doubles would confuse large ids.
 */
export function canonicalNumber(text: string): string {
  const [, sign, whole = '', fraction = '', exponent = '0'] = JSON_NUMBER.exec(text) ?? [];
  const digits = whole + fraction;
  let first = 0;
  let end = digits.length;
  while (digits[first] === '0') first++;
  if (first === end) return '0';
  while (digits[end - 1] === '0') end--;
  return `${sign}${digits.slice(first, end)}e${Number(exponent) + whole.length - end}`;
}

/** A string, number, boolean or null from the config, ready to be compared and written. */
export class Literal {
  readonly encoded: EncodedJson;
  readonly kind: 'string' | 'number' | 'boolean' | 'null';
  #canonical: string | undefined = undefined;

  /** An `EncodedJson` must hold a string. It is decoded only if an edit reads it. */
  constructor(value: Scalar | null | EncodedJson) {
    if (value instanceof EncodedJson) {
      this.encoded = value;
      this.kind = 'string';
      return;
    }
    const json = toJson(value);
    this.encoded = new EncodedJson(json);
    if (typeof value === 'string') {
      this.kind = 'string';
      this.#canonical = value;
    } else if (isJsonNumber(json)) {
      this.kind = 'number';
      this.#canonical = canonicalNumber(json);
    } else {
      this.kind = json === 'null' ? 'null' : 'boolean';
      this.#canonical = json;
    }
  }

  /** The same text for every way to write this value. For a string, the string itself. */
  get canonical(): string {
    this.#canonical ??= JSON.parse(this.encoded.json) as string;
    return this.#canonical;
  }

  equals(other: Literal): boolean {
    return this.kind === other.kind && this.canonical === other.canonical;
  }

  /** Whether a form would write this value as `text`. */
  matchesFormText(text: string): boolean {
    if (this.kind === 'number') return isJsonNumber(text) && canonicalNumber(text) === this.canonical;
    return text === (this.kind === 'null' ? '' : this.canonical);
  }
}

/** A literal that keeps every digit of `text`, which must be a JSON number. */
export function numberLiteral(text: string): Literal {
  return new Literal(new VerbatimNumber(text, Number(text)));
}

function toJson(value: Scalar | null): string {
  const keepsSpelling = typeof value === 'object' && value !== null && isJsonNumber(value.text);
  return keepsSpelling ? value.text : JSON.stringify(value);
}

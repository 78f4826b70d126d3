import type { Json } from '../../../core/openapi/json.js';
import { isInteger } from '../../../core/openapi/scalars.js';
import type { Variant } from '../../../core/openapi/schema.js';

const MAX_LISTED = 6;
const MAX_QUOTED = 60;

const TYPE_WORDS = {
  null: 'null',
  boolean: 'a boolean',
  string: 'a string',
  array: 'a list',
  object: 'an object',
};

/** Like `a, b or c`. A long list is cut short. */
export function listed(words: readonly string[], conjunction = 'or'): string {
  const all = [...new Set(words)];
  const shown =
    all.length > MAX_LISTED + 1 ? [...all.slice(0, MAX_LISTED), `${all.length - MAX_LISTED} more`] : all;
  return shown.length < 2 ? shown.join() : `${shown.slice(0, -1).join(', ')} ${conjunction} ${shown.at(-1)}`;
}

export function quoted(value: Json): string {
  const text = JSON.stringify(value);
  return text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function typeWord(variant: Variant): string {
  if (variant.type !== 'number') return TYPE_WORDS[variant.type];
  return isInteger(variant) ? 'an integer' : 'a number';
}

export function typeWords(variants: readonly Variant[]): string {
  return listed(variants.map(typeWord)) || 'nothing';
}

/** The values of variants that list them, and the type and limits of the others. */
export function valueWords(variants: readonly Variant[]): string {
  const count = variants.flatMap(({ values }) => values ?? []).length;
  if (count > 2 * MAX_LISTED && variants.every(({ values }) => values)) return `one of ${count} other values`;
  return listed(variants.flatMap((each) => each.values?.map(quoted) ?? limitedTypeWord(each))) || 'nothing';
}

function limitedTypeWord(variant: Variant): string {
  const { type, min, max, patterns = [], formats = [] } = variant;
  const limits = [
    ...(min === undefined && max === undefined
      ? []
      : [`${type === 'string' ? 'length ' : ''}${min ?? ''}..${max ?? ''}`]),
    ...patterns.map((pattern) => `/${pattern}/`),
    ...formats,
  ];
  return limits.length > 0 ? `${typeWord(variant)} (${limits.join(', ')})` : typeWord(variant);
}

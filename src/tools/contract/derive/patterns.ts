import { isInteger } from '../../../core/openapi/scalars.js';
import type { Variant } from '../../../core/openapi/schema.js';
import { rangeOf } from '../comparison/bounds.js';
import { textOf } from '../comparison/text.js';

/* A string that the gateway takes apart, or reads as a number, can state the limits of the result only by a pattern. */

/** One of the fields that a string is split into. */
export interface Piece {
  readonly variants: readonly Variant[];
  readonly isRequired: boolean;
}

/** The pattern of the whole numbers within a variant's bounds. Undefined if the bounds are not those of such numbers. */
export function integerPattern(variant: Variant): string | undefined {
  const ranges = integersOf(variant);
  return ranges && `^${ranges}$`;
}

/** The pattern of a list's items with `separator` between them. Undefined if any string will do. */
export function listPattern({ items, min = 0, max }: Variant, separator: string): string | undefined {
  if (min < 2 && max === undefined && items?.variants.some(isAnyString)) return undefined;
  const item = pieceOf(items?.variants ?? [], notIn(separator));
  const list = `${item}(${escaped(separator)}${item})${repeats(Math.max(min - 1, 0), max && max - 1)}`;
  return min > 0 ? `^${list}$` : `^(${list})?$`;
}

/** The pattern of `pieces` with `separator` between them. The last one takes the rest, separators included. */
export function splitPattern(pieces: readonly Piece[], separator: string): string | undefined {
  const needed = pieces.findLastIndex(({ isRequired }) => isRequired);
  if (needed < 1 && pieces.every(({ variants }) => variants.some(isAnyString))) return undefined;
  const pattern = pieces.reduceRight((rest, { variants }, at) => {
    const piece = pieceOf(variants, at === pieces.length - 1 ? '.' : notIn(separator)) + rest;
    if (at === 0) return piece;
    return at <= needed ? escaped(separator) + piece : `(${escaped(separator)}${piece})?`;
  }, '');
  return `^${pattern}$`;
}

function isAnyString({ type, values, min, max }: Variant): boolean {
  return type === 'string' && !values && !min && max === undefined;
}

function pieceOf(variants: readonly Variant[], character: string): string {
  const present = variants.filter(({ type }) => type !== 'null');
  const choices = present.flatMap((variant) => {
    if (variant.values) return variant.values.map((value) => escaped(textOf(value)));
    if (variant.type === 'number') return integersOf(variant) ?? '-?\\d+(\\.\\d+)?';
    return character + repeats(variant.min || 1, variant.max);
  });
  return choices.length > 0 ? either(choices) : `${character}+`;
}

function integersOf(variant: Variant): string | undefined {
  if (!isInteger(variant)) return undefined;
  const [min, max] = rangeOf(variant);
  const magnitudes = (least: number, most: number): string[] =>
    least > most || !Number.isSafeInteger(least) ? [] : naturals(least, most);
  const negative = magnitudes(Math.max(1, -max), -min);
  const choices = [...magnitudes(Math.max(0, min), max), ...negative.map((each) => `-${each}`)];
  return choices.length > 0 ? either(choices) : undefined;
}

/** A bound beyond the safe integers counts as none. */
function naturals(least: number, most: number): string[] {
  const low = `${least}`;
  if (!Number.isSafeInteger(most)) {
    if (least === 0) return ['\\d+'];
    if (least === 1) return ['[1-9]\\d*'];
    return [...between(low, '9'.repeat(low.length)), `[1-9]\\d{${low.length},}`];
  }
  const next = 10 ** low.length;
  return most < next ? between(low, `${most}`) : [...between(low, `${next - 1}`), ...naturals(next, most)];
}

/** The numbers from `low` to `high`, which have the same count of digits. */
function between(low: string, high: string): string[] {
  if (low === high) return [low];
  const [first, last] = [Number(low[0]), Number(high[0])];
  const [lowRest, highRest] = [low.slice(1), high.slice(1)];
  const after = (digit: number, from: string, to: string): string[] =>
    between(from, to).map((rest) => `${digit}${rest}`);
  if (first === last) return after(first, lowRest, highRest);
  const [zeros, nines] = ['0'.repeat(lowRest.length), '9'.repeat(lowRest.length)];
  const [from, to] = [lowRest === zeros ? first : first + 1, highRest === nines ? last : last - 1];
  const digit = from === to ? `${from}` : from === 0 && to === 9 ? '\\d' : `[${from}-${to}]`;
  const rest = zeros.length > 1 ? `\\d{${zeros.length}}` : '\\d'.repeat(zeros.length);
  return [
    ...(from > first ? after(first, lowRest, nines) : []),
    ...(from <= to ? [digit + rest] : []),
    ...(to < last ? after(last, zeros, highRest) : []),
  ];
}

function either(choices: readonly string[]): string {
  return choices.length > 1 ? `(${choices.join('|')})` : `${choices[0]}`;
}

function repeats(min: number, max: number | undefined): string {
  if (max === undefined && min < 2) return min === 0 ? '*' : '+';
  return min === max ? `{${min}}` : `{${min},${max ?? ''}}`;
}

/** A character that does not start the separator. */
function notIn(separator: string): string {
  return separator.length === 1 ? `[^${escaped(separator)}]` : `((?!${escaped(separator)}).)`;
}

function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

import type { Json, Scalar } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import { Schema, type Variant } from '../../../core/openapi/schema.js';
import { separatorOf } from '../../../core/openapi/styles.js';
import type { EffectKinds, EffectOf } from '../../../core/shape/effect.js';
import { JsonError, parseJson } from '../../../core/shape/json/document.js';
import { rangeOf } from '../comparison/bounds.js';
import { numberIn } from '../comparison/text.js';
import { joinedText, textVariant } from './texts.js';
import {
  asSent,
  constant,
  constants,
  failing,
  isBlank,
  type Medium,
  madeFrom,
  narrowed,
} from './variants.js';

const STRING: Variant = { type: 'string' };
const BOOLEAN: Variant = { type: 'boolean', values: [true, false] };
const DATE_TIME: Variant = { type: 'string', formats: ['date-time'] };

/** Milliseconds in one unit of each way to write a time as a number. */
const TIME_UNITS: Partial<Record<string, number>> = { unix: 1000, unixMs: 1 };

export function convert(variant: Variant, effect: EffectOf<'convert'>, medium: Medium): Variant[] {
  const { from, to, separator } = effect;
  const failure = `it cannot be converted from ${from} to ${to}`;
  if (variant.values) return runOnEach(variant, effect.edit, failure, medium);
  const isContainer = variant.type === 'object' || variant.type === 'array';
  // The empty string of a form stays as it is.
  const blank =
    medium.isForm &&
    variant.type === 'string' &&
    !variant.min &&
    !variant.formats?.length &&
    !variant.patterns?.length;
  const giving = (...results: Variant[]): Variant[] =>
    [...results, ...(blank ? [constant('')] : [])].map((each) => madeFrom(variant, each));
  const fails = [failing(variant, failure)];

  if (to === 'list') {
    if (variant.items) return [variant];
    if (separator === undefined) return giving({ type: 'array', items: Schema.of(variant), min: 1, max: 1 });
    const list = variant.spells;
    if (list?.items && separatorOf(list) === separator)
      return [narrowed(textVariant(list), { style: undefined })];
    const min = allows(variant, '') ? 0 : 1;
    return isContainer ? fails : giving({ type: 'array', items: Schema.of(STRING), min });
  }
  if (from === 'list') return fromList(variant, separator, failure);
  if (isContainer) return fails;
  if (to === 'string') return [variant.type === 'string' ? variant : narrowed(variant, { isText: true })];

  const isDateTime = variant.formats?.includes('date-time') === true;
  const numbers = variant.type === 'number' ? variant : numberIn(variant);
  if (from === 'rfc3339') {
    return numbers
      ? [variant]
      : [...giving({ type: 'number', multipleOf: [1] }), ...(isDateTime ? [] : fails)];
  }
  if (to === 'rfc3339') return isDateTime ? [variant] : [...giving(DATE_TIME), ...(numbers ? [] : fails)];
  const [oldUnit, newUnit] = [TIME_UNITS[from], TIME_UNITS[to]];
  const read: Variant = { ...(numbers ?? { type: 'number' }), isText: medium.isForm };
  const result =
    to === 'boolean' ? BOOLEAN : oldUnit && newUnit ? floored(scaled(read, oldUnit / newUnit)) : read;
  return [...giving(result), ...(numbers ? [] : fails)];
}

function fromList(variant: Variant, separator: string | undefined, failure: string): Variant[] {
  const { items, min = 0, max } = variant;
  if (!items) return [variant.properties && separator !== undefined ? failing(variant, failure) : variant];
  const variants = max === 0 ? [] : items.variants;
  if (separator === undefined)
    return [...variants, ...(min === 0 ? [madeFrom(variant, constant(null))] : [])];
  const unfit = variants.some(({ type }) => /^(null|array|object)$/.test(type));
  return unfit ? [madeFrom(variant, STRING), failing(variant, failure)] : joinedText(variant, separator);
}

export function scale(variant: Variant, { factor, edit }: EffectOf<'scale'>, medium: Medium): Variant[] {
  if (variant.values) return runOnEach(variant, edit, 'it is too long a number to scale', medium);
  if (variant.type === 'number') return [madeFrom(variant, scaled(variant, factor))];
  if (variant.type !== 'string') return [variant];
  const numbers = numberIn(variant);
  return [madeFrom(variant, numbers ? { ...scaled(numbers, factor), isText: true } : STRING)];
}

function scaled(variant: Variant, factor: number): Variant {
  const times = (amount: number): number => Number((amount * factor).toPrecision(15));
  const [min, max] = rangeOf(variant);
  return {
    type: 'number',
    isText: variant.isText,
    min: Number.isFinite(min) ? times(min) : undefined,
    max: Number.isFinite(max) ? times(max) : undefined,
    excludesMin: variant.excludesMin && min === variant.min,
    excludesMax: variant.excludesMax && max === variant.max,
    // A quotient that does not end is rounded, and is then a multiple of nothing.
    multipleOf: variant.multipleOf?.map(times).filter((step) => step === Number(step.toPrecision(10))),
  };
}

function floored({ min, max, isText }: Variant): Variant {
  return {
    type: 'number',
    multipleOf: [1],
    min: min && Math.floor(min),
    max: max && Math.floor(max),
    isText,
  };
}

/** Runs the operation's own edit on each listed value. */
function runOnEach(
  variant: Variant,
  edit: EffectKinds['convert']['edit'],
  failure: string,
  medium: Medium,
): Variant[] {
  const results: Json[] = [];
  const failed: Scalar[] = [];
  for (const value of variant.values ?? []) {
    const document = parseJson(Buffer.from(JSON.stringify(asSent(value, variant))), 1);
    try {
      if (!isBlank(asSent(value, variant), medium)) edit(document.holder, 0);
      results.push(JSON.parse(document.toBytes().toString()));
    } catch (error) {
      if (!(error instanceof JsonError)) throw error;
      failed.push(value);
    }
  }
  return [
    ...constants(variant, results),
    ...(failed.length > 0 ? [narrowed(variant, { values: failed, failure })] : []),
  ];
}

import { sample as sampleSchema } from 'openapi-sampler';
import { isScalar, type Json, type Scalar } from './json.js';
import { patternSamples } from './patterns.js';
import { allows, isInteger } from './scalars.js';
import { NEVER, type Schema, type Variant } from './schema.js';

/** Gives a whole number below `count`. Always giving 0 makes the smallest sample. */
export type Choose = (count: number) => number;

export const SMALLEST: Choose = () => 0;

/** Optional fields and items go this deep, and required ones further. */
const OPTIONAL_DEPTH = 3;
const MAX_DEPTH = 24;
const MAX_ITEMS = 1000;
const MAX_LENGTH = 100_000;

/** A value of `schema`, or undefined if none was found. It can miss a `not` or a pattern, so validate it. */
export function sample(schema: Schema, choose = SMALLEST, above: readonly Variant[] = []): Json | undefined {
  // Null is small, but shows a reader nothing.
  const variants = schema.variants.toSorted((a, b) => Number(a.type === 'null') - Number(b.type === 'null'));
  const first = choose(variants.length || 1);
  for (const variant of [...variants.slice(first), ...variants.slice(0, first)]) {
    const repeats = above.filter((each) => each === variant).length;
    const value =
      repeats > 1 ? undefined : sampleVariant(variant, choose, above, schema.annotation('example'));
    if (value !== undefined) return value;
  }
  return undefined;
}

export function sampleVariant(
  variant: Variant,
  choose = SMALLEST,
  above: readonly Variant[] = [],
  example?: Json,
): Json | undefined {
  if (variant.undecided || above.length > MAX_DEPTH) return undefined;
  if (variant.type !== 'array' && variant.type !== 'object') {
    const candidates = scalarSamples(variant, example);
    return candidates[choose(candidates.length || 1)];
  }
  const trail = [...above, variant];
  const chooseHere = above.length < OPTIONAL_DEPTH ? choose : SMALLEST;
  if ((variant.min ?? 0) > MAX_ITEMS) return undefined;
  return (variant.type === 'array' ? sampleList : sampleObject)(variant, chooseHere, trail);
}

function sampleList(variant: Variant, choose: Choose, trail: readonly Variant[]): Json | undefined {
  const { items = NEVER, min = 0, max = Number.POSITIVE_INFINITY, isUnique } = variant;
  const list = Array.from({ length: Math.min(min + choose(3), max) }, (_, index) =>
    sample(items, isUnique ? (count) => index % count : choose, trail),
  ).filter((item) => item !== undefined);
  return list.length < min ? undefined : list;
}

function sampleObject(variant: Variant, choose: Choose, trail: readonly Variant[]): Json | undefined {
  const { properties = [], additional, min = 0 } = variant;
  const fields = new Map<string, Json>();
  for (const [key, { schema, isRequired }] of properties) {
    if (!isRequired && fields.size >= min && choose(2) === 0) continue;
    const value = sample(schema, choose, trail);
    if (value !== undefined) fields.set(key, value);
    else if (isRequired) return undefined;
  }
  for (let count = 1; additional && fields.size < min; count++) {
    const value = sample(additional, choose, trail);
    if (value === undefined) return undefined;
    fields.set(`key${count}`, value);
  }
  return Object.fromEntries(fields);
}

/** Some values of a variant that is no list or object, the plainest first. */
export function scalarSamples(variant: Variant, example?: Json): readonly Scalar[] {
  if (variant.values) return variant.values;
  const candidates = [example, ...(variant.type === 'string' ? strings(variant) : numbers(variant))];
  return [...new Set(candidates.filter(isScalar))].filter((value) => allows(variant, value));
}

function strings({ min = 0, max, formats = [], patterns = [] }: Variant): unknown[] {
  if (min > MAX_LENGTH) return [];
  const schema = {
    type: 'string',
    minLength: min,
    maxLength: max,
    format: formats[0],
  } as const;
  const sampled = sampleSchema(schema, { quiet: true });
  const matching = patterns.flatMap((pattern) => patternSamples(pattern, min));
  const plain = ['a', 'A', '1'].map((letter) => letter.repeat(Math.max(min, 1)));
  // Of a format that the validator does not know, only the sampler's string is likely to be right.
  return formats.length > 0 ? [sampled, ...matching] : [sampled, ...plain, 'two words', ...matching, ''];
}

function numbers(variant: Variant): number[] {
  const { min, max, multipleOf = [] } = variant;
  const step = multipleOf.length > 0 ? Math.max(...multipleOf) : 0.5;
  const near = (bound: number | undefined): number[] =>
    bound === undefined ? [] : [0, 1, -1].map((offset) => (Math.round(bound / step) + offset) * step);
  const fraction = isInteger(variant) ? [] : [((min ?? 0) + (max ?? 1)) / 2, (min ?? 0) + 0.0001234];
  return [1, step, ...near(min), ...near(max), ...fraction, 0, -step].map(
    (each) => Number(each.toPrecision(15)) + 0,
  );
}

import { format as FORMATS, validate } from '@cfworker/json-schema';
import type { JsonSchema } from './definitions.js';
import { isScalar, itemsOf, type Json, type Scalar } from './json.js';
import { type Type, typeOf, type Variant } from './schema.js';
import { withTimeLimit } from './time-limit.js';

const BOUNDS: Partial<Record<Type, readonly [string, string]>> = {
  number: ['minimum', 'maximum'],
  string: ['minLength', 'maxLength'],
  array: ['minItems', 'maxItems'],
  object: ['minProperties', 'maxProperties'],
};

/** No pattern backtracks for long on a string as short as this. */
const SAFE_LENGTH = 16;
const MATCH_MS = 500;

const timedOut = new Set<string>();

type Bounds = Pick<Variant, 'min' | 'max' | 'excludesMin' | 'excludesMax'>;

/** The tightest bounds that `parts` put on a value of `type`. */
export function boundsOf(parts: readonly JsonSchema[], type: Type): Bounds {
  const [lower = '', upper = ''] = BOUNDS[type] ?? [];
  const [above, below] = ['exclusiveMinimum', 'exclusiveMaximum'].map((keyword) =>
    type === 'number' ? numbersAt(parts, keyword) : [],
  ) as [number[], number[]];
  const min = Math.max(...numbersAt(parts, lower), ...above);
  const max = Math.min(...numbersAt(parts, upper), ...below);
  return {
    min: Number.isFinite(min) ? min : undefined,
    max: Number.isFinite(max) ? max : undefined,
    excludesMin: above.includes(min),
    excludesMax: below.includes(max),
  };
}

/** The strings, numbers, booleans or null that meet all of `parts`. Undefined if there are none. */
export function scalarVariant(parts: readonly JsonSchema[], type: Type): Variant | undefined {
  const textsAt = (keyword: string): string[] => [
    ...new Set(parts.map((part) => part[keyword]).filter((value) => typeof value === 'string')),
  ];
  const isInteger = parts.some(
    ({ type }) => itemsOf(type).includes('integer') && !itemsOf(type).includes('number'),
  );
  const variant: Variant = {
    type,
    ...boundsOf(parts, type),
    formats: type === 'string' || type === 'number' ? textsAt('format') : [],
    patterns: type === 'string' ? textsAt('pattern') : [],
    multipleOf: type === 'number' ? [...(isInteger ? [1] : []), ...numbersAt(parts, 'multipleOf')] : [],
  };
  const lists = valueLists(parts);
  if (type === 'null') lists.push([null]);
  if (type === 'boolean') lists.push([true, false]);
  const [first] = lists;
  if (!first) return variant;
  const sets = lists.map((list) => new Set(list));
  // A listed value counts although it does not have the `format`, which is only a hint to most validators.
  const fits = (value: Scalar): boolean =>
    sets.every((set) => set.has(value)) && allows({ ...variant, formats: [] }, value);
  const values = [...new Set(first)].filter(isScalar).filter(fits);
  return values.length > 0 ? { ...variant, values } : undefined;
}

/** Each `enum` and `const` of `parts`. */
export function valueLists(parts: readonly JsonSchema[]): Json[][] {
  return parts.flatMap((part) => [
    ...(Array.isArray(part.enum) ? [part.enum] : []),
    ...(part.const === undefined ? [] : [[part.const]]),
  ]);
}

export function allows(variant: Variant, value: Scalar): boolean {
  if (typeOf(value) !== variant.type) return false;
  if (variant.values) return variant.values.includes(value);
  if (typeof value === 'number') {
    return isWithin(variant, value) && (variant.multipleOf ?? []).every((step) => isMultiple(value, step));
  }
  if (typeof value !== 'string') return true;
  return (
    isWithin(variant, [...value].length) &&
    (variant.patterns ?? []).every((pattern) => matches(pattern, value)) &&
    (variant.formats ?? []).every((name) => !isCheckedFormat(name) || FORMATS[name]?.(value))
  );
}

export function isWithin({ min, max, excludesMin, excludesMax }: Bounds, amount: number): boolean {
  if (min !== undefined && (excludesMin ? amount <= min : amount < min)) return false;
  return max === undefined || (excludesMax ? amount < max : amount <= max);
}

/** By the validator, which works on decimal digits: to doubles, 0.3 is no multiple of 0.1. */
export function isMultiple(amount: number, multipleOf: number): boolean {
  return validate(amount, { multipleOf }, '2020-12', {}).valid;
}

export function isInteger({ multipleOf = [], values }: Variant): boolean {
  return values ? values.every(Number.isInteger) : multipleOf.some(Number.isInteger);
}

/** Whether the validator knows this format of strings. */
export function isCheckedFormat(name: string): boolean {
  return Object.hasOwn(FORMATS, name);
}

/** Many documents have patterns that JavaScript reads only without the `u` flag, or not at all. */
function matches(pattern: string, text: string): boolean {
  for (const flags of ['u', '']) {
    try {
      const expression = new RegExp(pattern, flags);
      return text.length <= SAFE_LENGTH ? expression.test(text) : matchesInTime(expression, text);
    } catch {}
  }
  return true;
}

/** Backtracking that does not end is the search for a match that is not there. */
function matchesInTime(expression: RegExp, text: string): boolean {
  const attempt = `${expression} ${text}`;
  const result = timedOut.has(attempt) ? undefined : withTimeLimit(MATCH_MS, () => expression.test(text));
  if (result === undefined) timedOut.add(attempt);
  return result === true;
}

function numbersAt(parts: readonly JsonSchema[], keyword: string): number[] {
  return parts.map((part) => part[keyword]).filter((value) => typeof value === 'number');
}

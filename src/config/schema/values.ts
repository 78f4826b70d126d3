import { z } from 'zod';
import { parsePattern } from '../../http/pattern.js';
import { VerbatimNumber } from '../verbatim-number.js';

/*
 * The kinds of value that sections are built from. A custom message is "what is wrong. The fix.":
 * the loader splits it after the first sentence.
 */

const verbatimNumber = z.instanceof(VerbatimNumber);

/** Text as it was typed, even where YAML saw a number. */
export const text = z.union([z.string(), z.number(), verbatimNumber]).transform(String);

export const name = text.refine((value) => value !== '', 'it is empty. Write a name.');

/** A number. Use it in place of `z.number()`, which would refuse `10.0`, since that is a `VerbatimNumber`. */
export function number(constraint: z.ZodNumber = z.number()): z.ZodType<number, number> {
  const unwrap = (value: number | VerbatimNumber): number =>
    value instanceof VerbatimNumber ? value.value : value;
  return z.preprocess(unwrap, constraint) as z.ZodType<number, number>;
}

export type Scalar = string | number | boolean | VerbatimNumber;

export const scalar = z.union([z.string(), z.number(), z.boolean(), verbatimNumber]);

export type JsonValue = Scalar | null | JsonValue[] | { [key: string]: JsonValue };

export const jsonValue: z.ZodType<JsonValue, JsonValue> = z.lazy(() =>
  z.union([scalar, z.null(), z.array(jsonValue), z.record(z.string(), jsonValue)]),
);

/** Text that `parse` turns into a value, or refuses by returning undefined. */
export function parsed<T>(
  parse: (text: string) => T | undefined,
  what: string,
  fix: string,
): z.ZodType<T, string | number> {
  return text.transform((value, context) => {
    const result = parse(value);
    if (result !== undefined) return result;
    context.addIssue({ code: 'custom', message: `${JSON.stringify(value)} is not ${what}. ${fix}` });
    return z.NEVER;
  }) as z.ZodType<T, string | number>;
}

function withUnit(units: Record<string, number>): (text: string) => number | undefined {
  return (text) => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.toLowerCase()) ?? [];
    if (amount === undefined) return undefined;
    if (Number(amount) === 0 && unit === '') return 0;
    return Object.hasOwn(units, unit) ? Math.round(Number(amount) * (units[unit] as number)) : undefined;
  };
}

export const parseDuration = withUnit({ ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 });

/** A duration such as `10s`, parsed to milliseconds. */
export const duration = parsed(
  parseDuration,
  'a duration',
  'Write it with a unit: 500ms, 10s, 5m, 2h or 7d.',
);

/** A size such as `10mb`, parsed to bytes. */
export const size = parsed(
  withUnit({ '': 1, b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30 }),
  'a size',
  'Write it like 512kb or 10mb.',
);

export const headerName = text.refine(
  (value) => /^[!#$%&'*+.^_`|~\w-]+$/.test(value),
  'this is not a header name. Use letters, digits and hyphens, like X-API-Version.',
);

export const status = parsed(
  (value) => (/^[2-5](\d\d|xx)$/i.test(value) ? value.toLowerCase() : undefined),
  'a status',
  'Write it like 404, or 4xx for a whole class.',
);

export const routePattern = parsed(
  parsePattern,
  'a route pattern',
  'Write it like /api/* or GET /api/widgets/:id, with * only at the end and no query.',
);

import type { JsonValue } from '../../../config/schema/values.js';
import { isScalar, type Json, type Scalar } from '../../../core/openapi/json.js';
import { NEVER, Schema, typeOf, union, type Variant } from '../../../core/openapi/schema.js';
import { textOf } from '../comparison/text.js';

/** Gives the variants that an edit makes of one. */
export type Rewrite = (variant: Variant) => readonly Variant[];

/** What an effect must know of the body that it works on. */
export interface Medium {
  /** A form, a query or headers: every value is text. */
  readonly isForm: boolean;
}

/** The origin of the objects and lists that the gateway makes up. */
export const MADE_UP: Variant = { type: 'object' };

/** A variant with some of its values, or with some of its facts changed. */
export function narrowed(variant: Variant, changes: Partial<Variant>): Variant {
  return { ...variant, ...changes, origin: variant.origin ?? variant };
}

/** Like `narrowed`, for values that are edited. Keywords like `not` no longer hold for them. */
export function edited(variant: Variant, changes: Partial<Variant>): Variant {
  return narrowed(variant, { opaque: variant.opaque?.map((each) => ({ ...each, digest: '' })), ...changes });
}

/** Values of a new kind, made from those of `variant`. */
export function madeFrom(variant: Variant, result: Variant): Variant {
  return { isLoose: variant.isLoose || !result.values, ...result, origin: variant.origin ?? variant };
}

export function failing(variant: Variant, failure: string): Variant {
  return narrowed(variant, { failure, isLoose: variant.isLoose || hasHiddenLimits(variant) });
}

/** A pattern or a format rules out strings in ways that no effect follows. */
export function hasHiddenLimits({ patterns = [], formats = [] }: Variant): boolean {
  return patterns.length + formats.length > 0;
}

export function loose(variant: Variant): Variant {
  return narrowed(variant, { isLoose: true });
}

/** Nothing more is to be said of values that the gateway fails on, or of which nothing is known. */
export function isSettled({ failure, undecided }: Variant): boolean {
  return failure !== undefined || undecided !== undefined;
}

export function plainJson(value: JsonValue): Json {
  return JSON.parse(JSON.stringify(value));
}

/** The variant of a single value. That of a list also allows other orders of its items. */
export function constant(value: Json): Variant {
  if (isScalar(value)) return { type: typeOf(value), values: [value] };
  if (Array.isArray(value)) {
    const items = union(value.map((item) => Schema.of(constant(item))));
    const isUnique = new Set(value.map((item) => JSON.stringify(item))).size === value.length;
    return { type: 'array', items, min: value.length, max: value.length, isUnique, origin: MADE_UP };
  }
  const fields = Object.entries(value).map(
    ([key, each]) => [key, { schema: Schema.of(constant(each)), isRequired: true }] as const,
  );
  return { type: 'object', properties: new Map(fields), additional: NEVER, origin: MADE_UP };
}

/** One variant for each type among `values`, which were made from those of `source`. */
export function constants(source: Variant, values: readonly Json[]): Variant[] {
  const scalars = [...new Set(values.filter(isScalar))];
  const types = [...new Set(scalars.map(typeOf))];
  return [
    ...types.map((type) => ({ type, values: scalars.filter((value) => typeOf(value) === type) })),
    ...values.filter((value) => !isScalar(value)).map(constant),
  ].map((each) => madeFrom(source, each));
}

/** A listed value as the engine sees it. */
export function asSent(value: Scalar, { isText }: Variant): Scalar {
  return isText ? textOf(value) : value;
}

/** Null, or the empty value by which a form unsets a field. */
export function isBlank(value: Scalar, { isForm }: Medium): boolean {
  return value === null || (isForm && value === '');
}

import { isInteger } from '../../../core/openapi/scalars.js';
import type { Variant } from '../../../core/openapi/schema.js';
import { textOf } from '../comparison/text.js';
import { listOf, type Mapping, plain, withKeys, without } from './exact.js';
import { originOf } from './originals.js';
import { integerPattern } from './patterns.js';
import type { Undone } from './undo.js';

/* How facts about values are written, in OpenAPI 3.0 and in 3.1. */

export type Dialect = '3.0' | '3.1';

const BOUNDS = {
  number: ['minimum', 'maximum'],
  string: ['minLength', 'maxLength'],
  array: ['minItems', 'maxItems'],
  object: ['minProperties', 'maxProperties'],
} as const;

/** The keywords that say which values are valid. All others are prose, examples or extensions. */
export const CONSTRAINTS = [
  ...Object.values(BOUNDS).flat(),
  ...[
    '$ref',
    'allOf',
    'anyOf',
    'oneOf',
    'not',
    'if',
    'then',
    'else',
    'discriminator',
    'type',
    'nullable',
    'x-nullable',
    'enum',
    'const',
  ],
  ...['format', 'pattern', 'multipleOf', 'exclusiveMinimum', 'exclusiveMaximum'],
  ...['items', 'prefixItems', 'uniqueItems', 'contains', 'minContains', 'maxContains', 'unevaluatedItems'],
  ...[
    'properties',
    'required',
    'additionalProperties',
    'unevaluatedProperties',
    'patternProperties',
    'propertyNames',
  ],
  ...['dependentRequired', 'dependentSchemas'],
];

/** Extensions that give a name or a description to each value of `enum`, by position. */
const ENUM_EXTENSION = /^x-(enum-?(var)?names|enum-?descriptions|ms-enum)$/i;

export interface Style {
  readonly dialect: Dialect;
  /** All values are text, as in parameters and forms, and `type` tells what that spells. */
  readonly isInText: boolean;
  /** A string gets the pattern that keeps what the gateway makes of it valid. */
  readonly isStrict: boolean;
}

/** The keywords of a string, number or boolean. */
export function scalarKeywords(
  written: Mapping,
  variant: Undone,
  { dialect, isInText, isStrict }: Style,
): Mapping {
  const origin = originOf(variant);
  const isSpelled = variant.isText === true && !isInText && variant.type !== 'string';
  const shown = isSpelled ? spelled(variant, isStrict) : variant;
  const { type, values, formats = [], patterns = [], multipleOf = [] } = shown;
  const isWhole = type === 'number' && isInteger(shown);
  const isListed = values && !(type === 'boolean' && values.length === 2);
  const isSameType = type === origin.type && !isSpelled;
  const exact = (keyword: string, value: unknown): unknown =>
    plain(written[keyword]) === value ? written[keyword] : value;
  const spelledAs = new Map(listOf(written.enum).map((each) => [plain(each), each]));
  const listed = isListed ? values.map((value) => spelledAs.get(value) ?? value) : undefined;
  const isConst = written.const !== undefined && listed?.length === 1;
  const stale = Object.keys(written).filter(
    (key) => ENUM_EXTENSION.test(key) && values?.join() !== origin.values?.join(),
  );
  const steps = multipleOf.filter((step) => !(isWhole && (step === 1 || Number.isInteger(1 / step))));
  const keywords: Mapping = {
    ...Object.fromEntries([...CONSTRAINTS, ...stale].map((key) => [key, undefined])),
    type: isWhole && !(values && written.type === 'number') ? 'integer' : type,
    format:
      formats[0] ??
      (isSameType && values && !origin.values?.length ? undefined : formatKept(written, shown, isSameType)),
    pattern: patterns[0] ?? (isStrict && type === 'string' && !values ? variant.piecesPattern : undefined),
    enum: isConst ? undefined : listed,
    const: isConst ? listed?.[0] : undefined,
    multipleOf: steps.length > 0 ? exact('multipleOf', Math.max(...steps)) : undefined,
    ...(!values && mapKeywords(boundKeywords(shown, dialect), exact)),
  };
  return withKeys(written, keywords);
}

/** `int64` still holds after a scale that leaves whole numbers. */
function formatKept({ format }: Mapping, variant: Variant, isSameType: boolean): unknown {
  return isSameType && format === 'int64' && isInteger(variant) ? format : undefined;
}

function mapKeywords(keywords: Mapping, change: (keyword: string, value: unknown) => unknown): Mapping {
  return Object.fromEntries(
    Object.entries(keywords).map(([keyword, value]) => [keyword, change(keyword, value)]),
  );
}

export function boundKeywords(
  { type, min, max, excludesMin, excludesMax }: Variant,
  dialect: Dialect,
): Mapping {
  if (type === 'null' || type === 'boolean') return {};
  const [lower, upper] = BOUNDS[type];
  const bound = (
    keyword: string,
    value: number | undefined,
    exclusive: string | false | undefined,
  ): Mapping => {
    if (!exclusive || value === undefined) return { [keyword]: value };
    return dialect === '3.0' ? { [keyword]: value, [exclusive]: true } : { [exclusive]: value };
  };
  return {
    ...bound(lower, type !== 'number' && min === 0 ? undefined : min, excludesMin && 'exclusiveMinimum'),
    ...bound(upper, max, excludesMax && 'exclusiveMaximum'),
  };
}

/** The strings that spell a variant's numbers or booleans. */
function spelled(variant: Variant, isStrict: boolean): Variant {
  if (variant.values) return { type: 'string', values: variant.values.map(textOf) };
  const bounded = isStrict && integerPattern(variant);
  if (bounded) return { type: 'string', patterns: [bounded] };
  const sign = (variant.min ?? -1) < 0 ? '-?' : '';
  return { type: 'string', patterns: [`^${sign}\\d+${isInteger(variant) ? '' : '(\\.\\d+)?'}$`] };
}

/** 3.0 has no type for null. */
export function onlyNull(dialect: Dialect): Mapping {
  return dialect === '3.0' ? { type: 'string', nullable: true, enum: [null] } : { type: 'null' };
}

export function orNull(schema: Mapping, dialect: Dialect): Mapping {
  const { type, anyOf, $ref } = schema;
  if (type === undefined || schema.const !== undefined || $ref !== undefined) {
    if (Array.isArray(anyOf)) return { ...schema, anyOf: [...anyOf, onlyNull(dialect)] };
    const prose = without(schema, CONSTRAINTS);
    const constraints = without(schema, Object.keys(prose));
    if (dialect === '3.1') return { ...prose, anyOf: [constraints, onlyNull(dialect)] };
    return { ...prose, ...($ref === undefined ? constraints : { allOf: [constraints] }), nullable: true };
  }
  const values = schema.enum === undefined ? undefined : [...listOf(schema.enum), null];
  return withKeys(schema, {
    enum: values,
    ...(dialect === '3.0' ? { nullable: true } : { type: [type, 'null'].flat() }),
  });
}

/** `schema` without its own ways of allowing null. */
export function notNull(schema: Mapping): Mapping {
  const types = listOf(schema.type).filter((type) => type !== 'null');
  return withKeys(schema, {
    nullable: schema.nullable === true ? undefined : schema.nullable,
    'x-nullable': undefined,
    type: Array.isArray(schema.type) ? (types.length > 1 ? types : types[0]) : schema.type,
  });
}

/** A description like "In cents." was written for the newest version, and gets what holds for this one added. */
export function withUnits(object: Mapping, variants: readonly Undone[]): Mapping {
  const written = typeof object.description === 'string' ? [object.description.trimEnd()] : [];
  const sentences = variants
    .flatMap(({ units }) => units ?? [])
    .filter(({ isCorrection }) => !isCorrection || written.length > 0)
    .map(({ sentence }) => sentence);
  if (sentences.length === 0) return object;
  return { ...object, description: [...written, ...new Set(sentences)].join('\n\n') };
}

/** In 3.0, what stands beside `$ref` is ignored. */
export function withProse(schema: Mapping, prose: Mapping, dialect: Dialect): Mapping {
  if (Object.keys(prose).length === 0) return schema;
  return dialect === '3.0' && schema.$ref !== undefined
    ? { ...prose, allOf: [schema] }
    : { ...schema, ...prose };
}

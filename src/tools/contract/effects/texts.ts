import { cached } from '../../../core/openapi/cached.js';
import { allows } from '../../../core/openapi/scalars.js';
import { Schema, type Variant } from '../../../core/openapi/schema.js';
import {
  BRACKETS,
  delimited,
  hasBrackets,
  holdsJson,
  REPEATED,
  separatorOf,
} from '../../../core/openapi/styles.js';
import type { EffectOf } from '../../../core/shape/effect.js';
import { rewritten, withChildren } from './paths.js';
import { constant, madeFrom, narrowed } from './variants.js';

/* Values that travel as text. The engine has no schema, so to it `a=1,2` is a string and `a=1` is no list. */

/** Formats that have no comma, space or bar in them. */
const WORD_FORMAT = /^(uuid|date|date-time|int32|int64|ipv4|ipv6|hostname)$/;

const texts = new WeakMap<Schema, Schema>();

/** The same values, with each number and boolean as its text. */
export function asText(schema: Schema): Schema {
  return cached(texts, schema, () => rewritten(schema, (variant) => [textVariant(variant)]));
}

export function textVariant(variant: Variant): Variant {
  if (variant.type === 'null') return madeFrom(variant, constant(''));
  return variant.items || variant.properties
    ? withChildren(variant, asText)
    : narrowed(variant, { isText: true });
}

/** A list that is one text, or JSON in a parameter, as the string that the engine sees. */
export function asOneText(variant: Variant): Variant {
  return separatorOf(variant) !== undefined || holdsJson(variant) ? spelling(variant) : variant;
}

export function spelling(value: Variant): Variant {
  return { type: 'string', isText: true, isLoose: true, spells: value, origin: value.origin ?? value };
}

/** The string of a list's items with `separator` between them. */
export function joinedText(list: Variant, separator: string): Variant[] {
  const items = asText(list.items as Schema);
  const staysWhole = ({ type, values, formats = [] }: Variant): boolean => {
    if (values) return values.every((value) => value !== '' && !`${value}`.includes(separator));
    return (
      /^[, |]+$/.test(separator) && (type === 'number' || formats.some((each) => WORD_FORMAT.test(each)))
    );
  };
  // An item that is empty, or has the separator in it, is not read back as that one item.
  const pieces = items.variants.every(staysWhole)
    ? { items }
    : {
        items: Schema.of({ type: 'string', isText: true }),
        max: undefined,
        isUnique: false,
        isLoose: true,
      };
  const mayBeEmpty = !list.min || (list.min === 1 && items.variants.some((each) => allows(each, '')));
  return [
    ...(list.max === 0
      ? []
      : [spelling(narrowed(list, { ...pieces, min: list.min || 1, style: delimited(separator) }))]),
    ...(mayBeEmpty ? [madeFrom(list, constant(''))] : []),
  ];
}

/** A repeated name makes a list only from the second value on. */
export function withLoneValues(variant: Variant): Variant[] {
  const { items, style, min = 0, max } = variant;
  if (!items || style !== REPEATED || min > 1) return [variant];
  return [...(max === 1 ? [] : [narrowed(variant, { min: 2 })]), ...items.variants];
}

export function listOfOne(variant: Variant, style?: string): Variant {
  const list: Variant = { type: 'array', items: Schema.of(variant), min: 1, max: 1, isText: true, style };
  return { ...list, origin: variant.origin ?? variant };
}

/** What becomes of a query parameter when its name gains, keeps or loses `[]`. */
export function respell(variant: Variant, { had, has }: EffectOf<'brackets'>): Variant[] {
  const list = variant.spells ?? variant;
  // A list that the gateway has made has no style yet.
  const isNew = list.items !== undefined && list.style === undefined;
  if (list.properties || (had !== hasBrackets(list) && !isNew)) {
    const undecided = 'a change and the document differ in whether its name ends in []';
    return [{ type: 'object', undecided, origin: variant.origin ?? variant }];
  }
  const separator = separatorOf(list);
  if (separator) return [spelling(narrowed(list, { style: delimited(separator, has) }))];
  return [list.items ? narrowed(list, { style: has ? BRACKETS : REPEATED }) : listOfOne(variant, BRACKETS)];
}

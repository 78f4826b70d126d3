import {
  ANY,
  fieldOf,
  NEVER,
  type Property,
  Schema,
  union,
  type Variant,
} from '../../../core/openapi/schema.js';
import type { Key } from '../../../core/shape/json/key.js';
import { rangeOf } from '../comparison/bounds.js';
import { edited, narrowed } from './variants.js';

/* One field of an object, or one position of a list. A list's items share a schema, so edits to one widen it. */

/** ANY under another identity, which keeps a free-form object a map once it has a named field. */
const ANY_OTHER_FIELD = new Schema(() => ANY.variants);

export function memberOf(variant: Variant, key: Key): Property | undefined {
  if (variant.properties) return fieldOf(variant, key.text);
  const { items, min = 0, max = Number.POSITIVE_INFINITY } = variant;
  return items && key.index >= 0 && key.index < max
    ? { schema: items, isRequired: key.index < min }
    : undefined;
}

/** Those of `variant`'s values that have the member, with a value of `schema`. */
export function having(variant: Variant, key: Key, schema: Schema): Variant {
  const member = memberOf(variant, key);
  if (member?.isRequired && member.schema === schema) return variant;
  if (variant.properties)
    return narrowed(variant, withField(variant, key, { ...member, schema, isRequired: true }));
  return narrowed(variant, {
    min: Math.max(variant.min ?? 0, key.index + 1),
    ...(variant.max === 1 ? { items: schema } : { isLoose: true }),
  });
}

/** Those of `variant`'s values that lack the member, if there are any. */
export function lacking(variant: Variant, key: Key): Variant[] {
  if (memberOf(variant, key)?.isRequired) return [];
  const lacks = [...(variant.lacks ?? []), key.text];
  const rest = narrowed(
    variant,
    variant.properties ? { ...withField(variant, key, undefined), lacks } : { max: key.index },
  );
  const [min, max] = rangeOf(rest);
  return min <= max ? [rest] : [];
}

/** Replaces the values of a member that `variant` has, or may have. */
export function replaced(variant: Variant, key: Key, schema: Schema): Variant {
  const member = memberOf(variant, key) as Property;
  if (variant.properties) return edited(variant, withField(variant, key, { ...member, schema }));
  return edited(
    variant,
    variant.max === 1
      ? { items: schema }
      : { items: union([member.schema, schema]), isUnique: false, isLoose: true },
  );
}

/** Writes a field, or inserts an item. */
export function written(variant: Variant, key: Key, schema: Schema): Variant {
  const { items = NEVER, min = 0, max } = variant;
  const grown = max === undefined ? undefined : max + 1;
  if (!variant.properties) {
    return edited(variant, {
      items: max === 0 ? schema : union([items, schema]),
      min: min + 1,
      max: grown,
      isUnique: false,
      isLoose: max !== 0,
    });
  }
  const member = memberOf(variant, key);
  const fields = withField(variant, key, { ...member, schema, isRequired: true });
  return edited(variant, { ...fields, max: member?.isRequired ? max : grown });
}

/** Removes a member that `variant` is sure to have. */
export function removed(variant: Variant, key: Key): Variant {
  const { min, max } = variant;
  const bounds = { min: min === undefined || min < 2 ? undefined : min - 1, max: max && max - 1 };
  return edited(
    variant,
    variant.properties ? { ...withField(variant, key, undefined), ...bounds } : { ...bounds, isLoose: true },
  );
}

function withField(variant: Variant, { text }: Key, property: Property | undefined): Partial<Variant> {
  const properties = new Map(variant.properties);
  const additional =
    variant.additional === ANY && properties.size === 0 ? ANY_OTHER_FIELD : variant.additional;
  if (property) properties.set(text, property);
  // A map must say that the field is gone, or its schema for other fields would bring it back.
  else if (additional && additional !== NEVER) properties.set(text, { schema: NEVER, isRequired: false });
  else properties.delete(text);
  return { properties, additional };
}

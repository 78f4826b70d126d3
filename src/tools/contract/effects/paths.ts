import type { Json } from '../../../core/openapi/json.js';
import { childrenOf, NEVER, Schema, type Variant } from '../../../core/openapi/schema.js';
import type { Key } from '../../../core/shape/json/key.js';
import { EVERY, type Path } from '../../../core/shape/path.js';
import { rangeOf } from '../comparison/bounds.js';
import { having, lacking, memberOf, removed, replaced, written } from './members.js';
import { merge } from './merge.js';
import { constant, edited, isSettled, MADE_UP, narrowed, type Rewrite } from './variants.js';

/* Reading and writing along a path: for schemas what core/shape/operations/members.ts is for values. */

/** Some values of a variant, which all have `value` at a path, or else all have nothing there. */
export interface Case {
  readonly variant: Variant;
  readonly value?: Schema | undefined;
}

export interface Written {
  readonly variant: Variant;
  /** Something other than an object was in the way, and nothing was written. */
  readonly isBlocked?: boolean;
}

/** An annotation for an example that is a single value. Unlike `example`, it goes through edits. */
export const EDITED_EXAMPLE = 'x-edited-example';

export function rewritten(schema: Schema, rewrite: Rewrite): Schema {
  if (schema === NEVER) return schema;
  const variantsOf = ({ variants }: Schema): Variant[] =>
    merge(variants.flatMap((variant) => (isSettled(variant) ? variant : rewrite(variant))));
  // A default is a value like any other, and goes through the same edit.
  const annotation = (keyword: string): Json | undefined => {
    const value = schema.annotation(keyword);
    if (keyword === 'example') return undefined;
    if ((keyword !== 'default' && keyword !== EDITED_EXAMPLE) || value === undefined) return value;
    return variantsOf(Schema.of(constant(value)))[0]?.values?.[0];
  };
  return new Schema(() => variantsOf(schema), annotation);
}

/** Applies `rewrite` to each value that `path` leads to. */
export function atPath(path: Path, rewrite: Rewrite): Rewrite {
  const [segment, ...rest] = path;
  if (segment === undefined) return rewrite;
  const inner = atPath(rest, rewrite);
  if (segment === EVERY) return (variant) => [withChildren(variant, (schema) => rewritten(schema, inner))];
  return (variant) => {
    const member = memberOf(variant, segment);
    return [member ? replaced(variant, segment, rewritten(member.schema, inner)) : variant];
  };
}

/** Gives `variant` itself if `change` returns each schema as it is. */
export function withChildren(
  variant: Variant,
  change: (schema: Schema, key: string | undefined) => Schema,
): Variant {
  const children = childrenOf(variant);
  const changed = new Map(children.map(([key, schema]) => [key, change(schema, key)]));
  if (children.every(([key, schema]) => changed.get(key) === schema)) return variant;
  const others = changed.get(undefined);
  if (variant.items && others) {
    const losesUniqueness = variant.isUnique && !staysDistinct(variant.items, others);
    return edited(variant, { items: others, ...(losesUniqueness && { isUnique: false, isLoose: true }) });
  }
  const fields = [...(variant.properties ?? [])].map(
    ([key, each]) => [key, { ...each, schema: changed.get(key) as Schema }] as const,
  );
  return edited(variant, { properties: new Map(fields), additional: others });
}

/** Objects are taken to stay distinct. Other values do if they are listed, and none has merged with another. */
function staysDistinct(before: Schema, after: Schema): boolean {
  const count = ({ variants }: Schema): number =>
    variants.every(({ values }) => values)
      ? new Set(variants.flatMap(({ values }) => values)).size
      : Number.NaN;
  return before.variants.every(({ properties }) => properties) || count(before) === count(after);
}

/** Splits `variant` by whether it has a value at `keys`. */
export function lookUp(variant: Variant, keys: readonly Key[]): Case[] {
  const [key, ...rest] = keys;
  if (!key || variant.undecided) return [{ variant, value: Schema.of(variant) }];
  const member = variant.failure ? undefined : memberOf(variant, key);
  if (!member) return [{ variant }];
  const absent = lacking(variant, key).map((each): Case => ({ variant: each }));
  const { schema } = member;
  if (rest.length === 0) return [{ variant: having(variant, key, schema), value: schema }, ...absent];
  const present = schema.variants
    .flatMap((child) => lookUp(child, rest))
    .map(({ variant: child, value }) => ({ variant: having(variant, key, only(schema, child)), value }));
  return [...present, ...absent];
}

/** Those values of a case from `lookUp` whose value at `keys` is one of `value`. */
export function restricted(variant: Variant, [key, ...rest]: readonly Key[], value: Variant): Variant {
  if (!key) return value;
  const schema = memberOf(variant, key)?.schema;
  const [child] = schema?.variants ?? [];
  return schema && child ? having(variant, key, only(schema, restricted(child, rest, value))) : variant;
}

/** `value` inside new objects, or new lists where a key is a position. */
export function wrapped(keys: readonly Key[], value: Schema): Schema {
  return keys.reduceRight((inner, key) => {
    const empty = constant(key.index >= 0 ? [] : {});
    return Schema.of({ ...written(empty, key, inner), isUnique: true, origin: MADE_UP });
  }, value);
}

/** Writes `value`, making any parents that are missing or null. */
export function put(variant: Variant, keys: readonly Key[], value: Schema): Written[] {
  const [key, ...rest] = keys as [Key, ...Key[]];
  if (isSettled(variant)) return [{ variant }];
  if (!variant.properties && !(variant.items && key.index >= 0)) return [{ variant, isBlocked: true }];
  const insert = (target: Variant): Written[] => [
    { variant: written(target, key, wrapped(rest, value)) },
    ...(target.items && key.index > (target.min ?? 0) ? [{ variant: target, isBlocked: true }] : []),
  ];
  if (rest.length === 0) return insert(variant);
  return lookUp(variant, [key]).flatMap(({ variant: holder, value: occupant }) => {
    if (!occupant) return insert(holder);
    return occupant.variants
      .flatMap((child): Written[] =>
        child.type === 'null'
          ? wrapped(rest, value).variants.map((variant) => ({ variant }))
          : put(child, rest, value),
      )
      .map(({ variant: child, isBlocked }) => ({
        variant: replaced(holder, key, only(occupant, child)),
        isBlocked,
      }));
  });
}

/** Removes a value that `variant` is sure to have, and the parents that this leaves empty. */
export function vacate(variant: Variant, keys: readonly Key[]): Variant[] {
  const [key, ...rest] = keys as [Key, ...Key[]];
  const member = isSettled(variant) ? undefined : memberOf(variant, key);
  if (!member) return [variant];
  if (rest.length === 0) return [removed(variant, key)];
  return member.schema.variants
    .flatMap((child) => vacate(child, rest))
    .flatMap((child) => {
      const [min, max] = isSettled(child) || !(child.properties || child.items) ? [1, 1] : rangeOf(child);
      // An empty item stays, if later ones would otherwise shift.
      const holdsAPosition = variant.items !== undefined && rangeOf(variant)[1] > key.index + 1;
      const kept = min > 0 || holdsAPosition ? child : narrowed(child, { min: 1, isLoose: true });
      return [
        ...(max > 0 || holdsAPosition ? [replaced(variant, key, only(member.schema, kept))] : []),
        ...(min === 0 ? [removed(variant, key)] : []),
      ];
    });
}

/** A schema of one variant, in place of `schema`. */
function only(schema: Schema, variant: Variant): Schema {
  const isSame = schema.variants.length === 1 && schema.variants[0] === variant;
  return isSame ? schema : new Schema(() => [variant], schema.annotation);
}

import { identityOf } from '../../../core/openapi/cached.js';
import type { Variant } from '../../../core/openapi/schema.js';
import { joined } from './cases.js';
import { type Mapping, mappingOf, withKeys } from './exact.js';
import { ObjectWriter } from './object-writer.js';
import { originOf } from './originals.js';
import { referenceTo } from './structure.js';
import type { Writer } from './writer.js';

/** A schema that a discriminator chooses: as it is written, and as it comes out. */
export interface Choice {
  readonly branch: Mapping;
  readonly variants: readonly Variant[];
  readonly result: Mapping;
}

/** A discriminator with the old version's field and tags. Undefined if no field tells the choices apart there. */
export function retagged(
  writer: Writer,
  discriminator: Mapping,
  choices: readonly Choice[],
): Mapping | undefined {
  const keys = new Set<string | undefined>();
  const mapping = new Map<string, unknown>();
  for (const { variants, result } of choices.filter(({ branch }) => branch.$ref !== undefined)) {
    for (const variant of variants.filter(({ type }) => type !== 'null')) {
      const { fields } = new ObjectWriter(writer, variant);
      const tag = fields.find(
        ({ newKey, isSameField }) => isSameField && newKey === discriminator.propertyName,
      );
      keys.add(tag?.key);
      for (const value of tag?.schema.variants.flatMap(({ values }) => values ?? []) ?? []) {
        if (typeof value !== 'string' || (mapping.get(value) ?? result.$ref) !== result.$ref)
          return undefined;
        mapping.set(value, result.$ref);
      }
    }
  }
  const [propertyName = undefined, ...others] = keys.size > 0 ? keys : [`${discriminator.propertyName}`];
  if (propertyName === undefined || others.length > 0) return undefined;
  return withKeys(discriminator, {
    propertyName,
    mapping: mapping.size > 0 ? Object.fromEntries(mapping) : undefined,
  });
}

/** Writes a base schema whose discriminator chooses between the schemas that extend it, and writes those too. */
export function writeFamily(
  writer: Writer,
  base: Mapping,
  variants: readonly Variant[],
  reference: { readonly original: string; readonly derived: string },
): Mapping {
  const objects = variants.filter(({ properties }) => properties);
  const subtypes = new Map<string, Variant[]>();
  for (const variant of objects) {
    const subtype = subtypeOf(variant, reference.original) ?? reference.original;
    subtypes.set(subtype, [...(subtypes.get(subtype) ?? []), variant]);
  }
  const bases = new Map([[reference.original, reference.derived]]);
  const choices = [...subtypes].map(([$ref, own]): Choice => {
    const write = (content: unknown): Mapping =>
      new ObjectWriter(writer, own.reduce(joined), bases).write(mappingOf(content));
    const derived =
      bases.get($ref) ?? writer.setup.components.add($ref, `${reference.derived} ${identityOf(own)}`, write);
    return { branch: { $ref }, variants: own, result: { $ref: derived } };
  });
  const [first] = objects;
  if (!first) return base;
  const written = new ObjectWriter(writer, commonPart(writer, base, objects, first)).write(base);
  return withKeys(written, { discriminator: retagged(writer, mappingOf(base.discriminator), choices) });
}

/** The fields that the base declares, as all its subtypes together have them. */
function commonPart(writer: Writer, base: Mapping, subtypes: readonly Variant[], first: Variant): Variant {
  const inherited = (key: string | undefined): boolean =>
    key !== undefined &&
    subtypes.every((each) => originOf(each).properties?.has(key)) &&
    (Object.hasOwn(mappingOf(base.properties), key) || base.allOf !== undefined);
  const parts = subtypes.map((variant) => {
    const fields = new ObjectWriter(writer, variant).fields.filter(({ newKey }) => inherited(newKey));
    return { ...variant, properties: new Map(fields.map((field) => [field.key, field])) };
  });
  const origin = originOf(first);
  const properties = new Map([...(origin.properties ?? [])].filter(([key]) => inherited(key)));
  return { ...parts.reduce<Variant>(joined, parts[0] as Variant), origin: { ...origin, properties } };
}

/** The reference to the schema that extends `base` and that `variant` is an instance of. */
export function subtypeOf(variant: Variant, base: string): string | undefined {
  const { name } = originOf(variant);
  const reference = name === undefined ? base : referenceTo('schemas', name);
  return reference === base ? undefined : reference;
}

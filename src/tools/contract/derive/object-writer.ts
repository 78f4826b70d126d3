import { identityOf } from '../../../core/openapi/cached.js';
import { ANY, NEVER, type Property, type Variant } from '../../../core/openapi/schema.js';
import { MADE_UP } from '../effects/variants.js';
import { isMap } from './cases.js';
import { isMapping, listOf, type Mapping, mappingOf, mapValues, withKeys, without } from './exact.js';
import { CONSTRAINTS } from './keywords.js';
import { originOf } from './originals.js';
import { unknown } from './unknowns.js';
import type { Writer } from './writer.js';

/** A field of the old version. */
export interface Field extends Property {
  readonly key: string;
  /** The field of the newest version that it comes from or was inside, if there is one. */
  readonly newKey: string | undefined;
  /** It is that very field, perhaps under another name. */
  readonly isSameField: boolean;
}

/** Keywords that can name fields in ways that no effect follows. */
const RULES = [
  ['not'],
  ['if', 'then', 'else'],
  ['dependentRequired'],
  ['dependentSchemas'],
  ['propertyNames'],
  ['enum'],
  ['const'],
];

/** Writes one object. Each field goes to the member of `allOf` that declares it in the newest document. */
export class ObjectWriter {
  readonly fields: readonly Field[];
  readonly #origin: Variant;

  /** `bases` has the references that are settled already, by those of the newest document. */
  constructor(
    private readonly writer: Writer,
    private readonly variant: Variant,
    private readonly bases: ReadonlyMap<string, string> = new Map(),
  ) {
    this.#origin = originOf(variant);
    const order = [...(this.#origin.properties?.keys() ?? [])];
    const place = ({ newKey }: Field): number =>
      newKey === undefined ? order.length : order.indexOf(newKey);
    this.fields = [...(variant.properties ?? [])]
      .filter(([, property]) => this.#isWorthWriting(property))
      .map(([key, property]) => ({ ...property, key, ...this.#trace(key, property) }))
      .sort((a, b) => place(a) - place(b));
  }

  write(written: Mapping): Mapping {
    const parts = this.#partsOf(written);
    const declared = new Set(parts.flatMap((part) => Object.keys(mappingOf(part.properties))));
    const isWhole = [...(this.#origin.properties ?? [])].every(
      ([key, { schema }]) => declared.has(key) || schema === ANY,
    );
    if (
      parts.some(({ anyOf, oneOf }) => anyOf ?? oneOf) ||
      !isWhole ||
      parts.every((part) => !('type' in part || 'properties' in part))
    ) {
      const isClosed = this.#origin !== MADE_UP && this.variant.additional === NEVER;
      const flat = {
        ...without(written, CONSTRAINTS),
        type: 'object',
        ...(isClosed && { additionalProperties: false }),
      };
      return this.#writePart(flat, this.fields);
    }
    const strays = this.fields.filter(({ newKey }) => newKey === undefined || !declared.has(newKey));
    // A new field belongs with those that the change has edited, or else to the object's own part.
    const isInline = (part: Mapping): boolean => part === written || listOf(written.allOf).includes(part);
    const owners = parts.filter((part) => 'properties' in part);
    return this.#writeTree(
      written,
      strays,
      owners.findLast(isInline) ?? (owners.length === 0 ? written : undefined),
      true,
    );
  }

  #writeTree(part: Mapping, strays: readonly Field[], owner: Mapping | undefined, isRoot = false): Mapping {
    const { components } = this.writer.setup;
    const own = part === owner ? strays : [];
    const result = this.#writePart(part, own);
    const members = listOf(part.allOf).map((each) =>
      isMapping(each) ? this.#writeTree(each, strays, owner) : each,
    );
    if (isRoot && !owner && strays.length > 0) members.push(this.#writePart({ type: 'object' }, strays));
    const { $ref } = part;
    const write = (content: unknown): Mapping => this.#writeTree(mappingOf(content), [], undefined);
    return withKeys(result, {
      allOf: members.length > 0 ? members : undefined,
      $ref:
        typeof $ref === 'string'
          ? (this.bases.get($ref) ?? components.add($ref, identityOf([this]), write))
          : undefined,
    });
  }

  #writePart(part: Mapping, strays: readonly Field[]): Mapping {
    const declared = mappingOf(part.properties);
    const wasRequired = listOf(part.required).map(String);
    const own = this.fields.filter(
      (field) =>
        strays.includes(field) || (field.newKey !== undefined && Object.hasOwn(declared, field.newKey)),
    );
    const properties = Object.fromEntries(
      own
        .filter((field) => !this.#isOnlyRequired(field))
        .map((field) => [field.key, this.#writeField(field, declared)]),
    );
    const isRequiredHere = (field: Field): boolean =>
      wasRequired.includes(field.newKey as string) ||
      strays.includes(field) ||
      (own.includes(field) && !this.#origin.properties?.get(field.newKey as string)?.isRequired);
    const rank = ({ newKey }: Field): number =>
      wasRequired.includes(newKey as string) ? wasRequired.indexOf(newKey as string) : wasRequired.length;
    const required = this.fields
      .filter((field) => field.isRequired && isRequiredHere(field))
      .sort((a, b) => rank(a) - rank(b));
    const isMapNow =
      strays === this.fields && this.variant.additional !== undefined && this.variant.additional !== NEVER;
    const result = withKeys(part, {
      properties: 'properties' in part || Object.keys(properties).length > 0 ? properties : undefined,
      required:
        required.length > 0
          ? required.map(({ key }) => key)
          : wasRequired.length === 0
            ? part.required
            : undefined,
      additionalProperties:
        isMapNow && this.variant.additional
          ? this.writer.write(this.variant.additional)
          : this.#writeOthers(part.additionalProperties),
      patternProperties:
        part.patternProperties && mapValues(part.patternProperties, (each) => this.#writeOthers(each)),
      discriminator: part.discriminator && this.#renameTag(mappingOf(part.discriminator)),
    });
    return this.#withoutStaleRules(result);
  }

  #writeField({ schema, newKey, isSameField }: Field, declared: Mapping): unknown {
    const written =
      isSameField && Object.hasOwn(declared, newKey as string) ? declared[newKey as string] : undefined;
    if (
      written !== undefined &&
      this.writer.setup.cases.isUnchangedSchema(schema) &&
      this.#keepsValues(schema, newKey)
    )
      return written;
    return this.writer.write(schema);
  }

  #keepsValues(schema: Property['schema'], newKey: string | undefined): boolean {
    const before = new Set(this.#origin.properties?.get(newKey as string)?.schema.variants);
    return schema.variants.every((each) => before.has(originOf(each)));
  }

  #writeOthers(written: unknown): unknown {
    const { additional } = this.variant;
    if (!isMapping(written) || !additional || additional === this.#origin.additional) return written;
    const { cases, originals } = this.writer.setup;
    if (originals.of(additional)?.written === written && !this.#origin.opaque?.length)
      return this.writer.write(additional);
    const own = this.writer.from(written, cases.variantsOf(additional));
    return own.length > 0 ? this.writer.edit(written, own) : this.writer.write(additional);
  }

  #renameTag(discriminator: Mapping): Mapping | undefined {
    const field = this.fields.find(
      ({ newKey, isSameField }) => isSameField && newKey === discriminator.propertyName,
    );
    return field && { ...discriminator, propertyName: field.key };
  }

  #withoutStaleRules(written: Mapping): Mapping {
    const { cases } = this.writer.setup;
    const isKept = (key: string): boolean =>
      this.fields.some(
        (field) => field.key === key && field.newKey === key && cases.isUnchangedSchema(field.schema),
      );
    const rules = RULES.filter(([keyword = '']) => keyword in written);
    const changed =
      rules.length > 0 ? [...(this.#origin.properties?.keys() ?? [])].filter((key) => !isKept(key)) : [];
    return rules
      .filter((keywords) =>
        changed.some((key) =>
          JSON.stringify(keywords.map((each) => written[each])).includes(JSON.stringify(key)),
        ),
      )
      .reduce(
        (result, keywords) =>
          unknown(
            without(result, keywords),
            `Later versions have a rule ("${keywords[0]}") about a field that has changed, which is left out.`,
          ),
        written,
      );
  }

  /** The object that a set of fields is composed of, with all that it extends. */
  #partsOf(written: Mapping): Mapping[] {
    const parts = new Set([written]);
    for (const { allOf, $ref } of parts) {
      const target = this.writer.setup.originals.components.get(`${$ref}`)?.content;
      for (const each of [target, ...listOf(allOf)].filter(isMapping)) parts.add(each);
    }
    return [...parts];
  }

  #trace(key: string, { schema }: Property): Pick<Field, 'newKey' | 'isSameField'> {
    const { originals } = this.writer.setup;
    const before = [...(this.#origin.properties ?? [])];
    const original = originals.of(schema)?.schema;
    const same = before.filter(([, each]) => each.schema === original).map(([name]) => name);
    if (same.length > 0) return { newKey: same.includes(key) ? key : same[0], isSameField: true };
    if (this.#origin.properties?.has(key)) return { newKey: key, isSameField: original === undefined };
    const holds = ({ schema: parent }: Property): boolean =>
      parent.variants.some(({ properties }) =>
        [...(properties?.values() ?? [])].some((each) => each.schema === original),
      );
    const inner = schema.variants.flatMap((each) =>
      each.origin === MADE_UP ? [...(each.properties?.values() ?? [])] : [],
    );
    const wrapped = inner.map((each) => originals.of(each.schema)?.schema);
    return {
      newKey: before.find(([, each]) => holds(each) || wrapped.includes(each.schema))?.[0],
      isSameField: false,
    };
  }

  #isOnlyRequired({ schema, key }: Field): boolean {
    return (
      schema === ANY &&
      this.#origin.properties?.get(key)?.schema === ANY &&
      !this.writer.setup.originals
        .sourcesOf(this.variant)
        .some(({ properties }) => key in mappingOf(properties))
    );
  }

  #isWorthWriting({ schema, isRequired }: Property): boolean {
    if (isRequired) return true;
    const { additional } = this.#origin;
    if (isMap(this.variant))
      return !schema.variants.every(({ type }) => additional?.variants.some((each) => each.type === type));
    // The fields of a wrapper have all moved out, and only a service that sends it empty makes it show.
    const isEmptied = (each: Variant): boolean =>
      each.properties?.size === 0 && (originOf(each).properties?.size ?? 0) > 0;
    return schema.variants.length > 0 && (additional === NEVER || !schema.variants.every(isEmptied));
  }
}

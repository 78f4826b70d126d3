import type { Direction } from '../shape/resource.js';
import { cached, identityOf } from './cached.js';
import { type Conjunction, conjunctionsOf, type Part, TooComplex } from './conjunctions.js';
import type { Definitions, JsonSchema } from './definitions.js';
import { entriesOf, isObject, itemsOf, type Json, memberOf } from './json.js';
import { OPAQUE_KEYWORDS, opaqueKeywords } from './opaque.js';
import { boundsOf, scalarVariant, valueLists } from './scalars.js';
import {
  ANY,
  NEVER,
  type Property,
  Schema,
  TYPES,
  type Type,
  typeOf,
  undecided,
  union,
  type Variant,
} from './schema.js';

/** How a schema is used. */
export interface View {
  /** Requests have no `readOnly` fields, and responses no `writeOnly` ones. */
  readonly direction?: Direction;
  readonly isText?: boolean;
}

export const HIDDEN_BY = { request: 'readOnly', response: 'writeOnly' } as const;

const PLAIN_KEYWORD =
  /^(type|format|pattern|multipleOf|(min|max)[A-Zi]\w+|exclusiveM\w+|items|uniqueItems|required|(additionalP|unevaluatedP|p)roperties)$/;
const COMPOSING_KEYWORD = /^(\$ref|allOf|anyOf|oneOf)$/;

/** Makes Schemas of a document's JSON Schemas. Each is made once, so that a cyclic document gives a finite graph. */
export class Model {
  readonly #schemas = new Map<string, Schema>();
  readonly #variants = new Map<string, Variant[]>();

  constructor(
    private readonly definitions: Definitions,
    private readonly view: View,
  ) {}

  /** The values that meet all of `schemas`. */
  schemaOf(...schemas: readonly JsonSchema[]): Schema {
    const all = [...new Set(schemas)].filter(
      (each) => isConstraining(each) || Object.keys(each).some((key) => COMPOSING_KEYWORD.test(key)),
    );
    if (all.length === 0) return ANY;
    if (all.some((each) => Array.isArray(each.enum) && each.enum.length === 0)) return NEVER;
    const annotation = (keyword: string): Json | undefined =>
      schemas
        .map((each) => this.definitions.annotation(each, keyword))
        .findLast((value) => value !== undefined);
    return cached(this.#schemas, identityOf(all), () => new Schema(() => this.#variantsOf(all), annotation));
  }

  #variantsOf(schemas: readonly JsonSchema[]): Variant[] {
    try {
      return [...new Set(conjunctionsOf(schemas, this.definitions).flatMap((each) => this.#build(each)))];
    } catch (error) {
      if (error instanceof TooComplex) return [undecided(error.message)];
      throw error;
    }
  }

  #build({ parts: all, names, name, rivals }: Conjunction): Variant[] {
    const parts = all.filter(({ schema }) => isConstraining(schema));
    const schemas = parts.map(({ schema }) => schema);
    return cached(this.#variants, `${identityOf(schemas)} ${identityOf(rivals)} ${names}`, () =>
      TYPES.filter((type) => allowsType(schemas, type)).flatMap((type) => {
        const variant = this.#variantOfType(parts, type);
        if (!variant) return [];
        const opaque = schemas.flatMap((schema) =>
          opaqueKeywords(schema, type, this.definitions).map((each) =>
            each.keyword === 'not' ? { ...each, forbidden: this.schemaOf(schema.not as JsonSchema) } : each,
          ),
        );
        const isText = this.view.isText === true;
        return {
          ...variant,
          names,
          name,
          sources: schemas,
          opaque,
          isText,
          rivals: rivals.map((rival) => this.schemaOf(rival)),
        };
      }),
    );
  }

  #variantOfType(parts: readonly Part[], type: Type): Variant | undefined {
    const schemas = parts.map(({ schema }) => schema);
    if (type === 'object') return { type, ...boundsOf(schemas, type), ...this.#fieldsOf(parts) };
    if (type !== 'array') return scalarVariant(schemas, type);
    // A tuple is taken as a list of any of its items. Its `prefixItems` is also kept, as an opaque keyword.
    const leading = schemas.flatMap(({ prefixItems }) => itemsOf(prefixItems).filter(isObject));
    const rest = this.schemaOf(...subschemas(schemas, 'items'));
    const items = union([rest, ...leading.map((each) => this.schemaOf(each))]);
    return {
      type,
      ...boundsOf(schemas, type),
      items,
      isUnique: schemas.some((each) => each.uniqueItems === true),
    };
  }

  #fieldsOf(parts: readonly Part[]): Pick<Variant, 'properties' | 'additional'> {
    const schemas = parts.map(({ schema }) => schema);
    const required = new Set(schemas.flatMap((schema) => itemsOf(schema.required) as string[]));
    const declared = schemas.flatMap((schema) => entriesOf(schema.properties).map(([key]) => key));
    const properties = new Map<string, Property>();
    for (const key of new Set([...declared, ...required])) {
      const declares = ({ schema }: Part): boolean => memberOf(schema.properties, key) !== undefined;
      const constraints = schemas
        .map(
          (each) => memberOf(each.properties, key) ?? (!each.patternProperties && each.additionalProperties),
        )
        .filter(isObject);
      if (this.#isHidden(constraints)) continue;
      const owner = parts.findLast(declares)?.owner;
      properties.set(key, { schema: this.schemaOf(...constraints), isRequired: required.has(key), owner });
    }
    const others = [
      ...subschemas(schemas, 'additionalProperties'),
      ...subschemas(schemas, 'unevaluatedProperties'),
    ];
    const patterned = schemas.flatMap(({ patternProperties }) =>
      entriesOf(patternProperties).map(([, each]) => this.schemaOf(each as JsonSchema)),
    );
    if (others.length > 0) patterned.push(this.schemaOf(...others));
    if (patterned.length > 0) return { properties, additional: union(patterned) };
    // An object of which nothing is said can hold anything.
    const isFreeForm = properties.size === 0 && !schemas.some((each) => 'properties' in each);
    return { properties, additional: isFreeForm ? ANY : undefined };
  }

  #isHidden(constraints: readonly JsonSchema[]): boolean {
    const { direction } = this.view;
    if (!direction) return false;
    return constraints.some((each) => this.definitions.annotation(each, HIDDEN_BY[direction]) === true);
  }
}

function isConstraining(schema: JsonSchema): boolean {
  return Object.keys(schema).some((key) => PLAIN_KEYWORD.test(key) || OPAQUE_KEYWORDS.includes(key));
}

function allowsType(schemas: readonly JsonSchema[], type: Type): boolean {
  const isNamed = (types: Json[]): boolean =>
    types.includes(type) || (type === 'number' && types.includes('integer'));
  return (
    schemas.every((schema) => !Array.isArray(schema.type) || isNamed(schema.type)) &&
    valueLists(schemas).every((values) => values.some((value) => typeOf(value) === type))
  );
}

function subschemas(schemas: readonly JsonSchema[], keyword: string): JsonSchema[] {
  return schemas.map((schema) => schema[keyword]).filter(isObject);
}

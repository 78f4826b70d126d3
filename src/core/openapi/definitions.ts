import { parse } from 'node:path';
import { respell } from './dialect.js';
import { Discriminators, type Subtype } from './discriminators.js';
import { isObject, itemsOf, type Json, type JsonObject, memberOf } from './json.js';
import { booleanNamed, type Node, type Source } from './source.js';

/** JSON Schema 2020-12, in which `$ref` is a key of `Definitions` and `type` is always a list. */
export type JsonSchema = JsonObject;

const ONE_SUBSCHEMA = [
  ...['items', 'additionalItems', 'unevaluatedItems', 'contains', 'not', 'if', 'then', 'else'],
  ...['additionalProperties', 'unevaluatedProperties', 'propertyNames'],
];
const COMPOSITIONS = ['allOf', 'anyOf', 'oneOf'];
const NAMED_SUBSCHEMAS = ['properties', 'patternProperties', 'dependentSchemas'];

/** Ends the key of a schema without its subtypes, which is what those subtypes extend. */
const BASE = ' (base)';

/** A document's schemas as plain JSON Schema. References stay references, so cycles cost nothing. */
export class Definitions {
  readonly schemas = new Map<string, JsonSchema>();
  /** By key: the name of the component, or else of the file, that holds the schema. */
  readonly names = new Map<string, string>();
  /** The key of each entry of `components.schemas`. */
  readonly components = new Map<string, string>();
  readonly #discriminators: Discriminators;
  readonly #pending = new Map<string, Node>();

  constructor(private readonly source: Source) {
    this.#discriminators = new Discriminators(source);
    for (const [name, node] of source.root.at('components').at('schemas').entries()) {
      // A component that only points to a file gives that file's schema its name.
      const isAlias = Object.keys(node.value ?? {}).join() === '$ref';
      const target = isAlias && source.follow(node).file !== node.file ? source.follow(node) : node;
      this.names.set(target.address, name);
      this.components.set(name, this.#keyOf(target));
    }
    this.#convertPending();
  }

  /** Converts the schema at `node`, and all that it refers to. */
  add(node: Node): JsonSchema {
    const schema = this.#convert(node);
    this.#convertPending();
    return schema;
  }

  /** A keyword like `description` or `readOnly`, also from behind `$ref`, `allOf` and the spellings of nullable. */
  annotation(schema: JsonSchema, keyword: string, passed = new Set<JsonSchema>()): Json | undefined {
    if (keyword in schema || passed.has(schema)) return memberOf(schema, keyword);
    passed.add(schema);
    const branches = itemsOf(schema.anyOf ?? schema.oneOf).filter(
      (each) => `${memberOf(each, 'type')}` !== 'null',
    );
    const inner = [this.target(schema), ...itemsOf(schema.allOf), branches.length === 1 && branches[0]];
    for (const each of inner.filter(isObject)) {
      const found = this.annotation(each, keyword, passed);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  target({ $ref }: JsonSchema): JsonSchema | undefined {
    return typeof $ref === 'string' ? this.schemas.get($ref) : undefined;
  }

  #keyOf(node: Node, suffix = ''): string {
    const key = node.address + suffix;
    if (this.schemas.has(key) || this.#pending.has(key)) return key;
    this.#pending.set(key, node);
    const name = this.names.get(node.address) ?? nameOf(node);
    if (name !== undefined) this.names.set(key, name);
    return key;
  }

  /** A queue in place of recursion: a chain of references can be longer than the stack is deep. */
  #convertPending(): void {
    for (const [key, node] of this.#pending) {
      this.schemas.set(key, this.#convert(node, { isBase: key.endsWith(BASE) }));
      this.#pending.delete(key);
    }
  }

  #convert(node: Node, { isBase = false, hasTypedParent = false } = {}): JsonSchema {
    const { value } = node;
    if (value === false) return { enum: [] };
    if (value === true || value === null || value === undefined) return {};
    if (typeof value === 'string' && booleanNamed(value) !== undefined) return node.flag ? {} : { enum: [] };
    if (!isObject(value)) throw node.error('this is not a schema', 'Write a mapping, like { type: string }.');
    const subtypes = this.#discriminators.subtypesOf(node);
    const { $ref, discriminator, ...schema } = value;
    if (subtypes.length > 0 && !isBase && !schema.oneOf && !schema.anyOf) {
      return { anyOf: subtypes.map((subtype) => this.#tagged(subtype, node)) };
    }
    if (typeof $ref === 'string') schema.$ref = this.#keyOf(this.source.resolve(node.at('$ref')));
    if (schema.$dynamicRef) throw node.at('$dynamicRef').error('$dynamicRef is not supported', 'Use $ref.');
    this.#convertSubschemas(schema, node, hasTypedParent);
    if (discriminator && subtypes.length > 0 && (schema.oneOf || schema.anyOf)) {
      const inline = ['oneOf', 'anyOf'].flatMap((keyword) =>
        itemsOf(schema[keyword]).filter((_, at) => !node.at(keyword).at(at).at('$ref').value),
      );
      delete schema.oneOf;
      delete schema.anyOf;
      // The tags keep the branches apart, so `anyOf` says all that `oneOf` did.
      if (!isBase) schema.anyOf = [...subtypes.map((subtype) => this.#tagged(subtype, node)), ...inline];
    }
    for (const { field, tags } of schema.allOf ? this.#discriminators.mappedTagsOf(node) : [])
      schema.allOf = [...itemsOf(schema.allOf), { properties: { [field]: { enum: tags } } }];
    return respell(schema, node, hasTypedParent);
  }

  #convertSubschemas(schema: JsonObject, node: Node, isTyped: boolean): void {
    for (const keyword of Object.keys(schema)) {
      const child = node.at(keyword);
      if (COMPOSITIONS.includes(keyword)) {
        const hasTypedParent = isTyped || schema.type !== undefined;
        schema[keyword] = child.items().map((member) => {
          const base = keyword === 'allOf' ? this.#baseExtended(member, node) : undefined;
          return base ? { $ref: this.#keyOf(base, BASE) } : this.#convert(member, { hasTypedParent });
        });
        if (child.items().length === 0) delete schema[keyword];
      } else if (keyword === 'prefixItems' || (keyword === 'items' && Array.isArray(child.value))) {
        delete schema[keyword];
        schema.prefixItems = child.items().map((item) => this.#convert(item));
      } else if (ONE_SUBSCHEMA.includes(keyword)) {
        schema[keyword] = this.#convert(child, { hasTypedParent: keyword === 'not' || keyword === 'if' });
      } else if (NAMED_SUBSCHEMAS.includes(keyword)) {
        schema[keyword] = Object.fromEntries(
          child.entries().map(([name, each]) => [name, this.#convert(each)]),
        );
      }
    }
  }

  /** What `member` refers to, if that has a discriminator of which `heir` is a subtype. */
  #baseExtended(member: Node, heir: Node): Node | undefined {
    const target = this.source.follow(member);
    const subtypes = target === member ? [] : this.#discriminators.subtypesOf(target);
    return subtypes.some(({ node }) => node.address === heir.address) ? target : undefined;
  }

  /** The subtype, with the discriminating field held to its tags. */
  #tagged({ node, tags, isImplicit }: Subtype, parent: Node): JsonSchema {
    const field = String(parent.at('discriminator').at('propertyName').value);
    const $ref = this.#keyOf(node, node.address === parent.address ? BASE : '');
    const listsValues = (part: Node): boolean => {
      const { value } = this.source.follow(this.source.follow(part).at('properties').at(field));
      return isObject(value) && ('enum' in value || 'const' in value);
    };
    if (isImplicit && [node, ...node.at('allOf').items()].some(listsValues)) return { $ref };
    return { $ref, required: [field], properties: { [field]: { enum: [...tags] } } };
  }
}

function nameOf({ file, path }: Node): string | undefined {
  if (path.length === 0) return parse(file.name).name;
  return path.length === 1 || /^(schemas|definitions|\$defs)$/.test(`${path.at(-2)}`)
    ? `${path.at(-1)}`
    : undefined;
}

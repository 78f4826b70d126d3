import { isObject, isScalar, itemsOf, type Json, type JsonObject } from './json.js';
import { booleanNamed, type Node } from './source.js';

/* OpenAPI 3.0, 3.1 and everyday habit spell some things in several ways. Each gets one JSON Schema spelling here. */

const TYPES = ['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'];

/** What documents write for a type, although no specification allows it. */
const TYPE_SLIPS = new Map([
  ['int', 'integer'],
  ['long', 'integer'],
  ['float', 'number'],
  ['double', 'number'],
  ['bool', 'boolean'],
  ['file', 'string'],
]);

const FLAGS = ['readOnly', 'writeOnly', 'uniqueItems'];

const NUMERIC_KEYWORD = /^((min|max)(imum|Length|Items|Properties)|exclusiveM(in|ax)imum|multipleOf)$/;

/** Edits `schema`, which is a copy of what `node` holds. `hasTypedParent` is for a member of `allOf` and its like. */
export function respell(schema: JsonObject, node: Node, hasTypedParent: boolean): JsonObject {
  const types =
    node.at('type').value === undefined ? [] : [schema.type].flat().map((type) => readType(type, node));
  if (types.length === 0 && !hasTypedParent) types.push(...impliedTypes(schema));
  respellNumbers(schema, node);
  if (types.join() === 'array') mendList(schema);
  if (schema.pattern === '') delete schema.pattern;
  for (const keyword of FLAGS) if (keyword in schema) schema[keyword] = node.at(keyword).flag === true;
  respellRequired(schema, node);
  if (schema.enum !== null && isScalar(schema.enum)) schema.enum = [schema.enum];
  if (!Array.isArray(schema.enum) || schema['x-extensible-enum'] === true) delete schema.enum;
  else if (types.every((type) => type === 'string' || type === 'null') && types.includes('string')) {
    // YAML makes numbers and booleans of `enum: [1, true]`.
    schema.enum = schema.enum.map((value) => (typeof value === 'object' ? value : String(value)));
  }

  const others = types.filter((type) => type !== 'null');
  const isNullable = saysNullable(node) || (others.length > 0 && others.length < types.length);
  delete schema.nullable;
  delete schema.type;
  if (types.length > 0) schema.type = others.length > 0 ? others : ['null'];
  // Null is then meant to be valid whatever `enum` and `allOf` say.
  return isNullable ? { anyOf: [schema, { type: ['null'] }] } : schema;
}

export function isNumericKeyword(keyword: string): boolean {
  return NUMERIC_KEYWORD.test(keyword);
}

/** The type that a document means by `written`, if any. */
export function typeNamed(written: string): string | undefined {
  const name = written.toLowerCase();
  return TYPES.includes(name) ? name : TYPE_SLIPS.get(name);
}

function readType(written: Json | undefined, node: Node): string {
  const type = typeNamed(String(written));
  if (type) return type;
  throw node.at('type').error(`${JSON.stringify(written)} is not a type`, `Use one of: ${TYPES.join(', ')}.`);
}

/** Strictly, a schema with `properties` and no `type` also allows any string or number. Nobody means that. */
function impliedTypes(schema: JsonObject): string[] {
  if ('properties' in schema || 'additionalProperties' in schema) return ['object'];
  return 'items' in schema ? ['array'] : [];
}

/** A keyword that means nothing where it stands was meant for the list if it is on the items, and the reverse. */
function mendList(list: JsonObject): void {
  const items = isObject(list.items) ? list.items : {};
  const move = (from: JsonObject, keyword: string, to: JsonObject, newKeyword = keyword): void => {
    if (from[keyword] !== undefined) to[newKeyword] ??= from[keyword];
    delete from[keyword];
  };
  if (list.items === undefined && list.properties !== undefined) {
    list.items = Object.assign(items, { type: ['object'] });
    for (const keyword of ['properties', 'required']) move(list, keyword, items);
  }
  if (!/^(string|integer|number|boolean)$/.test(`${items.type}`)) return;
  if (itemsOf(list.enum).some(isScalar)) move(list, 'enum', items);
  for (const end of ['min', 'max']) {
    move(items, `${end}Items`, list);
    if (/integer|number/.test(`${items.type}`)) move(list, `${end}imum`, items);
    else move(list, `${end}imum`, list, `${end}Items`);
  }
}

/** One name counts as a list of one, and `required: true` on a field as its name in the list. */
function respellRequired(schema: JsonObject, node: Node): void {
  const isFlag = (value: Json | undefined): boolean =>
    isScalar(value) && booleanNamed(`${value}`) !== undefined;
  const listed = isFlag(schema.required) ? [] : [schema.required ?? []].flat().filter(isScalar);
  const marked = node
    .at('properties')
    .entries()
    .filter(([, field]) => isFlag(field.at('required').value) && field.at('required').flag);
  schema.required = [...new Set([...listed.map(String), ...marked.map(([name]) => name)])];
  if (schema.required.length === 0) delete schema.required;
}

function respellNumbers(schema: JsonObject, node: Node): void {
  for (const [keyword, value] of Object.entries(schema)) {
    if (!NUMERIC_KEYWORD.test(keyword) || typeof value === 'number') continue;
    if (value === null) delete schema[keyword];
    else if (typeof value === 'string' && Number.isFinite(Number(value))) schema[keyword] = Number(value);
    else if (typeof value !== 'boolean' || !keyword.startsWith('exclusive')) {
      throw node.at(keyword).error(`${JSON.stringify(value)} is not a number`, 'Write a number, like 10.');
    }
  }
  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    const isExclusive = schema[flag];
    if (typeof isExclusive !== 'boolean') continue;
    delete schema[flag];
    if (isExclusive && schema[bound] !== undefined) schema[flag] = schema[bound];
  }
}

/** OpenAPI 3.0 ignores what stands beside `$ref`, so `allOf: [$ref, { nullable: true }]` is a common spelling. */
function saysNullable(node: Node): boolean {
  const isBareNullable = (member: Json): boolean =>
    isObject(member) && member.nullable === true && !('type' in member || 'properties' in member);
  const isMarked = ['nullable', 'x-nullable'].some((keyword) => node.at(keyword).flag);
  return isMarked || itemsOf(node.at('allOf').value).some(isBareNullable);
}

import { sample } from '../../../core/openapi/sample.js';
import type { Schema, Variant } from '../../../core/openapi/schema.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { Mismatch, MismatchKind } from '../comparison/mismatch.js';
import type { Hop } from '../comparison/trace.js';
import { quoted } from '../comparison/words.js';

/** Where a mismatch is, in the terms of a change. */
export interface Target {
  readonly direction: Direction;
  /** `body`, `query` and so on. */
  readonly part: string;
  /** The named schema that `field` starts from. */
  readonly owner?: string | undefined;
  readonly field: string;
  /** The last step to the field. */
  readonly parent: Hop | undefined;
}

/** Gives the operations that may mend a mismatch, the likeliest first. */
type Fix = (mismatch: Mismatch, target: Target) => string[];

const CONVERTIBLE: Partial<Record<Variant['type'], string>> = {
  string: 'string',
  number: 'number',
  boolean: 'boolean',
  array: 'list',
};

const FIXES: Partial<Record<MismatchKind, Fix>> = {
  required: fixPresence,
  'removed-field': fixPresence,
  'forbidden-field': fixPresence,
  default: ({ sent }, target) => [fillIn(target, sent)],
  enum: fixValues,
  null: fixValues,
  type: fixType,
};

/** What to do about a mismatch, with the change that would mend it if there is one. */
export function fixFor(mismatch: Mismatch, target: Target): string {
  if (mismatch.kind === 'undecided') return 'Check it by hand or with examples, then list it under accept.';
  if (mismatch.kind === 'unconvertible') return 'Map such values first, or narrow the field in the document.';
  if (mismatch.kind === 'style')
    return 'Let the service read both styles, and then list the field under accept.';
  const operations = /^(body|query|header)$/.test(target.part)
    ? (FIXES[mismatch.kind]?.(mismatch, target) ?? [])
    : [];
  if (operations.length > 0) {
    return `In a change for ${target.owner ?? 'the route'}, write ${operations.map((each) => `\`${each}\``).join(', or ')}.`;
  }
  const remedy =
    target.direction === 'request' ? 'Let the service accept it again' : 'Keep the service from sending it';
  return `${remedy}, translate it in a code hook, or list it under accept.`;
}

function fixPresence({ sent, key }: Mismatch, target: Target): string[] {
  const { direction, part, parent } = target;
  if (key === undefined || target.field === '$' || !parent?.accepted) return [];
  const field = yaml(target.field);
  const [older, newer] =
    direction === 'request' ? [parent.sent, parent.accepted] : [parent.accepted, parent.sent];
  const isOld = older.properties?.has(key) === true;
  const isNew = newer.properties?.has(key) === true;
  const renames =
    isOld === isNew ? [] : isOld ? renamed(older, newer, target) : renamed(newer, older, target, true);
  if (direction === 'request' && isNew && (sent === 'never' || isOld)) {
    return [...renames, fillIn(target, sampleText(newer.properties?.get(key)?.schema))];
  }
  if (direction === 'request') {
    return [...renames, part === 'body' ? `remove: { field: ${field} }` : `${part}: { remove: ${field} }`];
  }
  if (part !== 'body') return renames;
  if (!isOld) return [...renames, `add: { field: ${field} }`];
  const value = sampleText(older.properties?.get(key)?.schema);
  if (isNew) return [];
  return [...renames, `remove: { field: ${field}, value: ${value} }`];
}

/** A rename, if the other side has exactly one field of the same types that this side lacks. */
function renamed(
  own: Variant,
  other: Variant,
  { part, field, parent }: Target,
  isReversed = false,
): string[] {
  const key = parent?.key ?? '';
  const typesAt = (side: Variant, name: string): string =>
    `${side.properties
      ?.get(name)
      ?.schema.variants.map(({ type }) => type)
      .sort()}`;
  const unmatched = [...(other.properties?.keys() ?? [])].filter(
    (name) => !own.properties?.has(name) && typesAt(other, name) === typesAt(own, key),
  );
  if (unmatched.length !== 1 || !field.endsWith(key)) return [];
  const names = [field, field.slice(0, -key.length) + unmatched[0]].map(yaml);
  const [from, to] = isReversed ? names.toReversed() : names;
  const operation = `rename: { from: ${from}, to: ${to} }`;
  return [part === 'body' ? operation : `${part}: { ${operation} }`];
}

function fillIn({ part, field }: Target, value: string): string {
  if (part === 'body') return `add: { field: ${yaml(field)}, default: ${plain(value)} }`;
  return `${part}: { default: { ${yaml(field)}: ${plain(value)} } }`;
}

function fixValues({ variant, witnesses }: Mismatch, { direction, part, field }: Target): string[] {
  if (!variant.values) return [];
  const values = (witnesses?.[0]?.values ?? variant.values).slice(0, 3).map((value) => plain(quoted(value)));
  const map =
    direction === 'request'
      ? values.map((value) => `${value}: NEW`).join(', ')
      : `OLD: ${values.length > 1 ? `[${values.join(', ')}]` : values}`;
  if (part === 'body') return [`values: { field: ${yaml(field)}, map: { ${map} } }`];
  return [`${part}: { values: { name: ${yaml(field)}, map: { ${map} } } }`];
}

function fixType({ variant }: Mismatch, { direction, part, field, parent }: Target): string[] {
  const wanted =
    parent?.key === undefined
      ? parent?.accepted?.items
      : parent.accepted?.properties?.get(parent.key)?.schema;
  const other = wanted?.variants.find(({ type }) => type !== 'null');
  if (part !== 'body' || !other || other.type === variant.type) return [];
  const sides = direction === 'request' ? [variant, other] : [other, variant];
  const isTime =
    sides.some(({ formats }) => formats?.includes('date-time')) &&
    sides.some(({ type }) => type === 'number');
  const [from, to] = sides.map(({ type }) =>
    isTime ? (type === 'number' ? 'unix' : 'rfc3339') : CONVERTIBLE[type],
  );
  if (from && to) return [`convert: { field: ${yaml(field)}, from: ${from}, to: ${to} }`];
  const inner = yaml(field === '$' ? 'NAME' : `${field}.NAME`);
  return [
    from
      ? `rename: { from: ${yaml(field)}, to: ${inner} }`
      : `rename: { from: ${inner}, to: ${yaml(field)} }`,
  ];
}

function sampleText(schema: Schema | undefined): string {
  const value = schema && (schema.annotation('default') ?? sample(schema));
  const isTelling =
    schema?.annotation('default') !== undefined || schema?.variants.every(({ values }) => values);
  return value !== undefined && isTelling ? plain(quoted(value)) : 'VALUE';
}

/** JSON as YAML has it inside `{ }`, without the quotes that a word does not need. */
function plain(json: string): string {
  return json.replace(/^"([a-z][\w.-]*)"$/i, (whole, word) =>
    /^(true|false|null)$/i.test(word) ? whole : word,
  );
}

function yaml(path: string): string {
  return /^[\w$][\w$.*-]*$/.test(path) ? path : `'${path.replaceAll("'", "''")}'`;
}

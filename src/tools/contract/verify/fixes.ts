import { sample } from '../../../core/openapi/sample.js';
import type { Schema, Variant } from '../../../core/openapi/schema.js';
import { separatorOf } from '../../../core/openapi/styles.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { Mismatch, MismatchKind } from '../comparison/mismatch.js';
import type { Hop } from '../comparison/trace.js';
import { quoted } from '../comparison/words.js';
import { namedSuccessor, namesake, onlyHolder, otherName } from './likely-names.js';

/** Where a mismatch is, in the terms of a change. */
export interface Target {
  readonly direction: Direction;
  /** `body`, `query` and so on. */
  readonly part: string;
  /** The named schema that `field` starts from. */
  readonly owner?: string | undefined;
  /** A path in the body, or a parameter's name like `filter[status]`. */
  readonly field: string;
  /** The last step to the field. */
  readonly parent: Hop | undefined;
}

/** Gives the operations that may mend a mismatch, the likeliest first. */
type Fix = (mismatch: Mismatch, target: Target) => string[];

const MAX_MAPPED = 8;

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

/** For the kinds that no operation mends. */
const ADVICE: Partial<Record<MismatchKind, string>> = {
  undecided: 'Check it by hand or with examples, then list it under accept.',
  unconvertible: 'Map such values first, or narrow the field in the document.',
  style: 'Let the service read both styles, and then list the field under accept.',
};

/** What to do about a mismatch, with the change that would mend it if there is one. */
export function fixFor(mismatch: Mismatch, target: Target): string {
  const { direction, part, owner } = target;
  const advice = ADVICE[mismatch.certainty === 'undecidable' ? 'undecided' : mismatch.kind];
  if (advice) return advice;
  const operations = /^(body|query|header)$/.test(part)
    ? (FIXES[mismatch.kind]?.(mismatch, target) ?? [])
    : [];
  if (operations.length > 0) {
    return `In a change for ${owner ?? 'the route'}, write ${operations.map((each) => `\`${each}\``).join(', or ')}.`;
  }
  const isMissing = mismatch.kind === 'required' || mismatch.kind === 'removed-field';
  const remedies = {
    request:
      mismatch.kind === 'required' ? 'Let the service do without it' : 'Let the service accept it again',
    response: isMissing ? 'Let the service send it again' : 'Keep the service from sending it',
  };
  return `${remedies[direction]}${part === 'body' ? ', translate it in a code hook' : ''}, or list it under accept.`;
}

function fixPresence({ sent, key }: Mismatch, target: Target): string[] {
  const { direction, part, parent } = target;
  if (key === undefined || target.field === '$' || !parent?.accepted) return [];
  const field = yaml(target.field);
  const [older, newer] =
    direction === 'request' ? [parent.sent, parent.accepted] : [parent.accepted, parent.sent];
  const [was, now] = [older, newer].map(({ properties }) => properties?.get(key));
  const successor = was && !now && part === 'body' ? namedSuccessor(older, newer, key) : undefined;
  const moves = successor
    ? [`remove: { field: ${field}, copy: ${sibling(target, successor)} }`]
    : renames(older, newer, target);
  if (direction === 'request' && now && (sent === 'never' || was))
    return [...moves, fillIn(target, sampleText(now.schema))];
  if (direction === 'request')
    return [...moves, part === 'body' ? `remove: { field: ${field} }` : `${part}: { remove: ${field} }`];
  if (part !== 'body')
    return was && !now ? [...moves, `rename: { from: { header: ${field} }, to: FIELD }`] : moves;
  if (!was) return [...moves, `add: { field: ${field} }`];
  return now ? [] : [...moves, `remove: { field: ${field}, value: ${sampleText(was.schema)} }`];
}

function renames(older: Variant, newer: Variant, target: Target): string[] {
  const { part, parent } = target;
  const key = parent?.key ?? '';
  const isOld = older.properties?.has(key) === true;
  const other = isOld ? otherName(older, newer, key) : otherName(newer, older, key);
  if (other === undefined) return [];
  const [from, to] = (isOld ? [key, other] : [other, key]).map((name) => sibling(target, name));
  const operation = `rename: { from: ${from}, to: ${to} }`;
  return [part === 'body' ? operation : `${part}: { ${operation} }`];
}

/** The target's field, with `name` in place of its own. */
function sibling({ field, parent }: Target, name: string): string {
  const key = parent?.key ?? '';
  const at = field.lastIndexOf(key);
  return yaml(at < 0 ? name : field.slice(0, at) + name + field.slice(at + key.length));
}

function fillIn({ part, field }: Target, value: string): string {
  if (part === 'body') return `add: { field: ${yaml(field)}, default: ${plain(value)} }`;
  return `${part}: { default: { ${yaml(field)}: ${plain(value)} } }`;
}

function fixValues({ variant, witnesses }: Mismatch, target: Target): string[] {
  const { direction, part, field, parent } = target;
  if (!variant.values) return [];
  const allowed = wantedAt(target)?.variants.flatMap(({ values }) => values ?? []) ?? [];
  const values = (witnesses?.[0]?.values ?? variant.values).slice(0, MAX_MAPPED);
  const pairs = values.map((value) => ({ value: plain(quoted(value)), match: namesake(value, allowed) }));
  const unmatched = pairs.filter(({ match }) => match === undefined).map(({ value }) => value);
  const entries = pairs.flatMap(({ value, match }) => {
    if (direction === 'request') return `${value}: ${match === undefined ? 'NEW' : plain(quoted(match))}`;
    return match === undefined ? [] : `${plain(quoted(match))}: ${value}`;
  });
  if (direction === 'response' && unmatched.length > 0) {
    // Requests get the first of the list, so an old value that is still in use has to lead it.
    const siblings = sentAt(target)?.variants ?? [variant];
    const stillSent = [
      ...siblings.flatMap((each) => each.values ?? []),
      ...values.map((value) => namesake(value, allowed)),
    ];
    const isRenamed =
      variant.type !== 'null' && allowed.some((value) => value !== null && !stillSent.includes(value));
    const news = isRenamed ? unmatched : ['OLD', ...unmatched];
    entries.push(`OLD: ${news.length > 1 ? `[${news.join(', ')}]` : news}`);
  }
  const map = `map: { ${entries.join(', ')} }`;
  if (part === 'body') return [`values: { field: ${yaml(field)}, ${map} }`];
  const separator = part === 'query' && parent && separatorOf(parent.sent);
  return [
    `${part}: { values: { name: ${yaml(field)}, ${map}${separator ? `, separator: '${separator}'` : ''} } }`,
  ];
}

function fixType({ variant }: Mismatch, target: Target): string[] {
  const { direction, part, field } = target;
  const other = wantedAt(target)?.variants.find(({ type }) => type !== 'null');
  if (part !== 'body' || !other) return [];
  const isSpelled = variant.isText && !other.isText && /number|boolean/.test(variant.type);
  const sent: Variant = isSpelled ? { type: 'string' } : variant;
  if (other.type === sent.type) return [];
  const [older, newer] = direction === 'request' ? [sent, other] : [other, sent];
  const sides = [older, newer];
  const isTime =
    sides.some(({ formats }) => formats?.includes('date-time')) &&
    sides.some(({ type }) => type === 'number');
  const [from, to] = sides.map(({ type }) =>
    isTime ? (type === 'number' ? 'unix' : 'rfc3339') : CONVERTIBLE[type],
  );
  const separator = variant.spells && other.items ? separatorOf(variant.spells) : undefined;
  if (from && to)
    return [
      `convert: { field: ${yaml(field)}, from: ${from}, to: ${to}${separator ? `, separator: '${separator}'` : ''} }`,
    ];
  const name = (from ? onlyHolder(newer, older) : onlyHolder(older, newer)) ?? 'NAME';
  const inner = yaml(field === '$' ? name : `${field}.${name}`);
  return [
    from
      ? `rename: { from: ${yaml(field)}, to: ${inner} }`
      : `rename: { from: ${inner}, to: ${yaml(field)} }`,
  ];
}

/** What the receiver accepts at the target. */
function wantedAt({ parent }: Target): Schema | undefined {
  return memberAt(parent?.accepted, parent?.key);
}

function sentAt({ parent }: Target): Schema | undefined {
  return memberAt(parent?.sent, parent?.key);
}

function memberAt(holder: Variant | undefined, key: string | undefined): Schema | undefined {
  return (key === undefined ? holder?.items : holder?.properties?.get(key)?.schema) ?? holder?.additional;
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

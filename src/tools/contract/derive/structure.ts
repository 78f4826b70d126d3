import { METHODS } from '../../../core/openapi/endpoints.js';
import { pointerText } from '../../../core/shape/patch/pointer.js';
import { isMapping, type Mapping, mapValues } from './exact.js';

/* Which kind of object stands where in a document. A `$ref` in an example is data, and elsewhere it is a reference. */

/** The keys of `components`, each of which is also the kind of its entries. */
export const SECTIONS = [
  'schemas',
  'responses',
  'parameters',
  'examples',
  'requestBodies',
  'headers',
  'securitySchemes',
  'links',
  'callbacks',
] as const;

export type Section = (typeof SECTIONS)[number];

type Single =
  | Section
  | 'document'
  | 'components'
  | 'paths'
  | 'pathItem'
  | 'operation'
  | 'statuses'
  | 'media'
  | 'data'
  | 'other';

/** With `*`, a list or a mapping of that kind. */
export type Kind = Single | `${Single}*`;

const all = (keys: readonly string[], kind: Kind): Record<string, Kind> =>
  Object.fromEntries(keys.map((key) => [key, kind]));

const PAYLOAD = { schema: 'schemas', content: 'media*', example: 'data', examples: 'examples*' } as const;

const MEMBERS: Partial<Record<Kind, Record<string, Kind>>> = {
  document: { paths: 'paths', webhooks: 'pathItem*', components: 'components' },
  components: {
    ...Object.fromEntries(SECTIONS.map((each) => [each, `${each}*` as const])),
    pathItems: 'pathItem*',
  },
  pathItem: { parameters: 'parameters*' },
  operation: {
    parameters: 'parameters*',
    requestBody: 'requestBodies',
    responses: 'statuses',
    callbacks: 'callbacks*',
  },
  parameters: PAYLOAD,
  headers: PAYLOAD,
  requestBodies: PAYLOAD,
  responses: { content: 'media*', headers: 'headers*', links: 'links*' },
  media: { ...PAYLOAD, encoding: 'responses*' },
  examples: { value: 'data' },
  schemas: {
    ...all(
      ['items', 'additionalItems', 'unevaluatedItems', 'contains', 'not', 'if', 'then', 'else'],
      'schemas',
    ),
    ...all(['additionalProperties', 'unevaluatedProperties', 'propertyNames', 'contentSchema'], 'schemas'),
    ...all(['allOf', 'anyOf', 'oneOf', 'prefixItems'], 'schemas*'),
    ...all(['properties', 'patternProperties', 'dependentSchemas', '$defs', 'definitions'], 'schemas*'),
    ...all(['example', 'examples', 'default', 'enum', 'const'], 'data'),
  },
};

/** The kinds whose every key names a member, unless it starts with `x-`. */
const ENTRIES: Partial<Record<Kind, Kind>> = {
  paths: 'pathItem',
  callbacks: 'pathItem',
  statuses: 'responses',
};

export function kindAt(parent: Kind, key: string): Kind {
  if (parent.endsWith('*')) return parent.slice(0, -1) as Kind;
  if (key.startsWith('x-')) return 'other';
  const members = MEMBERS[parent] ?? {};
  if (parent === 'pathItem' && METHODS.includes(key.toLowerCase())) return 'operation';
  return ENTRIES[parent] ?? (Object.hasOwn(members, key) ? (members[key] as Kind) : 'other');
}

export function isSection(kind: string): kind is Section {
  return SECTIONS.includes(kind as Section);
}

/** A copy in which each mapping, the innermost first, has gone through `change`. Data is not entered. */
export function transform(
  value: unknown,
  kind: Kind,
  change: (copy: Mapping, kind: Kind, original: Mapping) => unknown,
): unknown {
  if (kind === 'data') return value;
  if (Array.isArray(value))
    return value.map((item) => transform(item, kind.replace('*', '') as Kind, change));
  if (!isMapping(value)) return value;
  return change(
    mapValues(value, (member, key) => transform(member, kindAt(kind, key), change)),
    kind,
    value,
  );
}

export function referenceTo(section: Section, name: string): string {
  return `#${pointerText(['components', section, name]).replaceAll('%', '%25')}`;
}

/** `name`, or else the first of `name2`, `name3` and so on that is not taken. */
export function freeName(name: string, taken: { has(name: string): boolean }): string {
  let free = name;
  for (let count = 2; taken.has(free); count++) free = `${name}${count}`;
  return free;
}

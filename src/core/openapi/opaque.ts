import { createHash } from 'node:crypto';
import type { Definitions, JsonSchema } from './definitions.js';
import { isObject, type Json } from './json.js';
import { type OpaqueKeyword, TYPES, type Type } from './schema.js';

interface Kind {
  readonly types: readonly Type[];
  /** The keywords that make up its meaning, together with it. */
  readonly companions?: readonly string[];
  readonly widens?: boolean;
}

/** The keywords that variants do not express. */
const KINDS: Readonly<Record<string, Kind>> = {
  not: { types: TYPES },
  if: { types: TYPES, companions: ['then', 'else'], widens: true },
  enum: { types: ['array', 'object'] },
  const: { types: ['array', 'object'] },
  prefixItems: { types: ['array'], companions: ['items', 'additionalItems'] },
  contains: { types: ['array'], companions: ['minContains', 'maxContains'] },
  unevaluatedItems: { types: ['array'] },
  patternProperties: { types: ['object'], companions: ['additionalProperties'] },
  propertyNames: { types: ['object'] },
  dependentRequired: { types: ['object'] },
  dependentSchemas: { types: ['object'], widens: true },
  dependencies: { types: ['object'], widens: true },
};

export const OPAQUE_KEYWORDS = Object.keys(KINDS);

const PROSE = new Set(['description', 'title', 'example', '$comment']);

export function opaqueKeywords(part: JsonSchema, type: Type, definitions: Definitions): OpaqueKeyword[] {
  return Object.entries(KINDS).flatMap(([keyword, { types, companions = [], widens = false }]) => {
    if (!(keyword in part) || !types.includes(type)) return [];
    const meaning = [keyword, ...companions].map((each) => part[each] ?? null);
    return { keyword, widens, digest: digestOf(meaning, definitions) };
  });
}

/** Equal for schemas that say the same, whatever their prose, the order of their keys and the names they refer by. */
function digestOf(root: Json, definitions: Definitions): string {
  const targets: Json[] = [root];
  const canonical = (key: string, value: Json): Json | undefined => {
    if (PROSE.has(key) && typeof value === 'string') return undefined;
    if (key === '$ref' && typeof value === 'string') {
      const target = definitions.schemas.get(value) ?? null;
      return targets.includes(target) ? targets.indexOf(target) : targets.push(target) - 1;
    }
    return isObject(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  };
  const hash = createHash('sha256');
  for (const target of targets) hash.update(JSON.stringify(target, canonical));
  return hash.digest('hex');
}

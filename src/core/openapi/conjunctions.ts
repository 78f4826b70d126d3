import type { Definitions, JsonSchema } from './definitions.js';
import { isObject, itemsOf } from './json.js';

/** Unions inside `allOf` multiply. */
const MAX_CONJUNCTIONS = 2000;
const MAX_NESTING = 200;

/** One way to satisfy a schema: by meeting the plain keywords of all its parts. */
export interface Conjunction {
  readonly parts: readonly Part[];
  readonly names: readonly string[];
  readonly name: string | undefined;
  /** The other branches of each `oneOf` that was passed on the way. */
  readonly rivals: readonly JsonSchema[];
}

export interface Part {
  readonly schema: JsonSchema;
  /** The named schema in which it is written. */
  readonly owner: string | undefined;
}

export class TooComplex extends Error {}

const EMPTY: Conjunction = { parts: [], names: [], name: undefined, rivals: [] };

/** Multiplies out `$ref`, `allOf`, `anyOf` and `oneOf`, for values that meet all of `schemas`. Throws TooComplex. */
export function conjunctionsOf(schemas: readonly JsonSchema[], definitions: Definitions): Conjunction[] {
  const expand = (
    schema: JsonSchema,
    owner: string | undefined,
    above: readonly JsonSchema[],
  ): Conjunction[] => {
    // A schema that extends itself adds nothing the second time.
    if (above.includes(schema)) return [EMPTY];
    if (above.length > MAX_NESTING)
      throw new TooComplex(`its schemas extend each other more than ${MAX_NESTING} deep`);
    const trail = [...above, schema];
    const inner = (member: JsonSchema): Conjunction[] => expand(member, owner, trail);
    const factors: Conjunction[][] = [[{ ...EMPTY, parts: [{ schema, owner }] }]];

    const target = definitions.target(schema);
    if (target) {
      const name = definitions.names.get(schema.$ref as string);
      const isExtension = 'allOf' in target || 'properties' in target;
      factors.push(expand(target, name, trail).map((each) => named(each, name, isExtension)));
    }
    const [allOf = [], anyOf = [], oneOf = []] = [schema.allOf, schema.anyOf, schema.oneOf].map((members) =>
      itemsOf(members).filter(isObject),
    );
    if (anyOf.length > 0) factors.push(anyOf.filter((branch) => !trail.includes(branch)).flatMap(inner));
    if (oneOf.length > 0) {
      const exclusive = (branch: JsonSchema): Conjunction[] =>
        inner(branch).map((each) => ({
          ...each,
          rivals: [...each.rivals, ...oneOf.filter((other) => other !== branch)],
        }));
      factors.push(oneOf.filter((branch) => !trail.includes(branch)).flatMap(exclusive));
    }
    return [...factors, ...allOf.map(inner)].reduce(multiply);
  };
  return schemas.map((schema) => expand(schema, undefined, [])).reduce(multiply, [EMPTY]);
}

function named(conjunction: Conjunction, name: string | undefined, isExtension: boolean): Conjunction {
  if (name === undefined) return conjunction;
  return {
    ...conjunction,
    names: [name, ...conjunction.names],
    name: isExtension ? name : (conjunction.name ?? name),
  };
}

function multiply(left: readonly Conjunction[], right: readonly Conjunction[]): Conjunction[] {
  if (left.length * right.length > MAX_CONJUNCTIONS) {
    throw new TooComplex(`its unions combine in more than ${MAX_CONJUNCTIONS} ways`);
  }
  return left.flatMap((a) =>
    right.map((b) => ({
      parts: [...a.parts, ...b.parts],
      names: [...new Set([...a.names, ...b.names])],
      name: a.name ?? b.name,
      rivals: [...a.rivals, ...b.rivals],
    })),
  );
}

import type { JsonValue, Scalar } from '../../../config/schema/values.js';
import { VerbatimNumber } from '../../../config/verbatim-number.js';
import type { Value } from '../json/container.js';
import { Key } from '../json/key.js';
import { hasMembers } from '../json/lists.js';
import { Literal } from '../json/literal.js';
import type { TokenSource } from '../json/token-source.js';
import { indexOfLiteral, isBlank, kindOf, lookUp } from '../json/value.js';

export type Matcher = (source: TokenSource, value: Value) => boolean;

export function isScalar(value: JsonValue): value is Scalar | null {
  return typeof value !== 'object' || value === null || value instanceof VerbatimNumber;
}

/** A text that is the same for equal values of the config, whatever their key order and spelling of numbers. */
export function identityOf(value: JsonValue): string {
  if (isScalar(value)) {
    const { kind, canonical } = new Literal(value);
    return kind === 'string' ? JSON.stringify(canonical) : canonical;
  }
  if (Array.isArray(value)) return `[${value.map(identityOf)}]`;
  const members = Object.entries(value).map(([key, each]) => `${JSON.stringify(key)}:${identityOf(each)}`);
  return `{${members.sort()}}`;
}

/** Compiles a test for whether a value in a body equals `expected`. */
export function compileMatcher(expected: JsonValue): Matcher {
  if (isScalar(expected)) {
    const literals = [new Literal(expected)];
    return (source, value) => indexOfLiteral(source, value, literals) === 0;
  }
  const kind = Array.isArray(expected) ? 'array' : 'object';
  const members = Object.entries(expected).map(([name, each], index) => ({
    keys: [new Key(name, kind === 'array' ? index : -1)],
    matches: compileMatcher(each),
  }));
  return (source, value) => {
    // A form writes an empty list or object as `a=`.
    if (kindOf(source, value) !== kind)
      return members.length === 0 && source.isForm && isBlank(source, value);
    return (
      hasSize(source, value, members.length) &&
      members.every(({ keys, matches }) => {
        const member = lookUp(source, value, keys);
        return member !== undefined && matches(source, member);
      })
    );
  };
}

function hasSize(source: TokenSource, value: Value, size: number): boolean {
  if (typeof value === 'number') return source.size(value) === size;
  return !(value instanceof Literal) && hasMembers(value, size);
}

import type { JsonValue } from '../../../config/schema/values.js';
import { VerbatimNumber } from '../../../config/verbatim-number.js';
import { CHANGED, Container, type Value } from './container.js';
import { Key } from './key.js';
import { Literal } from './literal.js';
import { Span } from './span.js';
import { countText, type Kind, type TokenSource } from './token-source.js';

export function kindOf(source: TokenSource, value: Value): Kind {
  if (typeof value === 'number') return source.kind(value);
  if (value instanceof Literal) return value.kind;
  return value.keys ? 'object' : 'array';
}

/** A string's value, or the exact text of a number or a boolean. */
export function textOf(source: TokenSource, value: Value): string | undefined {
  if (value instanceof Container) return undefined;
  const kind = kindOf(source, value);
  if (value instanceof Literal && value.encoded.text === undefined) countText(source, value.encoded.length);
  if (kind === 'string') return typeof value === 'number' ? source.string(value) : value.canonical;
  if (kind !== 'number' && kind !== 'boolean') return undefined;
  return typeof value === 'number' ? source.text(value) : value.encoded.json;
}

/** Whether `value` is null, or the empty string with which a form unsets a field. */
export function isBlank(source: TokenSource, value: Value): boolean {
  return kindOf(source, value) === 'null' || (source.isForm && textOf(source, value) === '');
}

export function listOf(source: TokenSource, items: Value[]): Container {
  return new Container(source, undefined, items);
}

/** The position of the first of `literals` that `value` equals, in any spelling, or -1. */
export function indexOfLiteral(source: TokenSource, value: Value, literals: readonly Literal[]): number {
  if (value instanceof Container) return -1;
  for (let index = 0; index < literals.length; index++) {
    const literal = literals[index] as Literal;
    if (typeof value === 'number' ? source.equals(value, literal) : value.equals(literal)) return index;
  }
  if (!source.isForm || typeof value === 'number' || value.kind !== 'string') return -1;
  return literals.findIndex((literal) => literal.matchesFormText(value.canonical));
}

/** Follows `keys` without opening or changing anything. */
export function lookUp(source: TokenSource, from: Value, keys: readonly Key[]): Value | undefined {
  let value: Value | undefined = from;
  for (const key of keys) {
    if (typeof value === 'number') value = source.child(value, key);
    else value = value instanceof Container ? memberOf(value, key) : undefined;
  }
  return value;
}

function memberOf(container: Container, key: Key): Value | undefined {
  const index = container.indexOf(key);
  return index < 0 ? undefined : (container.values[index] as Value);
}

/** A copy of `value` that can be edited without affecting the original. */
export function copyOf(source: TokenSource, value: Value): Value {
  const { editing } = source;
  if (typeof value === 'number') {
    editing.countCopy(source.end(value) - source.start(value));
    return value;
  }
  if (value instanceof Literal) {
    editing.countCopy(1);
    return value;
  }
  if (value.token !== CHANGED && !value.isLarge) return copyOf(source, value.token);
  editing.countCopy(2);
  const copy = value.shallowCopy();
  copy.token = value.token;
  for (const [index, member] of value.values.entries()) {
    const key = value.keys?.[index];
    if (typeof key === 'number' && key >= 0) editing.countCopy(source.keyEnd(key) - source.start(key));
    if (member instanceof Span) editing.countCopy(member.byteLength);
    copy.values[index] =
      member instanceof Span ? member.slice(member.first, member.end) : copyOf(source, member);
  }
  return copy;
}

/** Builds a value from the config. Each use gets a fresh one, as later operations may edit it. */
export type Constant = (source: TokenSource) => Value;

export function compileConstant(value: JsonValue): Constant {
  if (typeof value !== 'object' || value === null || value instanceof VerbatimNumber) {
    const literal = new Literal(value);
    return () => literal;
  }
  const isList = Array.isArray(value);
  const members = Object.entries(value).map(([key, each]) => [new Key(key), compileConstant(each)] as const);
  return (source) => {
    const container = new Container(source, isList ? undefined : [], []);
    for (const [key, make] of members) container.insert(container.values.length, key, make(source));
    return container;
  };
}

import { CHANGED, Container, type Value } from '../json/container.js';
import { MAX_NUMBER_LENGTH } from '../json/decimal.js';
import { Key } from '../json/key.js';
import { Literal, numberLiteral } from '../json/literal.js';
import type { JsonSource, Token } from '../json/source.js';
import { kindOf, listOf, textOf } from '../json/value.js';

/** A result deeper than this must contain itself, as no body is allowed to be as deep. */
const MAX_RESULT_DEPTH = 1500;

/** A hook returned something that JSON cannot hold. The message says what, like "a function". */
export class NotJsonError extends Error {}

/** An object or a list as the hook received it. */
interface Original {
  readonly container: Container;
  readonly members: readonly unknown[];
  /** The position of each key of an object. Of duplicate keys the last wins. */
  readonly positions: ReadonlyMap<string, number> | undefined;
}

/**
 * A member of a body as plain data for a hook. Whatever the hook leaves unchanged keeps its original text.
 */
export class HookValue {
  readonly value: unknown;
  readonly #source: JsonSource;
  readonly #originals = new Map<unknown, Original>();
  /**
   * The original text of each fraction, in case the hook moves it. Undefined if it was written in several
   * ways.
   */
  readonly #fractions = new Map<number, string | undefined>();

  constructor(
    private readonly parent: Container,
    private readonly index: number,
  ) {
    this.#source = parent.source;
    this.value = this.#toPlain(parent, index);
  }

  /** Writes the hook's result into the body: what it returned, or else `value`, which it may have edited. */
  writeBack(result: unknown): void {
    const { parent, index, value } = this;
    const edited = this.#fromPlain(result === undefined ? value : result, this.#originals.get(value), 0);
    if (edited === parent.open(index)?.token) parent.close(index);
    else parent.set(index, edited);
  }

  #toPlain(parent: Container, index: number): unknown {
    const container = parent.open(index);
    if (!container) return this.#scalarToPlain(parent.values[index] as Value);
    const members = container.values.map((_, at) => this.#toPlain(container, at));
    const names = container.keys?.map((key) =>
      typeof key === 'number' ? this.#source.string(key) : key.text,
    );
    const plain = names ? Object.fromEntries(names.map((name, at) => [name, members[at]])) : members.slice();
    const positions = names && new Map(names.map((name, at) => [name, at]));
    this.#originals.set(plain, { container, members, positions });
    return plain;
  }

  #scalarToPlain(value: Value): unknown {
    const kind = kindOf(this.#source, value);
    const text = textOf(this.#source, value);
    if (text === undefined) return null;
    if (kind !== 'number') return kind === 'string' ? text : text === 'true';
    const number = Number(text);
    if (Number.isSafeInteger(number)) return number;
    if (text.length <= MAX_NUMBER_LENGTH && /^-?\d+$/.test(text)) return BigInt(text);
    const isAmbiguous = this.#fractions.has(number) && this.#fractions.get(number) !== text;
    this.#fractions.set(number, isAmbiguous ? undefined : text);
    return number;
  }

  /**
   * Converts plain data to a Value. `replaced` is what stood in this place; a copy of it, as in `{ ...value
   * }`, is compared with it.
   */
  #fromPlain(given: unknown, replaced: Original | undefined, depth: number): Value {
    if (depth > MAX_RESULT_DEPTH) throw new NotJsonError('a value that contains itself');
    if (typeof given !== 'object' || given === null) return this.#scalarFromPlain(given);
    if ('toJSON' in given && typeof given.toJSON === 'function')
      return this.#fromPlain(given.toJSON(), replaced, depth + 1);
    const original = this.#originals.get(given) ?? replaced;
    if (Array.isArray(given))
      return this.#listFromPlain(given, original?.positions ? undefined : original, depth);
    const tag = Object.prototype.toString.call(given);
    if (tag !== '[object Object]') throw new NotJsonError(`a ${tag.slice(8, -1)}`);
    return this.#objectFromPlain(given, original?.positions ? original : undefined, depth);
  }

  #scalarFromPlain(given: unknown): Value {
    if (given === null || typeof given === 'string' || typeof given === 'boolean') return new Literal(given);
    if (typeof given === 'bigint') return numberLiteral(String(given));
    if (typeof given !== 'number') throw new NotJsonError(`a ${typeof given}`);
    const spelling = this.#fractions.get(given);
    if (spelling !== undefined) return numberLiteral(spelling);
    if (!Number.isFinite(given)) throw new NotJsonError(String(given));
    return new Literal(given);
  }

  #memberFromPlain(given: unknown, original: Original | undefined, at: number, depth: number): Value {
    const plain = original?.members[at];
    const value = original?.container.values[at];
    if (value !== undefined && !(value instanceof Container) && Object.is(given, plain)) return value;
    return this.#fromPlain(given, this.#originals.get(plain), depth + 1);
  }

  #listFromPlain(given: readonly unknown[], original: Original | undefined, depth: number): Value {
    const values = Array.from(given, (item, at) => this.#memberFromPlain(item ?? null, original, at, depth));
    const isSame =
      values.length === original?.members.length &&
      values.every((value, at) => isUnchangedAt(original, at, value));
    return isSame && original.container.token !== CHANGED
      ? original.container.token
      : listOf(this.#source, values);
  }

  /** Existing keys keep their order, although JavaScript lists integer keys like "2" first. */
  #objectFromPlain(given: object, original: Original | undefined, depth: number): Value {
    const members = new Map(Object.entries(given).filter(([, member]) => member !== undefined));
    const object = original?.container.shallowCopy() ?? new Container(this.#source, [], []);
    object.keys = [];
    object.values = [];
    let isSame = members.size === original?.positions?.size;
    for (const [name, at] of original?.positions ?? []) {
      if (!members.has(name)) continue;
      const value = this.#memberFromPlain(members.get(name), original, at, depth);
      object.keys.push(original?.container.keys?.[at] as Token | Key);
      object.values.push(value);
      isSame &&= isUnchangedAt(original as Original, at, value);
      members.delete(name);
    }
    for (const [name, member] of members) {
      object.insert(object.values.length, new Key(name), this.#fromPlain(member, undefined, depth + 1));
    }
    const token = original?.container.token ?? CHANGED;
    return isSame && members.size === 0 && token !== CHANGED ? token : object;
  }
}

function isUnchangedAt({ container }: Original, at: number, value: Value): boolean {
  const own = container.values[at];
  return value === (own instanceof Container ? own.token : own);
}

import { CHANGED, Container, type Value } from '../json/container.js';
import { MAX_NUMBER_LENGTH } from '../json/decimal.js';
import { Key } from '../json/key.js';
import { Literal, numberLiteral } from '../json/literal.js';
import type { Token } from '../json/tape.js';
import type { TokenSource } from '../json/token-source.js';
import { kindOf, listOf, textOf } from '../json/value.js';

/** A result deeper than this must contain itself, as no body is allowed to be as deep. */
const MAX_RESULT_DEPTH = 1500;

/** The memory of plain data and of what is kept to write it back: for a container, a member, and a new scalar. */
const CONTAINER_BYTES = 160;
const MEMBER_BYTES = 40;
const SCALAR_BYTES = 120;

/** A hook returned something that JSON cannot hold. The message says what, like "a function". */
export class NotJsonError extends Error {}

/** An object or a list as the hook received it. */
interface Original {
  readonly container: Container;
  readonly members: readonly unknown[];
}

/**
 * A member of a body as plain data for a hook. Whatever the hook leaves unchanged keeps its original text.
 */
export class HookValue {
  readonly value: unknown;
  readonly #source: TokenSource;
  readonly #originals = new Map<unknown, Original>();
  /**
   * The original text of each fraction, in case the hook moves it. Undefined if it was written in several
   * ways.
   */
  readonly #fractions = new Map<number, string | undefined>();
  /** Containers that an earlier step edited and the hook did not: each as it came back, and as it was. */
  readonly #untouched = new Map<Value, Container>();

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
    const container = parent.open(index);
    if (edited === container?.token) parent.close(index);
    else if (this.#untouched.get(edited) === container) parent.values[index] = edited;
    else parent.set(index, edited);
  }

  #toPlain(parent: Container, index: number): unknown {
    const container = parent.open(index);
    if (!container) return this.#scalarToPlain(parent.values[index] as Value);
    const values = container.expand();
    this.#source.options.meter.addObjects(CONTAINER_BYTES + MEMBER_BYTES * values.length);
    const members = values.map((_, at) => this.#toPlain(container, at));
    const plain = container.keys
      ? Object.fromEntries(container.keys.map((key, at) => [this.#nameOf(key), members[at]]))
      : members.slice();
    this.#originals.set(plain, { container, members });
    return plain;
  }

  #nameOf(key: Token | Key): string {
    return typeof key === 'number' ? this.#source.string(key) : key.text;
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
   * Converts plain data to a Value. `replaced` is what stood in this place; a copy of it, as in
   * `{ ...value }`, is compared with it.
   */
  #fromPlain(given: unknown, replaced: Original | undefined, depth: number): Value {
    if (depth > MAX_RESULT_DEPTH) throw new NotJsonError('a value that contains itself');
    if (typeof given !== 'object' || given === null) return this.#scalarFromPlain(given);
    if ('toJSON' in given && typeof given.toJSON === 'function')
      return this.#fromPlain(given.toJSON(), replaced, depth + 1);
    const original = this.#originals.get(given) ?? replaced;
    if (Array.isArray(given))
      return this.#listFromPlain(given, original?.container.keys ? undefined : original, depth);
    const tag = Object.prototype.toString.call(given);
    if (tag !== '[object Object]') throw new NotJsonError(`a ${tag.slice(8, -1)}`);
    return this.#objectFromPlain(given, original?.container.keys ? original : undefined, depth);
  }

  #scalarFromPlain(given: unknown): Value {
    this.#source.options.meter.addObjects(SCALAR_BYTES + (typeof given === 'string' ? given.length : 0));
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
    const value = original?.container.values[at] as Value | undefined;
    if (value !== undefined && !(value instanceof Container) && Object.is(given, plain)) return value;
    return this.#fromPlain(given, this.#originals.get(plain), depth + 1);
  }

  #listFromPlain(given: readonly unknown[], original: Original | undefined, depth: number): Value {
    const values = Array.from(given, (item, at) => this.#memberFromPlain(item ?? null, original, at, depth));
    const isSame =
      values.length === original?.members.length &&
      values.every((value, at) => this.#isUnchangedAt(original, at, value));
    if (isSame && original.container.token !== CHANGED) return original.container.token;
    const list = listOf(this.#source, values);
    if (isSame) this.#untouched.set(list, original.container);
    return list;
  }

  /** Existing keys keep their order, although JavaScript lists integer keys like "2" first. */
  #objectFromPlain(given: object, original: Original | undefined, depth: number): Value {
    const members = new Map(Object.entries(given).filter(([, member]) => member !== undefined));
    // Of duplicate keys the last wins.
    const positions = new Map(original?.container.keys?.map((key, at) => [this.#nameOf(key), at]));
    const keys: (Token | Key)[] = [];
    const values: Value[] = [];
    let isSame = members.size === positions.size;
    for (const [name, at] of positions) {
      if (!members.has(name)) continue;
      const value = this.#memberFromPlain(members.get(name), original, at, depth);
      keys.push(original?.container.keys?.[at] as Token | Key);
      values.push(value);
      isSame &&= this.#isUnchangedAt(original as Original, at, value);
      members.delete(name);
    }
    const same = isSame && members.size === 0 ? original?.container : undefined;
    if (same && same.token !== CHANGED) return same.token;
    const object = original?.container.shallowCopy() ?? new Container(this.#source, [], []);
    object.keys = keys;
    object.values = values;
    for (const [name, member] of members) {
      this.#source.options.meter.addObjects(SCALAR_BYTES);
      object.insert(object.values.length, new Key(name), this.#fromPlain(member, undefined, depth + 1));
    }
    if (same) this.#untouched.set(object, same);
    return object;
  }

  #isUnchangedAt({ container }: Original, at: number, value: Value): boolean {
    const own = container.values[at];
    return own instanceof Container
      ? value === own.token || this.#untouched.get(value) === own
      : value === own;
  }
}

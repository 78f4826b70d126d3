import { CHANGED, Container, type Value } from '../json/container.js';
import { MAX_NUMBER_LENGTH } from '../json/decimal.js';
import type { Key } from '../json/key.js';
import type { Token } from '../json/tape.js';
import type { TokenSource } from '../json/token-source.js';
import { kindOf, listOf, textOf } from '../json/value.js';
import type { NewValues } from './new-values.js';
import type { PlainMemory } from './plain-memory.js';

/** A result deeper than this must contain itself, as no body is allowed to be as deep. */
const MAX_RESULT_DEPTH = 1500;

/** The memory of the spelling of a fraction, apart from its text. */
const FRACTION_BYTES = 120;

/** The memory of a member that the hook has added, whose key and value may be shared. */
const NEW_MEMBER_BYTES = 32;

/** The highest key that JavaScript takes for an array index. */
const LAST_INDEX = String(2 ** 32 - 2);
const DICTIONARY_ENTRY_BYTES = 72;

/** A hook returned something that JSON cannot hold. The message says what, like "a function". */
export class NotJsonError extends Error {}

/** An object or a list as the hook received it. Most stay tokens, as a container for each would double the memory. */
type Original = Token | Container;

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
    memory: PlainMemory,
    private readonly newValues: NewValues,
  ) {
    this.#source = parent.source;
    const value = parent.values[index] as Value;
    memory.count(value);
    this.value = this.#toPlain(value);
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

  #toPlain(value: Value): unknown {
    if (!this.#isContainer(value)) return this.#scalarToPlain(value);
    const { keys, values } = this.#open(value);
    const members = values.map((member) => this.#toPlain(member as Value));
    const plain = keys ? this.#plainObject(keys.map((key, at) => [this.#nameOf(key), members[at]])) : members;
    this.#originals.set(plain, value);
    return plain;
  }

  #plainObject(entries: [string, unknown][]): object {
    if (!entries.some(([name]) => startsWithDigit(name))) return Object.fromEntries(entries);
    // For a key like "999", V8 would allocate an array that long. After a much higher one, it keeps to a dictionary.
    this.#source.options.meter.addObjects(DICTIONARY_ENTRY_BYTES * (entries.length + 1));
    const object = Object.fromEntries([[LAST_INDEX, undefined], ...entries]);
    if (object[LAST_INDEX] === undefined) delete object[LAST_INDEX];
    return object;
  }

  #isContainer(value: Value | undefined): value is Original {
    return typeof value === 'number' ? this.#source.isContainer(value) : value instanceof Container;
  }

  /** Gives each member a position of its own. A token is opened apart from the body, which thus does not keep it. */
  #open(original: Original): Container {
    if (original instanceof Container && !original.isLarge) return original;
    return this.#alreadyCounted(() => {
      const container = listOf(this.#source, [original]).open(0) as Container;
      container.expand();
      return container;
    });
  }

  /** Runs `read`, whose memory PlainMemory has counted, and takes back what it adds to the meter. */
  #alreadyCounted<T>(read: () => T): T {
    const { meter } = this.#source.options;
    const { objects } = meter;
    const result = read();
    meter.objects = objects;
    return result;
  }

  #nameOf(key: Token | Key): string {
    return typeof key === 'number' ? this.#alreadyCounted(() => this.#source.string(key)) : key.text;
  }

  #scalarToPlain(value: Value): unknown {
    const kind = kindOf(this.#source, value);
    const text = this.#alreadyCounted(() => textOf(this.#source, value));
    if (text === undefined) return null;
    if (kind !== 'number') return kind === 'string' ? text : text === 'true';
    const number = Number(text);
    if (Number.isSafeInteger(number)) return number;
    if (text.length <= MAX_NUMBER_LENGTH && /^-?\d+$/.test(text)) return BigInt(text);
    const isKnown = this.#fractions.has(number);
    if (!isKnown) this.#source.options.meter.addObjects(FRACTION_BYTES + text.length);
    this.#fractions.set(number, isKnown && this.#fractions.get(number) !== text ? undefined : text);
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
    const opened = original === undefined ? undefined : this.#open(original);
    if (Array.isArray(given)) return this.#listFromPlain(given, opened?.keys ? undefined : opened, depth);
    const tag = Object.prototype.toString.call(given);
    if (tag !== '[object Object]') throw new NotJsonError(`a ${tag.slice(8, -1)}`);
    return this.#objectFromPlain(given, opened?.keys ? opened : undefined, depth);
  }

  #scalarFromPlain(given: unknown): Value {
    const { newValues } = this;
    if (given === null || typeof given === 'string' || typeof given === 'boolean')
      return newValues.scalar(given);
    if (typeof given === 'bigint') return newValues.number(String(given));
    if (typeof given !== 'number') throw new NotJsonError(`a ${typeof given}`);
    const spelling = this.#fractions.get(given);
    if (spelling !== undefined) return newValues.number(spelling);
    if (!Number.isFinite(given)) throw new NotJsonError(String(given));
    return newValues.scalar(given);
  }

  /** `own` is the value that stood in this place. */
  #memberFromPlain(given: unknown, own: Value | undefined, depth: number): Value {
    if (this.#isContainer(own)) return this.#fromPlain(given, own, depth + 1);
    if (own !== undefined && Object.is(given, this.#scalarToPlain(own))) return own;
    return this.#fromPlain(given, undefined, depth + 1);
  }

  #listFromPlain(given: readonly unknown[], original: Container | undefined, depth: number): Value {
    const own = (original?.values ?? []) as Value[];
    const values = Array.from(given, (item, at) => this.#memberFromPlain(item ?? null, own[at], depth));
    const isSame = values.length === own.length && values.every((value, at) => this.#isSame(own[at], value));
    const same = isSame ? original : undefined;
    if (same && same.token !== CHANGED) return same.token;
    const list = listOf(this.#source, values.slice());
    if (same) this.#untouched.set(list, same);
    return list;
  }

  /** Existing keys keep their order, although JavaScript lists integer keys like "2" first. */
  #objectFromPlain(given: object, original: Container | undefined, depth: number): Value {
    const members = definedMembers(given);
    const ownKeys = original?.keys ?? [];
    // Of duplicate keys the last wins.
    const positions = new Map<string, number>();
    for (const [at, key] of ownKeys.entries()) positions.set(this.#nameOf(key), at);
    const keys: (Token | Key)[] = [];
    const values: Value[] = [];
    let isSame = members.size === positions.size;
    for (const [name, at] of positions) {
      if (!members.has(name)) continue;
      const own = original?.values[at] as Value;
      const value = this.#memberFromPlain(members.get(name), own, depth);
      keys.push(ownKeys[at] as Token | Key);
      values.push(value);
      isSame &&= this.#isSame(own, value);
      members.delete(name);
    }
    const same = isSame && members.size === 0 ? original : undefined;
    if (same && same.token !== CHANGED) return same.token;
    const object = original?.shallowCopy() ?? new Container(this.#source, [], []);
    object.keys = keys;
    object.values = values;
    this.#source.options.meter.addObjects(NEW_MEMBER_BYTES * members.size);
    for (const [name, member] of members) {
      const key = this.newValues.key(name);
      object.insert(values.length, key, this.#fromPlain(member, undefined, depth + 1));
    }
    // An array that has grown has room for at least sixteen more items, and its copy has none.
    object.keys = keys.slice();
    object.values = values.slice();
    if (same) this.#untouched.set(object, same);
    return object;
  }

  #isSame(own: Value | undefined, value: Value): boolean {
    return own instanceof Container
      ? value === own.token || this.#untouched.get(value) === own
      : value === own;
  }
}

function startsWithDigit(name: string): boolean {
  const code = name.charCodeAt(0);
  return code >= 0x30 && code <= 0x39;
}

function definedMembers(object: object): Map<string, unknown> {
  const members = new Map<string, unknown>();
  for (const name of Object.keys(object)) {
    const member = (object as Record<string, unknown>)[name];
    if (member !== undefined) members.set(name, member);
  }
  return members;
}

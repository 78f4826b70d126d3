import { CHANGED, Container, type Value } from '../json/container.js';
import { LONGEST_NUMBER } from '../json/decimal.js';
import { Key } from '../json/key.js';
import { Literal, numberLiteral } from '../json/literal.js';
import type { Source, Token } from '../json/source.js';
import { kindOf, listOf, textOf } from '../json/value.js';

/** Only a value that contains itself is this much deeper than the body it came from. */
const DEEPEST = 1500;

/** The message says what was found, like "a function". */
export class NotJsonError extends Error {}

/** An object or a list as the hook received it. */
interface Original {
  readonly container: Container;
  readonly members: readonly unknown[];
  /** For an object. Of duplicate keys, the last. */
  readonly positions: ReadonlyMap<string, number> | undefined;
}

/** A member of a body, lent to a hook as plain data. What comes back unchanged keeps its text. */
export class HookValue {
  readonly value: unknown;
  readonly #source: Source;
  readonly #originals = new Map<unknown, Original>();
  /** The spelling of each fraction, for when it moves. Undefined where it has several. */
  readonly #fractions = new Map<number, string | undefined>();

  constructor(
    private readonly parent: Container,
    private readonly index: number,
  ) {
    this.#source = parent.source;
    this.value = this.#lend(parent, index);
  }

  /** Takes back what the hook returned, or else `value`, which it may have edited. */
  settle(result: unknown): void {
    const { parent, index, value } = this;
    const settled = this.#take(result === undefined ? value : result, this.#originals.get(value), 0);
    if (settled === parent.open(index)?.token) parent.close(index);
    else parent.set(index, settled);
  }

  #lend(parent: Container, index: number): unknown {
    const container = parent.open(index);
    if (!container) return this.#lendScalar(parent.values[index] as Value);
    const members = container.values.map((_, at) => this.#lend(container, at));
    const names = container.keys?.map((key) =>
      typeof key === 'number' ? this.#source.string(key) : key.text,
    );
    const lent = names ? Object.fromEntries(names.map((name, at) => [name, members[at]])) : members.slice();
    const positions = names && new Map(names.map((name, at) => [name, at]));
    this.#originals.set(lent, { container, members, positions });
    return lent;
  }

  #lendScalar(value: Value): unknown {
    const kind = kindOf(this.#source, value);
    const text = textOf(this.#source, value);
    if (text === undefined) return null;
    if (kind !== 'number') return kind === 'string' ? text : text === 'true';
    const number = Number(text);
    if (Number.isSafeInteger(number)) return number;
    if (text.length <= LONGEST_NUMBER && /^-?\d+$/.test(text)) return BigInt(text);
    const isAmbiguous = this.#fractions.has(number) && this.#fractions.get(number) !== text;
    this.#fractions.set(number, isAmbiguous ? undefined : text);
    return number;
  }

  /** `replaced` is what stood in this place. A copy, as in `{ ...value }`, is compared with it. */
  #take(given: unknown, replaced: Original | undefined, depth: number): Value {
    if (depth > DEEPEST) throw new NotJsonError('a value that contains itself');
    if (typeof given !== 'object' || given === null) return this.#takeScalar(given);
    if ('toJSON' in given && typeof given.toJSON === 'function')
      return this.#take(given.toJSON(), replaced, depth + 1);
    const original = this.#originals.get(given) ?? replaced;
    if (Array.isArray(given)) return this.#takeList(given, original?.positions ? undefined : original, depth);
    const tag = Object.prototype.toString.call(given);
    if (tag !== '[object Object]') throw new NotJsonError(`a ${tag.slice(8, -1)}`);
    return this.#takeObject(given, original?.positions ? original : undefined, depth);
  }

  #takeScalar(given: unknown): Value {
    if (given === null || typeof given === 'string' || typeof given === 'boolean') return new Literal(given);
    if (typeof given === 'bigint') return numberLiteral(String(given));
    if (typeof given !== 'number') throw new NotJsonError(`a ${typeof given}`);
    const spelling = this.#fractions.get(given);
    if (spelling !== undefined) return numberLiteral(spelling);
    if (!Number.isFinite(given)) throw new NotJsonError(String(given));
    return new Literal(given);
  }

  #takeMember(given: unknown, original: Original | undefined, at: number, depth: number): Value {
    const lent = original?.members[at];
    const value = original?.container.values[at];
    if (value !== undefined && !(value instanceof Container) && Object.is(given, lent)) return value;
    return this.#take(given, this.#originals.get(lent), depth + 1);
  }

  #takeList(given: readonly unknown[], original: Original | undefined, depth: number): Value {
    const values = Array.from(given, (item, at) => this.#takeMember(item ?? null, original, at, depth));
    const isSame =
      values.length === original?.members.length && values.every((value, at) => isAt(original, at, value));
    return isSame && original.container.token !== CHANGED
      ? original.container.token
      : listOf(this.#source, values);
  }

  /** Keys that were there keep their order, which JavaScript would change for those like "2". */
  #takeObject(given: object, original: Original | undefined, depth: number): Value {
    const members = new Map(Object.entries(given).filter(([, member]) => member !== undefined));
    const object = original?.container.shallowCopy() ?? new Container(this.#source, [], []);
    object.keys = [];
    object.values = [];
    let isSame = members.size === original?.positions?.size;
    for (const [name, at] of original?.positions ?? []) {
      if (!members.has(name)) continue;
      const value = this.#takeMember(members.get(name), original, at, depth);
      object.keys.push(original?.container.keys?.[at] as Token | Key);
      object.values.push(value);
      isSame &&= isAt(original as Original, at, value);
      members.delete(name);
    }
    for (const [name, member] of members) {
      object.insert(object.values.length, new Key(name), this.#take(member, undefined, depth + 1));
    }
    const token = original?.container.token ?? CHANGED;
    return isSame && members.size === 0 && token !== CHANGED ? token : object;
  }
}

function isAt({ container }: Original, at: number, value: Value): boolean {
  const own = container.values[at];
  return value === (own instanceof Container ? own.token : own);
}

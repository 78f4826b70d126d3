import { randomInt } from 'node:crypto';
import { JsonError } from '../json/error.js';
import { mixHash } from '../json/key.js';
import type { Meter } from '../json/meter.js';
import { Output } from '../json/output.js';

/** One value of a form, or a group of them, by its number. */
export type Field = number;

export const ROOT: Field = 0;

/** How a group tells its members apart: `a[b]` or `a[0]`, `a[]`, or `a=1&a=2`. */
const NOTATIONS = ['named', 'appended', 'repeated'] as const;
export type Notation = (typeof NOTATIONS)[number];

/** A name as it stands in the form, if it is the same in JSON. A string for each would be most of a form's garbage. */
export interface PlainName {
  readonly form: DataView;
  start: number;
  end: number;
}

export type Name = string | PlainName;

export const MAX_FIELDS = 200_000;

/*
 * Two bytes of a form can make a field, so a field is no object but four slots in an array:
 * - its parent;
 * - the next member of that parent, or after the last member the first;
 * - the offset after its name, which starts where that of the field before it ends;
 * - for a value, the position of its pair. For a group, the complement of: its last member, HOLDS_GROUPS, its notation.
 */
const PARENT = 0;
const NEXT = 1;
const NAME_END = 2;
const CONTENT = 3;
const SLOTS = 4;

const NOTATION_MASK = 3;
const HOLDS_GROUPS = 4;
const FLAG_BITS = 3;

/** A caller who knew the hashes could send names that all collide. */
const SEED = randomInt(2 ** 30);

/** The fields of a form, as a tree. */
export class Fields {
  /** How many there are, with the root. */
  size = 1;
  readonly #slots: Int32Array;
  /** A hash table, with open addressing, of the last member that has each parent and name. */
  readonly #byName: Int32Array;
  /** Each name as a JSON string. An item of `a[]` or of `a=1&a=2` has none. */
  readonly #names: Output;

  /** The keys of the form have at most `names` names, in at most `length` bytes. */
  constructor(
    names: number,
    length: number,
    private readonly meter: Meter,
  ) {
    const tableSize = Math.ceil(1.4 * Math.min(names, MAX_FIELDS)) + 1;
    meter.addBuffer(tableSize * Int32Array.BYTES_PER_ELEMENT);
    // A name that is repeated makes a group too. Pages that stay unused take no memory.
    const memory = new Int32Array(tableSize + SLOTS * (Math.min(2 * names, MAX_FIELDS) + 1));
    this.#byName = memory.subarray(0, tableSize);
    this.#slots = memory.subarray(tableSize);
    this.#slots[CONTENT] = ~0;
    this.#names = new Output(length + 2 * names, meter);
  }

  /** The position of a value's pair in the form. Negative for a group. */
  pair(field: Field): number {
    return this.#slots[field * SLOTS + CONTENT] as number;
  }

  parent(field: Field): Field | undefined {
    return field === ROOT ? undefined : this.#slots[field * SLOTS + PARENT];
  }

  /** A value counts as a named group without members. */
  notation(field: Field): Notation {
    return NOTATIONS[this.#groupBits(field) & NOTATION_MASK] as Notation;
  }

  holdsGroups(field: Field): boolean {
    return (this.#groupBits(field) & HOLDS_GROUPS) !== 0;
  }

  first(group: Field): Field | undefined {
    const last = this.last(group);
    return last && this.#slots[last * SLOTS + NEXT];
  }

  last(group: Field): Field | undefined {
    return this.#groupBits(group) >> FLAG_BITS || undefined;
  }

  next(member: Field): Field | undefined {
    const next = this.#slots[member * SLOTS + NEXT] as Field;
    return next > member ? next : undefined;
  }

  /** Of members with the same name, the last. An item of a list has to be counted off. */
  member(group: Field, name: Name): Field | undefined {
    if (this.notation(group) !== 'named') return this.#item(group, Number(name));
    const start = this.#writeName(name);
    const member = this.#byName[this.#bucket(group, start)];
    this.#names.length = start;
    return member || undefined;
  }

  /** The name of a member of a named group, as a JSON string. */
  nameJson(member: Field): string {
    return this.#names.bytes.toString('utf8', this.#nameEnd(member - 1), this.#nameEnd(member));
  }

  writeName(member: Field, json: Output): void {
    json.copy(this.#names.view, this.#nameEnd(member - 1), this.#nameEnd(member));
  }

  /** Adds a value. */
  add(parent: Field, name: Name, pair: number): Field {
    if (this.size > MAX_FIELDS) throw tooManyFields();
    this.meter.addBuffer(SLOTS * Int32Array.BYTES_PER_ELEMENT);
    const slots = this.#slots;
    const field = this.size++;
    if (this.notation(parent) === 'named') this.#byName[this.#bucket(parent, this.#writeName(name))] = field;
    const last = this.last(parent);
    slots[field * SLOTS + PARENT] = parent;
    slots[field * SLOTS + NEXT] = this.first(parent) ?? field;
    slots[field * SLOTS + NAME_END] = this.#names.length;
    slots[field * SLOTS + CONTENT] = pair;
    if (last) slots[last * SLOTS + NEXT] = field;
    const flags = this.#groupBits(parent) & (HOLDS_GROUPS | NOTATION_MASK);
    slots[parent * SLOTS + CONTENT] = ~((field << FLAG_BITS) | flags);
    return field;
  }

  /** Turns a value into an empty group, and returns it. */
  toGroup(field: Field, notation: Notation): Field {
    const parent = this.parent(field) as Field;
    this.#slots[field * SLOTS + CONTENT] = ~NOTATIONS.indexOf(notation);
    this.#slots[parent * SLOTS + CONTENT] = ~(this.#groupBits(parent) | HOLDS_GROUPS);
    return field;
  }

  /** Adds a name to `#names`, and returns where it starts. */
  #writeName(name: Name): number {
    const names = this.#names;
    const start = names.length;
    if (typeof name === 'string') {
      names.text(JSON.stringify(name));
    } else {
      names.byte(0x22);
      names.copy(name.form, name.start, name.end);
      names.byte(0x22);
    }
    return start;
  }

  #groupBits(field: Field): number {
    return Math.max(0, ~this.pair(field));
  }

  #nameEnd(field: Field): number {
    return this.#slots[field * SLOTS + NAME_END] as number;
  }

  #item(list: Field, position: number): Field | undefined {
    let item = Number.isInteger(position) && position >= 0 ? this.first(list) : undefined;
    for (let at = 0; item && at < position; at++) item = this.next(item);
    return item;
  }

  /** Where the table has, or would get, the member of `parent` whose name is in `#names` from `start` on. */
  #bucket(parent: Field, start: number): number {
    const { bytes, length } = this.#names;
    const table = this.#byName;
    let hash = mixHash(SEED, parent);
    for (let at = start; at < length; at++) hash = mixHash(hash, bytes[at] as number);
    for (let bucket = (hash >>> 2) % table.length; ; bucket = (bucket + 1) % table.length) {
      const member = table[bucket] as Field;
      if (member === 0 || (this.parent(member) === parent && this.#hasName(member, start))) return bucket;
    }
  }

  #hasName(member: Field, start: number): boolean {
    const { bytes, length } = this.#names;
    const shift = this.#nameEnd(member - 1) - start;
    if (this.#nameEnd(member) !== length + shift) return false;
    for (let at = start; at < length; at++) if (bytes[at] !== bytes[at + shift]) return false;
    return true;
  }
}

export function tooManyFields(): JsonError {
  return new JsonError('depth', `the form has more than ${MAX_FIELDS} fields`);
}

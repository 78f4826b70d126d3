import { randomInt } from 'node:crypto';
import { JsonError } from '../json/error.js';
import { mixHash } from '../json/key.js';
import type { Meter } from '../json/meter.js';
import type { Work } from '../json/work.js';
import { decode } from './encoding.js';
import { CLOSING_BRACKET, END, NameReader, OPENING_BRACKET } from './names.js';
import { PackedArray } from './packed-array.js';

/** One value of a form, or a group of them, by its number. */
export type Field = number;

export const ROOT: Field = 0;

/** How a group tells its members apart: `a[b]` or `a[0]`, `a[]`, or `a=1&a=2`. */
const NOTATIONS = ['named', 'appended', 'repeated'] as const;
export type Notation = (typeof NOTATIONS)[number];

export const MAX_FIELDS = 200_000;

/** How many fields are handled between two places where the work can pause. */
export const FIELDS_PER_STEP = 512;

/*
 * Two bytes of a form can make a field, so a field is no object but four slots in an array:
 * - NAME: the offset of its name in the form;
 * - PARENT: its parent, above its flags;
 * - CONTENT: for a value, the position of its pair;
 * - LINK.
 *
 * While a form is read, a group's CONTENT is its last member, and LINK is the next member, or after the last the first.
 * Once the fields are in document order, a group's CONTENT is the field after its last descendant, and LINK is the
 * field's offset as JSON.
 */
export const SLOT = { NAME: 0, PARENT: 1, CONTENT: 2, LINK: 3 } as const;
type Slot = (typeof SLOT)[keyof typeof SLOT];

const { NAME, PARENT, CONTENT, LINK } = SLOT;
const ALL_SLOTS = Object.values(SLOT);
const SLOTS = ALL_SLOTS.length;

/** Up to this length, a slot needs only three bytes: as JSON, a byte takes at most six, and a field eight more. */
const MAX_NARROW_FORM = 2 ** 21;

const NOTATION_MASK = 3;
const IS_GROUP = 4;
const HOLDS_GROUPS = 8;
const IS_NUMBERED = 16;
const NAME_IS_WHOLE_KEY = 32;
const FLAG_BITS = 6;
const FLAG_MASK = (1 << FLAG_BITS) - 1;

/** An entry of the hash table has a field in these bits, and above them a part of its hash. */
const FIELD_MASK = 2 ** 18 - 1;
const HASH_PART_MASK = 2 ** 24 - 1 - FIELD_MASK;

/** A caller who knew the hashes could send names that all collide. */
const SEED = randomInt(2 ** 30);

/** The fields of a form, as a tree. */
export class Fields {
  /** How many there are, with the root. The slots have room for one more, which marks the end. */
  size = 1;
  /** A hash table, with open addressing, of the last member that has each parent and name. The slots follow it. */
  readonly #memory: PackedArray;
  readonly #tableSize: number;
  readonly #reader = new NameReader();

  /** The keys of the form have at most `names` names. */
  constructor(
    readonly form: Buffer,
    names: number,
    private readonly meter: Meter,
  ) {
    const width = form.length <= MAX_NARROW_FORM ? 3 : 4;
    this.#tableSize = Math.ceil(1.15 * Math.min(names, MAX_FIELDS)) + 1;
    meter.addBuffer(this.#tableSize * width);
    // A name that is repeated makes a group too.
    this.#memory = new PackedArray(this.#tableSize + SLOTS * (Math.min(2 * names, MAX_FIELDS) + 2), width);
    this.set(ROOT, PARENT, IS_GROUP);
  }

  /** The memory that has been counted. */
  get byteLength(): number {
    return (this.#tableSize + (this.size - 1) * SLOTS) * this.#memory.width;
  }

  get(field: Field, slot: Slot): number {
    return this.#memory.get(this.#tableSize + field * SLOTS + slot);
  }

  set(field: Field, slot: Slot, value: number): void {
    this.#memory.set(this.#tableSize + field * SLOTS + slot, value);
  }

  /** The root is its own parent. */
  parent(field: Field): Field {
    return this.get(field, PARENT) >>> FLAG_BITS;
  }

  isGroup(field: Field): boolean {
    return this.#has(field, IS_GROUP);
  }

  /** A value counts as a named group without members. */
  notation(field: Field): Notation {
    return NOTATIONS[this.get(field, PARENT) & NOTATION_MASK] as Notation;
  }

  isNamed(field: Field): boolean {
    return !this.#has(field, NOTATION_MASK);
  }

  /** Whether edits see a group as a list. */
  isList(field: Field): boolean {
    return this.#has(field, NOTATION_MASK | IS_NUMBERED);
  }

  /** Whether edits see a field as a member of an object. */
  hasKey(field: Field): boolean {
    return field !== ROOT && !this.isList(this.parent(field));
  }

  /** In document order, the field after this one and all its descendants. */
  after(field: Field): Field {
    return this.isGroup(field) ? this.get(field, CONTENT) : field + 1;
  }

  holdsGroups(field: Field): boolean {
    return this.#has(field, HOLDS_GROUPS);
  }

  /** The default reader holds the name only until the next call of this method or of `member`. */
  name(member: Field, reader: NameReader = this.#reader): NameReader {
    const bracket = this.parent(member) === ROOT ? OPENING_BRACKET : CLOSING_BRACKET;
    const delimiter = this.#has(member, NAME_IS_WHOLE_KEY) ? END : bracket;
    return reader.open(this.form, this.get(member, NAME), delimiter);
  }

  nameText(member: Field): string {
    return decode(this.form, this.get(member, NAME), this.name(member).end());
  }

  /** Of the members of a named group that have this name, the last. */
  member(group: Field, name: NameReader): Field | undefined {
    const bucket = this.#bucket(group, name, this.#hash(group, name));
    return this.#memory.get(bucket) & FIELD_MASK || undefined;
  }

  /** Adds a value as the last member of `parent`. */
  add(parent: Field, name: NameReader, pair: number): Field {
    if (this.size > MAX_FIELDS) throw tooManyFields();
    this.meter.addBuffer(SLOTS * this.#memory.width);
    const field = this.size++;
    if (this.isNamed(parent)) {
      const hash = this.#hash(parent, name);
      this.#memory.set(this.#bucket(parent, name, hash), (hash & HASH_PART_MASK) | field);
    }
    this.set(field, NAME, name.start);
    this.set(field, PARENT, (parent << FLAG_BITS) | (name.delimiter === END ? NAME_IS_WHOLE_KEY : 0));
    this.set(field, CONTENT, pair);
    this.append(parent, field);
    return field;
  }

  /** Links `member` into its group, after the last. */
  append(group: Field, member: Field): void {
    const last = this.get(group, CONTENT);
    this.set(member, LINK, last ? this.get(last, LINK) : member);
    if (last) this.set(last, LINK, member);
    this.set(group, CONTENT, member);
  }

  /** Turns a value into an empty group, and returns it. */
  toGroup(field: Field, notation: Notation): Field {
    this.#mark(field, IS_GROUP | NOTATIONS.indexOf(notation));
    this.#mark(this.parent(field), HOLDS_GROUPS);
    this.set(field, CONTENT, 0);
    return field;
  }

  /** Notes that the names of a group are the positions of a list. */
  markNumbered(group: Field): void {
    this.#mark(group, IS_NUMBERED);
  }

  /** Gives each field the number that is in its LINK. */
  *renumber(): Work<void> {
    for (let bucket = 0; bucket < this.#tableSize; bucket++) {
      const entry = this.#memory.get(bucket);
      // A long list leaves most of the table empty, and those pages take no memory until they are written.
      if (entry !== 0)
        this.#memory.set(bucket, (entry & HASH_PART_MASK) | this.get(entry & FIELD_MASK, LINK));
    }
    for (let field = 1; field < this.size; field++) {
      const flags = this.get(field, PARENT) & FLAG_MASK;
      this.set(field, PARENT, (this.get(this.parent(field), LINK) << FLAG_BITS) | flags);
    }
    for (let field = 1; field < this.size; ) {
      if (this.size > FIELDS_PER_STEP) yield;
      field = this.#moveFields(field);
    }
  }

  /** Gives the memory of the fields to other work, which spares it fresh pages. No field may be read afterwards. */
  recycle(): Buffer {
    return Buffer.from(this.#memory.buffer, 0, this.byteLength);
  }

  /** Swaps fields into their places, from `first` to the end of a step. Returns the first that may not be in place. */
  #moveFields(first: Field): Field {
    let field = first;
    for (let count = 0; field < this.size && count < 8 * FIELDS_PER_STEP; count++) {
      const place = this.get(field, LINK);
      if (place === field) field++;
      else for (const slot of ALL_SLOTS) this.#swap(field, place, slot);
    }
    return field;
  }

  #swap(field: Field, other: Field, slot: Slot): void {
    const value = this.get(field, slot);
    this.set(field, slot, this.get(other, slot));
    this.set(other, slot, value);
  }

  #has(field: Field, flags: number): boolean {
    return (this.get(field, PARENT) & flags) !== 0;
  }

  #mark(field: Field, flags: number): void {
    this.set(field, PARENT, this.get(field, PARENT) | flags);
  }

  /** The parent goes into the hash by its offset, which stays the same when it is renumbered. */
  #hash(parent: Field, name: NameReader): number {
    return name.hash(mixHash(SEED, this.get(parent, NAME)));
  }

  /** Where the table has, or would get, the member of `parent` with this name. */
  #bucket(parent: Field, name: NameReader, hash: number): number {
    for (let bucket = (mixHash(hash, SEED) >>> 2) % this.#tableSize; ; bucket++) {
      if (bucket === this.#tableSize) bucket = 0;
      const entry = this.#memory.get(bucket);
      if (entry === 0) return bucket;
      const member = entry & FIELD_MASK;
      const mayBeIt = ((entry ^ hash) & HASH_PART_MASK) === 0 && this.parent(member) === parent;
      if (mayBeIt && this.name(member).equals(name)) return bucket;
    }
  }
}

export function tooManyFields(): JsonError {
  return new JsonError('depth', `the form has more than ${MAX_FIELDS} fields`);
}

import type { Key } from './key.js';
import type { Literal } from './literal.js';
import { TOKEN_SIZE } from './scan.js';
import type { JsonSource, Token } from './source.js';

/** A JSON value. It stays a token until an operation has to look inside it. */
export type Value = Token | Literal | Container;

/** The `token` of a container that was edited or newly made, and so has no text in the source. */
export const CHANGED = -1;

/** An object or a list, opened for editing. Members are addressed by position. */
export class Container {
  /** The token that holds this container's text in the source, or CHANGED. */
  token: Token = CHANGED;
  /**
   * Told of the first change. After a move it may be the old parent, but a move marks both parents as
   * changed.
   */
  #parent: Container | undefined = undefined;
  /** Bloom filters on key hashes: the keys that may be present, and those that may be present twice. */
  #present = 0;
  #repeated = 0;

  constructor(
    readonly source: JsonSource,
    /** The keys of an object. Undefined for a list. */
    public keys: (Token | Key)[] | undefined,
    public values: Value[],
  ) {}

  /** The member at `index` as a container, if it is an object or a list. */
  open(index: number): Container | undefined {
    const value = this.values[index];
    if (typeof value !== 'number') return value instanceof Container ? value : undefined;
    if (!this.source.isContainer(value)) return undefined;
    // Allocate the arrays at their exact size: grown by `push`, each would reserve 17 slots.
    const size = this.source.size(value);
    const keys = this.source.kind(value) === 'object' ? new Array<Token>(size) : undefined;
    const child = new Container(this.source, keys, new Array<Value>(size));
    child.#read(value);
    child.#parent = this;
    this.values[index] = child;
    return child;
  }

  /** Turns the member at `index` back into a token if it was opened but not changed, to free its memory. */
  close(index: number): void {
    const value = this.values[index];
    if (value instanceof Container && value.token !== CHANGED) this.values[index] = value.token;
  }

  /** The position of `key`, or -1. Of duplicate keys the last wins. */
  indexOf(key: Key): number {
    const keys = this.keys;
    if (!keys) return key.index < this.values.length ? key.index : -1;
    if ((this.#present & (1 << key.hash)) === 0) return -1;
    let index = keys.length - 1;
    while (index >= 0 && !this.#isKey(keys[index] as Token | Key, key)) index--;
    return index;
  }

  /** Like `indexOf`, but removes earlier duplicates of `key`, which would otherwise escape the edit. */
  find(key: Key): number {
    const index = this.indexOf(key);
    return index > 0 && (this.#repeated & (1 << key.hash)) !== 0 ? this.#dropBefore(index, key) : index;
  }

  /** The hash of the key at `index`. For objects only. */
  hashAt(index: number): number {
    const own = this.keys?.[index] as Token | Key;
    return typeof own === 'number' ? this.source.hash(own) : own.hash;
  }

  /** Whether the key at `index` is `key`. For objects only. */
  hasKeyAt(index: number, key: Key): boolean {
    return this.#isKey(this.keys?.[index] as Token | Key, key);
  }

  set(index: number, value: Value): void {
    this.values[index] = value;
    this.#markChanged();
  }

  /** Gives the member at `index` another key, which the object must not have yet. */
  rename(index: number, key: Key): void {
    if (this.keys) this.keys[index] = key;
    this.#present |= 1 << key.hash;
    this.#markChanged();
  }

  /** Adds a member at `index`. An object must not have `key` yet; a list ignores it. */
  insert(index: number, key: Key, value: Value): void {
    if (this.keys) insertAt(this.keys, index, key);
    insertAt(this.values, index, value);
    this.#present |= 1 << key.hash;
    this.#markChanged();
  }

  remove(index: number): void {
    if (this.keys) removeAt(this.keys, index);
    removeAt(this.values, index);
    this.#markChanged();
  }

  /** A new container that shares this one's members. */
  shallowCopy(): Container {
    const copy = new Container(this.source, this.keys?.slice(), this.values.slice());
    copy.#present = this.#present;
    copy.#repeated = this.#repeated;
    return copy;
  }

  #read(token: Token): void {
    const { source, keys, values } = this;
    for (let index = 0, at = token + TOKEN_SIZE; index < values.length; index++, at = source.after(at)) {
      if (keys) {
        const bit = 1 << source.hash(at);
        this.#repeated |= this.#present & bit;
        this.#present |= bit;
        keys[index] = at;
        at += TOKEN_SIZE;
      }
      values[index] = at;
    }
    this.token = token;
  }

  #isKey(own: Token | Key, key: Key): boolean {
    if (typeof own === 'number') return this.source.isKey(own, key);
    return own === key || (own.hash === key.hash && own.text === key.text);
  }

  #dropBefore(last: number, key: Key): number {
    const keys = this.keys ?? [];
    let first = 0;
    while (!this.#isKey(keys[first] as Token | Key, key)) first++;
    if (first === last) return last;
    const kept = keys.map((own, index) => index === last || !this.#isKey(own, key));
    this.keys = keys.filter((_, index) => kept[index]);
    this.values = this.values.filter((_, index) => kept[index]);
    this.#markChanged();
    return last - (keys.length - this.keys.length);
  }

  #markChanged(): void {
    for (let each: Container | undefined = this; each && each.token !== CHANGED; each = each.#parent) {
      each.token = CHANGED;
    }
  }
}

/* On the short arrays of typical objects, these loops are several times faster than `splice`. */

function insertAt<T>(items: T[], index: number, item: T): void {
  items.push(item);
  for (let at = items.length - 1; at > index; at--) items[at] = items[at - 1] as T;
  items[index] = item;
}

function removeAt<T>(items: T[], index: number): void {
  for (let at = index + 1; at < items.length; at++) items[at - 1] = items[at] as T;
  items.pop();
}

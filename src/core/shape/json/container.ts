import { JsonError } from './error.js';
import type { Key } from './key.js';
import type { Literal } from './literal.js';
import { type DeferredEdit, Span } from './span.js';
import { TAPE, type Token } from './tape.js';
import type { TokenSource } from './token-source.js';

const { TOKEN_SIZE } = TAPE;

/** A JSON value. It stays a token until an operation has to look inside it. */
export type Value = Token | Literal | Container;

/** What stands at one position of a container. Only a large container has spans. */
export type Member = Value | Span<Container>;

/** The `token` of a container that was edited or newly made, and so has no text in the source. */
export const CHANGED = -1;

/** Stands in `keys` for the keys of a span. */
const SPANNED = -1;

/** The memory of a container with its two arrays, and of each member in them. */
const CONTAINER_BYTES = 176;
const MEMBER_BYTES = 16;

/** Deferred edits that need the results of others, level by level, would overflow the stack beyond this. */
const MAX_NESTED_RUNS = 256;
let nestedRuns = 0;

/** An object or a list, opened for editing. Members are addressed by position. */
export class Container {
  /** The token that holds this container's text in the source, or CHANGED. */
  token: Token = CHANGED;
  /** A large container may have deferred edits in or below it, so its `token` does not prove it unchanged. */
  isLarge = false;
  /** Told of the first change. After a move it may be the old parent, but a move marks both parents as changed. */
  #parent: Container | undefined = undefined;
  /** Bloom filters on key hashes: the keys that may be present, and those that may be present twice. */
  #present = 0;
  #repeated = 0;

  constructor(
    readonly source: TokenSource,
    /** The keys of an object. Undefined for a list. */
    public keys: (Token | Key)[] | undefined,
    /** At a position that `find` or `indexOf` gave, or that an edit was called with, there is never a span. */
    public values: Member[],
  ) {
    source.options.meter.addObjects(CONTAINER_BYTES + MEMBER_BYTES * values.length);
  }

  /** The member at `index` as a container, if it is an object or a list. */
  open(index: number): Container | undefined {
    const { source } = this;
    const value = this.values[index];
    if (typeof value !== 'number') return value instanceof Container ? value : undefined;
    if (!source.isContainer(value)) return undefined;
    const child = source.isLarge(value)
      ? Container.#openLarge(source, value)
      : Container.#openSmall(source, value);
    child.token = value;
    child.#parent = this;
    this.values[index] = child;
    return child;
  }

  /** Turns the member at `index` back into a token if it was opened but not changed, to free its memory. */
  close(index: number): void {
    const value = this.values[index];
    if (value instanceof Container && value.token !== CHANGED && !value.isLarge)
      this.values[index] = value.token;
  }

  /** The position of `key`, or -1. Of duplicate keys the last wins. */
  indexOf(key: Key): number {
    return this.isLarge ? this.#resolve(this.#takeOut(key)) : this.#position(key);
  }

  /** Like `indexOf`, but removes earlier duplicates of `key`, which would otherwise escape the edit. */
  find(key: Key): number {
    return this.isLarge ? this.#resolve(this.locate(key)) : this.locate(key);
  }

  /** Like `find`, for a caller that will not read the value: edits that wait for it stay deferred. */
  locate(key: Key): number {
    const index = this.isLarge ? this.#takeOut(key) : this.#position(key);
    return index > 0 && (this.#repeated & (1 << key.hash)) !== 0 ? this.#removeBefore(index, key) : index;
  }

  /** Runs `edit` on the member at `index`, or defers it if that is a span. */
  edit(index: number, edit: DeferredEdit<Container>['edit']): void {
    const member = this.values[index];
    if (this.isLarge && member instanceof Span) member.defer(edit);
    else edit(this, index);
  }

  /** Runs deferred edits on the member at `index`. */
  run(index: number, edits: readonly DeferredEdit<Container>[]): void {
    const { editing } = this.source;
    const running = editing.step;
    for (let at = 0; at < edits.length; at++) {
      const { edit, step } = edits[at] as DeferredEdit<Container>;
      editing.step = step;
      edit(this, index);
    }
    editing.step = running;
  }

  /** The values of all members, each now at its own position. For a large container this costs much memory. */
  expand(): Value[] {
    if (this.isLarge) {
      this.#unfold(0, (span) => span.members());
      for (let index = 0; index < this.values.length; index++) this.#resolve(index);
    }
    return this.values as Value[];
  }

  /** Gives the members that are listed for each span positions of their own, and runs their edits. */
  takeOutEdited(picked: ReadonlyMap<Span<Container>, readonly Token[]>): void {
    this.#unfold(0, (span) => picked.get(span));
    const tokens = new Set(
      [...picked].flatMap(([span, members]) => members.map((each) => span.valueToken(each))),
    );
    for (const [index, member] of this.values.entries())
      if (member instanceof Span && member.holds === 'value' && tokens.has(member.first))
        this.#resolve(index);
  }

  /** The hash of the key at `index`. For objects that are not large. */
  hashAt(index: number): number {
    const own = this.keys?.[index] as Token | Key;
    return typeof own === 'number' ? this.source.hash(own) : own.hash;
  }

  /** Whether the key at `index` is `key`. For objects only. */
  hasKeyAt(index: number, key: Key): boolean {
    const own = this.keys?.[index] as Token | Key;
    if (typeof own === 'number') return own !== SPANNED && this.source.isKey(own, key);
    return own.equals(key);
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
    copy.isLarge = this.isLarge;
    copy.#present = this.#present;
    copy.#repeated = this.#repeated;
    return copy;
  }

  static #openSmall(source: TokenSource, token: Token): Container {
    const values = source.members(token);
    if (!source.isObject(token)) return new Container(source, undefined, values);
    const keys = new Array<Token>(values.length);
    let present = 0;
    let repeated = 0;
    for (let index = 0; index < keys.length; index++) {
      const key = (values[index] as Token) - TOKEN_SIZE;
      const bit = 1 << source.hash(key);
      repeated |= present & bit;
      present |= bit;
      keys[index] = key;
    }
    const container = new Container(source, keys, values);
    container.#present = present;
    container.#repeated = repeated;
    return container;
  }

  static #openLarge(source: TokenSource, token: Token): Container {
    const isObject = source.isObject(token);
    const container = new Container(source, isObject ? [] : undefined, []);
    container.isLarge = true;
    container.#repeated = isObject ? -1 : 0;
    const [first, end] = [source.first(token), source.after(token)];
    if (first < end) {
      container.keys?.push(SPANNED);
      container.values.push(new Span(source, first, end, isObject ? 'entries' : 'items'));
    }
    return container;
  }

  #position(key: Key): number {
    if (!this.keys) return key.index < this.values.length ? key.index : -1;
    if ((this.#present & (1 << key.hash)) === 0) return -1;
    return this.source.lastIndexOf(this.keys, key);
  }

  /** Like `#position` for a large container, which first has to take the member out of its span. */
  #takeOut(key: Key): number {
    const { keys, values } = this;
    if (!keys) return key.index < 0 ? -1 : this.#takeOutItem(key.index);
    for (let index = keys.length - 1; index >= 0; index--) {
      if (this.hasKeyAt(index, key)) return index;
      const member = keys[index] === SPANNED ? (values[index] as Span<Container>).lastWith(key) : -1;
      if (member >= 0) return this.#split(index, member);
    }
    return -1;
  }

  /** The items before the one that is taken out stay in their spans, so its position may be lower than `count`. */
  #takeOutItem(count: number): number {
    let toSkip = count;
    for (const [index, member] of this.values.entries()) {
      if (member instanceof Span) {
        for (const item of member.members()) if (toSkip-- === 0) return this.#split(index, item);
      } else if (toSkip-- === 0) return index;
    }
    return -1;
  }

  /** Gives a member of the span at `index` a position of its own, and returns that. */
  #split(index: number, member: Token): number {
    const split = this.values[index] as Span<Container>;
    this.#unfold(index, (span) => (span === split ? [member] : undefined));
    return member === split.first ? index : index + 1;
  }

  /** From `start` on, gives the members that `pick` lists for a span positions of their own. The rest stay in spans. */
  #unfold(start: number, pick: (span: Span<Container>) => Iterable<Token> | undefined): void {
    const keys = this.keys?.splice(start);
    for (const [index, member] of this.values.splice(start).entries()) {
      const picked = member instanceof Span && member.holds !== 'value' ? pick(member) : undefined;
      if (picked) {
        this.#pushParts(member as Span<Container>, picked);
      } else {
        this.keys?.push(keys?.[index] as Token | Key);
        this.values.push(member);
      }
    }
  }

  #pushParts(span: Span<Container>, picked: Iterable<Token>): void {
    let next = span.first;
    for (const member of picked) {
      if (member > next) this.#push(SPANNED, span.slice(next, member));
      this.#push(member, span.take(member));
      next = span.next(member);
    }
    if (next < span.end) this.#push(SPANNED, span.slice(next, span.end));
    span.retire();
  }

  #push(key: Token, member: Member): void {
    this.source.options.meter.addObjects(member instanceof Span ? CONTAINER_BYTES : MEMBER_BYTES);
    this.keys?.push(key);
    this.values.push(member);
  }

  /** Runs the edits that wait for the member at `index`, so that its value can be read. Returns `index`. */
  #resolve(index: number): number {
    const span = index < 0 ? undefined : this.values[index];
    if (!(span instanceof Span)) return index;
    span.retire();
    this.values[index] = span.first;
    try {
      if (++nestedRuns > MAX_NESTED_RUNS)
        throw new JsonError(
          'depth',
          `its changes depend on each other over more than ${MAX_NESTED_RUNS} levels`,
        );
      this.run(index, span.edits);
    } finally {
      nestedRuns--;
    }
    return index;
  }

  /** Removes the members with `key` that come before `last`, and returns the new position of that one. */
  #removeBefore(last: number, key: Key): number {
    const { keys = [], values } = this;
    let kept = 0;
    for (let index = 0; index < last; index++) {
      const span = keys[index] === SPANNED ? (values[index] as Span<Container>) : undefined;
      if (span ? span.lastWith(key) >= 0 : this.hasKeyAt(index, key)) {
        this.#markChanged();
        if (!span?.omit(key)) continue;
      }
      keys[kept] = keys[index] as Token | Key;
      values[kept++] = values[index] as Member;
    }
    if (kept < last) {
      keys.splice(kept, last - kept);
      values.splice(kept, last - kept);
    }
    return kept;
  }

  #markChanged(): void {
    this.source.editing.noteChange();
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

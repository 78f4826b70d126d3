import { appendList } from './append-list.js';
import { isDigits } from './bytes.js';
import { Editing } from './editing.js';
import type { Key } from './key.js';
import { canonicalNumber, type Literal } from './literal.js';
import type { Scanner } from './scan.js';
import { recycleTape, TAPE, type Token } from './tape.js';
import {
  countText,
  type Kind,
  MAX_UNCOUNTED_TEXT,
  type SourceOptions,
  type TokenSource,
} from './token-source.js';
import type { Work } from './work.js';

export type { Token } from './tape.js';

const { CONTAINER, ESCAPED_STRING, KEY, OFFSET_MASK, TAG_BITS, TAG_MASK, TOKEN_SIZE } = TAPE;

const KINDS: readonly Kind[] = Array.from({ length: 128 }, (_, byte): Kind => {
  const kinds = {
    '{': 'object',
    '[': 'array',
    '"': 'string',
    t: 'boolean',
    f: 'boolean',
    n: 'null',
  } as const;
  return kinds[String.fromCharCode(byte) as keyof typeof kinds] ?? 'number';
});

/** Collects the members of one container. */
const scratch: Token[] = [];
const MAX_SCRATCH = 4096;

/** The scalars that edits have looked at, by kind or by text. See template.ts. */
export interface Reads {
  readonly kinds: Set<Token>;
  readonly texts: Set<Token>;
}

/** The bytes of a JSON text and their tape. It answers questions about tokens without decoding them. */
export class JsonSource implements TokenSource {
  readonly isForm = false;
  bytes: Buffer;
  view: DataView;
  tape: Int32Array;
  editing: Editing;
  /** The memory of the tape and of appended text, as it has been counted. */
  ownBytes: number;
  /** Set while a template is learned. */
  reads: Reads | undefined = undefined;
  /** The last token of the tape, which is no part of the text. */
  last: Token;
  /** The length of the text that was scanned. */
  readonly #scannedLength: number;

  constructor(
    { bytes, view, tape }: Pick<Scanner, 'bytes' | 'view' | 'tape'>,
    readonly options: SourceOptions,
  ) {
    this.bytes = bytes;
    this.view = view;
    this.tape = tape;
    this.last = tape.length - TOKEN_SIZE;
    this.#scannedLength = bytes.length;
    this.ownBytes = tape.byteLength;
    this.editing = new Editing(bytes.length);
  }

  start(token: Token): number {
    return (this.tape[token] as number) & OFFSET_MASK;
  }

  end(token: Token): number {
    return (this.tape[token + 1] as number) >>> TAG_BITS;
  }

  /** Only a colon and white space lie between a key's closing quote and its value. */
  keyEnd(key: Token): number {
    let end = this.start(key + TOKEN_SIZE) - 1;
    while (this.bytes[end - 1] !== 0x22) end--;
    return end;
  }

  kind(token: Token): Kind {
    this.reads?.kinds.add(token);
    return KINDS[this.bytes[this.start(token)] as number] as Kind;
  }

  isContainer(token: Token): boolean {
    return ((this.tape[token + 1] as number) & TAG_MASK) === CONTAINER;
  }

  isScalar(token: Token): boolean {
    return ((this.tape[token + 1] as number) & TAG_MASK) < CONTAINER;
  }

  hasEscapes(token: Token): boolean {
    return this.#tag(token) === ESCAPED_STRING;
  }

  isObject(token: Token): boolean {
    return this.bytes[this.start(token)] === 0x7b;
  }

  isLarge(token: Token): boolean {
    return this.end(token) - this.start(token) > this.options.largeSize;
  }

  /** Whether a list item has the same layout as the item before it. */
  repeats(token: Token): boolean {
    return (this.tape[token] as number) < 0;
  }

  first(container: Token): Token {
    return container + TOKEN_SIZE;
  }

  after(token: Token): Token {
    const info = this.tape[token + 1] as number;
    const next = token + TOKEN_SIZE;
    return (info & TAG_MASK) === CONTAINER
      ? firstTokenFrom(this.tape, next, this.last, info >>> TAG_BITS)
      : next;
  }

  members(container: Token): Token[] {
    const { tape } = this;
    const keySize = this.isObject(container) ? TOKEN_SIZE : 0;
    const end = this.end(container);
    let size = 0;
    for (let at = container + TOKEN_SIZE; ((tape[at] as number) & OFFSET_MASK) < end; ) {
      const value = at + keySize;
      scratch[size++] = value;
      const info = tape[value + 1] as number;
      at = value + TOKEN_SIZE;
      // `after`, written out: V8 does not inline it here.
      if ((info & TAG_MASK) === CONTAINER) at = firstTokenFrom(tape, at, this.last, info >>> TAG_BITS);
    }
    // The array gets its exact size: grown by `push`, it would reserve 17 slots.
    const members = new Array<Token>(size);
    for (let index = 0; index < size; index++) members[index] = scratch[index] as Token;
    if (size > MAX_SCRATCH) scratch.length = 0;
    return members;
  }

  size(container: Token): number {
    const keySize = this.isObject(container) ? TOKEN_SIZE : 0;
    const end = this.end(container);
    let size = 0;
    for (let at = container + TOKEN_SIZE; this.start(at) < end; at = this.after(at + keySize)) size++;
    return size;
  }

  hash(key: Token): number {
    return (this.tape[key + 1] as number) >>> TAG_BITS;
  }

  nextKey(from: Token, end: number, hashes: number): Token {
    const { tape } = this;
    let token = from;
    for (; ((tape[token] as number) & OFFSET_MASK) < end; token += TOKEN_SIZE) {
      const info = tape[token + 1] as number;
      if ((info & TAG_MASK) === KEY && (hashes & (1 << (info >>> TAG_BITS))) !== 0) break;
    }
    return token;
  }

  isKeyWithHash(token: Token, hash: number): boolean {
    return this.tape[token + 1] === ((hash << TAG_BITS) | KEY);
  }

  /** A value's JSON text, exactly as it was sent. */
  text(token: Token): string {
    this.reads?.texts.add(token);
    return this.#decode(this.start(token), this.end(token));
  }

  string(token: Token): string {
    this.reads?.texts.add(token);
    const tag = this.#tag(token);
    const end = tag === KEY ? this.keyEnd(token) : this.end(token);
    const text = this.#decode(this.start(token) + 1, end - 1);
    return tag === ESCAPED_STRING || (tag === KEY && text.includes('\\')) ? JSON.parse(`"${text}"`) : text;
  }

  isKey(token: Token, key: Key): boolean {
    return this.isKeyWithHash(token, key.hash) && this.#isKeyText(token, key);
  }

  lastIndexOf(keys: readonly (Token | Key)[], key: Key): number {
    const { tape } = this;
    const info = (key.hash << TAG_BITS) | KEY;
    for (let index = keys.length - 1; index >= 0; index--) {
      const own = keys[index] as Token | Key;
      if (typeof own === 'number' ? tape[own + 1] === info && this.#isKeyText(own, key) : own.equals(key))
        return index;
    }
    return -1;
  }

  #isKeyText(token: Token, { encoded, text }: Key): boolean {
    const start = this.start(token);
    if (start + encoded.length < this.start(token + TOKEN_SIZE) && encoded.isAt(this.view, start))
      return true;
    return this.string(token) === text;
  }

  equals(token: Token, literal: Literal): boolean {
    this.reads?.texts.add(token);
    const start = this.start(token);
    if (this.end(token) - start === literal.encoded.length && literal.encoded.isAt(this.view, start))
      return true;
    const kind = this.kind(token);
    if (kind !== literal.kind) return false;
    if (kind !== 'number')
      return this.#tag(token) === ESCAPED_STRING && this.string(token) === literal.canonical;
    // In digits alone, a number has only one spelling.
    const { view, length } = literal.encoded;
    if (isDigits(view, 0, length) && isDigits(this.view, start, this.end(token))) return false;
    return canonicalNumber(this.text(token)) === literal.canonical;
  }

  child(token: Token, key: Key): Token | undefined {
    if (!this.isContainer(token)) return undefined;
    const isObject = this.isObject(token);
    const end = this.end(token);
    let found: Token | undefined;
    for (let at = token + TOKEN_SIZE, index = 0; this.start(at) < end; index++) {
      if (!isObject && index >= key.index) return index === key.index ? at : undefined;
      if (isObject && this.isKey(at, key)) found = at + TOKEN_SIZE;
      at = this.after(isObject ? at + TOKEN_SIZE : at);
    }
    return found;
  }

  addList(batches: Iterable<readonly string[]>): Work<Token> {
    return appendList(this, batches);
  }

  release(): void {
    this.options.meter.addBuffer(-this.ownBytes);
    recycleTape(this.tape, this.#scannedLength);
  }

  #decode(start: number, end: number): string {
    if (end - start > MAX_UNCOUNTED_TEXT) countText(this, end - start);
    return this.bytes.toString('utf8', start, end);
  }

  #tag(token: Token): number {
    return (this.tape[token + 1] as number) & TAG_MASK;
  }
}

/** The first token from `from` on that starts at `offset` or later: a galloping search, as most are near. */
function firstTokenFrom(tape: Int32Array, from: Token, last: Token, offset: number): Token {
  let low = from;
  let high = from;
  for (let stride = 2 * TOKEN_SIZE; ((tape[high] as number) & OFFSET_MASK) < offset; stride *= 2) {
    low = high + TOKEN_SIZE;
    high = Math.min(high + stride, last);
  }
  while (low < high) {
    const middle = ((low + high) >>> 2) * TOKEN_SIZE;
    if (((tape[middle] as number) & OFFSET_MASK) < offset) low = middle + TOKEN_SIZE;
    else high = middle;
  }
  return low;
}

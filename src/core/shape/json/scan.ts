import { viewOf } from './bytes.js';
import { JsonError } from './error.js';
import { hashText, mixHash } from './key.js';
import { scanRepeat } from './layout.js';
import { allocateTape, MAX_TEXT_LENGTH, TAPE, type Token, trimTape } from './tape.js';
import {
  byteAt,
  scanScalar,
  skipEscapedText,
  skipPlainText,
  skipSpace,
  specialBytes,
  unexpected,
} from './tokens.js';

const { CONTAINER, KEY, OFFSET_MASK, TAG_BITS, TOKEN_SIZE } = TAPE;

/** An item with more slots is not tried as the model for the next, as a repeat is scanned without a pause. */
const MAX_MODEL_SLOTS = 8192;

/** Gives a try to every 17th item at the least. That is a prime, so that tries seldom keep meeting the same inner list. */
const MAX_MISSES = 64;

/** Validates a text as `JSON.parse` would, and writes its tape. It can stop and go on later. */
export class Scanner {
  readonly view: DataView;
  /** Only whole once `scan` has returned true. */
  tape: Int32Array;
  /** The next token to write, which is also the number of slots in use. */
  token: Token = 0;
  #at: number;
  /** The innermost open container. Until it closes, its second slot holds the token of its own parent. */
  #parent: Token = -1;
  #depth = 0;
  /** The container that ends the tape, if nothing but a comma has come after it. */
  #model: Token = -1;
  /** Doubles for each item that was no repeat, and halves for each that was. */
  #misses = 0;
  /** How many more items are scanned without a try. */
  #skips = 0;

  constructor(
    readonly bytes: Buffer,
    private readonly maxDepth: number,
  ) {
    if (bytes.length > MAX_TEXT_LENGTH) throw new JsonError('size', 'is larger than 1 GB');
    this.view = viewOf(bytes);
    this.tape = allocateTape(bytes.length, maxDepth);
    this.#at = byteAt(bytes, 0) === 0xef && byteAt(bytes, 1) === 0xbb && byteAt(bytes, 2) === 0xbf ? 3 : 0;
  }

  /** Scans about `length` more bytes, and returns whether the text has ended. Throws `JsonError`. */
  scan(length: number): boolean {
    const { bytes, view, tape, maxDepth } = this;
    let { token } = this;
    let at = this.#at;
    let parent = this.#parent;
    let depth = this.#depth;
    let closer = closerOf(bytes, tape, parent);
    let model = this.#model;
    for (const stop = at + length; at < stop; ) {
      if (closer === 0x7d) {
        at = scanKey(bytes, view, at, tape, token);
        token += TOKEN_SIZE;
      }
      if (byteAt(bytes, at) <= 0x20) at = skipSpace(bytes, view, at);
      const first = byteAt(bytes, at);
      if ((first | 0x20) === 0x7b) {
        const size = token - model;
        const isModel =
          model >= 0 && closer === 0x5d && size <= MAX_MODEL_SLOTS && token + size < tape.length;
        const end = isModel ? this.#tryRepeat(at, model, token) : -1;
        if (end >= 0) {
          model = token;
          token += size;
          at = end;
        } else {
          if (++depth > maxDepth)
            throw new JsonError('depth', `the JSON nests deeper than ${maxDepth} levels`);
          tape[token] = at;
          tape[token + 1] = parent;
          parent = token;
          token += TOKEN_SIZE;
          closer = first + 2;
          model = -1;
          at = skipSpace(bytes, view, at + 1);
          if (byteAt(bytes, at) !== closer) continue;
        }
      } else {
        const scanned = scanScalar(bytes, view, at);
        tape[token] = at;
        tape[token + 1] = scanned;
        token += TOKEN_SIZE;
        model = -1;
        at = scanned >>> TAG_BITS;
      }
      for (;;) {
        if (byteAt(bytes, at) <= 0x20) at = skipSpace(bytes, view, at);
        if (parent < 0) return this.#end(at, token);
        const next = byteAt(bytes, at++);
        if (next === 0x2c) break;
        if (next !== closer) throw unexpected(bytes, at - 1);
        model = parent;
        parent = tape[model + 1] as Token;
        tape[model + 1] = (at << TAG_BITS) | CONTAINER;
        closer = closerOf(bytes, tape, parent);
        depth--;
      }
    }
    this.token = token;
    this.#at = at;
    this.#parent = parent;
    this.#depth = depth;
    this.#model = model;
    return false;
  }

  /** Like `scanRepeat`. In a list of mixed items, where most tries are wasted, it tries only now and then. */
  #tryRepeat(at: number, model: Token, token: Token): number {
    if (this.#skips > 0) {
      this.#skips--;
      return -1;
    }
    const end = scanRepeat(this.bytes, this.view, at, this.tape, model, token);
    this.#misses = end < 0 ? Math.min(2 * this.#misses + 1, MAX_MISSES) : this.#misses >> 1;
    if (end < 0) this.#skips = this.#misses >> 2;
    return end;
  }

  #end(at: number, token: Token): true {
    if (at < this.bytes.length) throw unexpected(this.bytes, at);
    this.tape[token] = at;
    this.tape[token + 1] = 0;
    this.token = token + TOKEN_SIZE;
    this.tape = trimTape(this.tape, this.token);
    return true;
  }
}

/** The byte that closes an open container: in ASCII it comes two after the one that opens it. */
function closerOf(bytes: Buffer, tape: Int32Array, container: Token): number {
  return container < 0 ? 0 : (bytes[(tape[container] as number) & OFFSET_MASK] as number) + 2;
}

/** Reads a key, its colon, and the one space that pretty-printers put after that. */
function scanKey(bytes: Buffer, view: DataView, from: number, tape: Int32Array, token: Token): number {
  const start = byteAt(bytes, from) === 0x22 ? from : skipSpace(bytes, view, from);
  if (byteAt(bytes, start) !== 0x22) throw unexpected(bytes, start);
  let at = start + 1;
  let hash = 0;
  let isPlain = false;
  for (const last = bytes.length - 4; at <= last; at += 4) {
    const word = view.getInt32(at, true);
    const found = specialBytes(word);
    if (found === 0) {
      hash = mixHash(hash, word);
      continue;
    }
    // Only the bytes before the quote go into the hash.
    const bit = found & -found;
    hash = mixHash(hash, word & ((bit >>> 7) - 1));
    at += (31 - Math.clz32(bit)) >> 3;
    isPlain = bytes[at] === 0x22;
    break;
  }
  if (isPlain) {
    at++;
  } else {
    at = skipEscapedText(bytes, skipPlainText(bytes, at));
    hash = hashText(JSON.parse(bytes.toString('utf8', start, at)));
  }
  tape[token] = start;
  tape[token + 1] = (hash << TAG_BITS) | KEY;
  if (byteAt(bytes, at) === 0x3a) return byteAt(bytes, at + 1) === 0x20 ? at + 2 : at + 1;
  at = skipSpace(bytes, view, at);
  if (byteAt(bytes, at) !== 0x3a) throw unexpected(bytes, at);
  return at + 1;
}

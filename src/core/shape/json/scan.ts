import { JsonError } from './error.js';
import { HASH_MASK, hashText, mixHash } from './key.js';
import { byteAt, skipBareValue, skipEscapedText, skipPlainText, skipSpace, unexpected } from './tokens.js';

/*
 * The tape has three slots for each key and each value, in document order: the offset of its first byte, the
 * offset after its last, and an info slot. A container's info is the token after its last descendant,
 * negated. A string's info has its lowest bit set if the string has escapes; a key's info has the key's hash
 * above that bit. A token is the position of the first slot.
 */
export const TOKEN_SIZE = 3;

const SMALL_BODY = 4096;
const SLAB_SLOTS = 32_768;
const MAX_SPARE_BYTES = 2 ** 22;

/** Small bodies take their tapes from a shared slab, as allocating one costs as much as scanning. */
let slab: Int32Array = new Int32Array(0);

/** The last large tape, kept for reuse: fresh memory costs a page fault for every 4 KB. */
let spare: Int32Array | undefined;

/** Validates `bytes` as `JSON.parse` would, and returns their tape. */
export function scan(bytes: Buffer, maxDepth: number): Int32Array {
  const isSmall = bytes.length <= SMALL_BODY;
  if (isSmall && slab.length < (bytes.length + 2) * TOKEN_SIZE) slab = new Int32Array(SLAB_SLOTS);
  const tape = fill(isSmall ? slab : largeTape(bytes.length >> 1), bytes, maxDepth);
  if (isSmall) slab = slab.subarray(tape.length);
  return tape;
}

/** Offers the tape of `bytes` to the next scan. Nothing may read it afterwards. */
export function recycle(tape: Int32Array, bytes: Buffer): void {
  if (bytes.length > SMALL_BODY && tape.buffer.byteLength <= MAX_SPARE_BYTES)
    spare = new Int32Array(tape.buffer);
}

function largeTape(slots: number): Int32Array {
  const tape = spare && spare.length >= slots ? spare : new Int32Array(slots);
  spare = undefined;
  return tape;
}

/** Scans without recursion: until a container closes, its info slot holds the token of its parent. */
function fill(initial: Int32Array, bytes: Buffer, maxDepth: number): Int32Array {
  let tape = initial;
  let token = 0;
  let parent = -1;
  let closer = 0;
  let depth = 0;
  let at = byteAt(bytes, 0) === 0xef && byteAt(bytes, 1) === 0xbb && byteAt(bytes, 2) === 0xbf ? 3 : 0;
  for (;;) {
    if (token + 2 * TOKEN_SIZE > tape.length) tape = grow(tape);
    if (closer === 0x7d) {
      at = scanKey(bytes, at, tape, token);
      token += TOKEN_SIZE;
    }
    if (byteAt(bytes, at) <= 0x20) at = skipSpace(bytes, at);
    const first = byteAt(bytes, at);
    tape[token] = at;
    if (first === 0x7b || first === 0x5b) {
      if (++depth > maxDepth) throw new JsonError('depth', `the JSON nests deeper than ${maxDepth} levels`);
      tape[token + 2] = parent;
      parent = token;
      token += TOKEN_SIZE;
      closer = first + 2;
      at = skipSpace(bytes, at + 1);
      if (byteAt(bytes, at) !== closer) continue;
    } else {
      tape[token + 2] = 0;
      at = first === 0x22 ? scanString(bytes, at, tape, token) : skipBareValue(bytes, at);
      tape[token + 1] = at;
      token += TOKEN_SIZE;
    }
    for (;;) {
      if (byteAt(bytes, at) <= 0x20) at = skipSpace(bytes, at);
      if (parent < 0) {
        if (at < bytes.length) throw unexpected(bytes, at);
        return tape.subarray(0, token);
      }
      const next = byteAt(bytes, at++);
      if (next === 0x2c) break;
      if (next !== closer) throw unexpected(bytes, at - 1);
      const closed = parent;
      parent = tape[closed + 2] as number;
      tape[closed + 1] = at;
      tape[closed + 2] = -token;
      closer = parent < 0 ? 0 : (bytes[tape[parent] as number] as number) + 2;
      depth--;
    }
  }
}

function scanString(bytes: Buffer, start: number, tape: Int32Array, token: number): number {
  const stop = skipPlainText(bytes, start + 1);
  if (byteAt(bytes, stop) === 0x22) return stop + 1;
  tape[token + 2] = 1;
  return skipEscapedText(bytes, stop);
}

/** Reads a key and its colon. */
function scanKey(bytes: Buffer, from: number, tape: Int32Array, token: number): number {
  const start = byteAt(bytes, from) === 0x22 ? from : skipSpace(bytes, from);
  if (byteAt(bytes, start) !== 0x22) throw unexpected(bytes, start);
  let at = start + 1;
  let hash = 0;
  let byte = byteAt(bytes, at);
  while (byte !== 0x22 && byte !== 0x5c && byte >= 0x20) {
    hash = mixHash(hash, byte);
    byte = byteAt(bytes, ++at);
  }
  if (byte === 0x22) {
    at++;
    tape[token + 2] = (hash & HASH_MASK) << 1;
  } else {
    at = skipEscapedText(bytes, at);
    tape[token + 2] = (hashText(JSON.parse(bytes.toString('utf8', start, at))) << 1) | 1;
  }
  tape[token] = start;
  tape[token + 1] = at;
  if (byteAt(bytes, at) === 0x3a) return at + 1;
  at = skipSpace(bytes, at);
  if (byteAt(bytes, at) !== 0x3a) throw unexpected(bytes, at);
  return at + 1;
}

function grow(tape: Int32Array): Int32Array {
  const larger = new Int32Array(tape.length * 2);
  larger.set(tape);
  return larger;
}

import { JsonError } from './error.js';
import { TAPE } from './tape.js';

const { ESCAPED_STRING, SCALAR, TAG_BITS } = TAPE;

/* The grammar of RFC 8259, a token at a time. Each function returns the offset after what it read. */

const SIMPLE_ESCAPES = new Set(Buffer.from('"\\/bfnrt'));
const HEX_DIGITS = new Set(Buffer.from('0123456789abcdefABCDEF'));
const TRUE = Buffer.from('true');
const FALSE = Buffer.from('false');
const NULL = Buffer.from('null');

/**
 * The byte at `at`, or -1 past the end. Reading out of bounds even once would make V8 compile slower loops.
 */
export function byteAt(bytes: Buffer, at: number): number {
  return at < bytes.length ? (bytes[at] as number) : -1;
}

export function unexpected(bytes: Buffer, at: number): JsonError {
  const what = at < bytes.length ? `unexpected character at byte ${at}` : 'it ends too early';
  return new JsonError('syntax', `not valid JSON: ${what}`);
}

export function skipSpace(bytes: Buffer, view: DataView, from: number): number {
  let at = from;
  if (byteAt(bytes, at) === 0x0a) {
    // Indentation is most of the white space there is.
    for (at++; at + 4 <= bytes.length; at += 4) {
      const others = view.getInt32(at, true) ^ 0x20202020;
      if (others === 0) continue;
      at += (31 - Math.clz32(others & -others)) >> 3;
      break;
    }
  }
  for (; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) break;
  }
  return at;
}

/** Reads a string, a number, true, false or null. Returns its second slot on the tape, in place of an offset. */
export function scanScalar(bytes: Buffer, view: DataView, start: number): number {
  const first = byteAt(bytes, start);
  if (first > 0x30 && first <= 0x39) {
    // Most numbers are positive integers, which are read here to save two calls.
    let end = start + 1;
    let byte = byteAt(bytes, end);
    while (byte >= 0x30 && byte <= 0x39) byte = byteAt(bytes, ++end);
    if (byte !== 0x2e && (byte | 0x20) !== 0x65) return (end << TAG_BITS) | SCALAR;
  }
  if (first !== 0x22) return (skipBareValue(bytes, start) << TAG_BITS) | SCALAR;
  let at = start + 1;
  for (const last = bytes.length - 4; at <= last; at += 4) {
    const found = specialBytes(view.getInt32(at, true));
    if (found === 0) continue;
    at += (31 - Math.clz32(found & -found)) >> 3;
    if (bytes[at] === 0x22) return ((at + 1) << TAG_BITS) | SCALAR;
    break;
  }
  at = skipPlainText(bytes, at);
  if (byteAt(bytes, at) === 0x22) return ((at + 1) << TAG_BITS) | SCALAR;
  return (skipEscapedText(bytes, at) << TAG_BITS) | ESCAPED_STRING;
}

/**
 * Tests four bytes at once. The lowest bit set in the result is the top bit of the first quote, backslash or control
 * character, each of which borrows in one of the subtractions.
 */
export function specialBytes(word: number): number {
  const borrows =
    ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101) | (word - 0x20202020);
  return borrows & ~word & 0x80808080;
}

/** Stops at a quote, a backslash or a control character. */
export function skipPlainText(bytes: Buffer, from: number): number {
  const length = bytes.length;
  let at = from;
  for (; at < length; at++) {
    const byte = bytes[at] as number;
    if (byte === 0x22 || byte === 0x5c || byte < 0x20) break;
  }
  return at;
}

/** Skips the rest of a string, escapes included, and its closing quote. */
export function skipEscapedText(bytes: Buffer, from: number): number {
  for (let at = from; ; at = skipPlainText(bytes, at)) {
    const byte = byteAt(bytes, at);
    if (byte === 0x22) return at + 1;
    if (byte !== 0x5c) throw unexpected(bytes, at);
    at = skipEscape(bytes, at + 1);
  }
}

function skipEscape(bytes: Buffer, at: number): number {
  if (SIMPLE_ESCAPES.has(byteAt(bytes, at))) return at + 1;
  if (byteAt(bytes, at) !== 0x75) throw unexpected(bytes, at);
  for (let digit = at + 1; digit < at + 5; digit++) {
    if (!HEX_DIGITS.has(byteAt(bytes, digit))) throw unexpected(bytes, digit);
  }
  return at + 5;
}

/** Skips a number, true, false or null. */
function skipBareValue(bytes: Buffer, at: number): number {
  const first = byteAt(bytes, at);
  if (first < 0x66) return skipNumber(bytes, at);
  const word = first === 0x74 ? TRUE : first === 0x66 ? FALSE : NULL;
  for (let offset = 0; offset < word.length; offset++) {
    if (byteAt(bytes, at + offset) !== word[offset]) throw unexpected(bytes, at + offset);
  }
  return at + word.length;
}

function skipNumber(bytes: Buffer, from: number): number {
  let at = byteAt(bytes, from) === 0x2d ? from + 1 : from;
  at = byteAt(bytes, at) === 0x30 ? at + 1 : skipDigits(bytes, at);
  if (byteAt(bytes, at) === 0x2e) at = skipDigits(bytes, at + 1);
  if ((byteAt(bytes, at) | 0x20) !== 0x65) return at;
  const sign = byteAt(bytes, at + 1);
  return skipDigits(bytes, sign === 0x2b || sign === 0x2d ? at + 2 : at + 1);
}

function skipDigits(bytes: Buffer, from: number): number {
  let at = from;
  for (; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte < 0x30 || byte > 0x39) break;
  }
  if (at === from) throw unexpected(bytes, at);
  return at;
}

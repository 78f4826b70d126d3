import { EncodedJson } from '../json/bytes.js';
import type { Output } from '../json/output.js';
import { BYTES_PER_STEP } from '../json/work.js';

/* Percent-encoding by the URL Standard, §5. Encoded text has one character for each byte. */

const HEX_DIGITS = Buffer.from('0123456789ABCDEF');

/** Makes any sum of two hex digits negative. */
const NOT_HEX = -256;

/** For each byte, its value as a hex digit or NOT_HEX, and whether it is written as it is. */
const HEX_VALUES = Array.from({ length: 256 }, (_, byte) => {
  const digit = Number.parseInt(String.fromCharCode(byte), 16);
  return Number.isNaN(digit) ? NOT_HEX : digit;
});
const IS_PLAIN = Array.from({ length: 256 }, (_, byte) => /[\w*.-]/.test(String.fromCharCode(byte)));

/** For each byte that a JSON string cannot hold, its escape. */
const JSON_ESCAPES = Array.from({ length: 256 }, (_, byte) => {
  const json = JSON.stringify(String.fromCharCode(byte)).slice(1, -1);
  return json.length > 1 ? new EncodedJson(json) : undefined;
});

function digitAt(bytes: Buffer, at: number): number {
  return HEX_VALUES[bytes[at] as number] as number;
}

/** The byte that a `%20` at `at` stands for. Negative if there is none: a stray % stands for itself. */
function escapeAt(bytes: Buffer, at: number, end: number): number {
  return bytes[at] === 0x25 && at + 2 < end ? digitAt(bytes, at + 1) * 16 + digitAt(bytes, at + 2) : -1;
}

function unescapedAt(bytes: Buffer, at: number): number {
  return bytes[at] === 0x2b ? 0x20 : (bytes[at] as number);
}

/** Whether the text from `start` to `end` has only characters that no encoding alters. */
export function isPlain(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (!IS_PLAIN[bytes[at] as number]) return false;
  return true;
}

export function decode(text: string): string {
  return /[%+\x80-\xff]/.test(text) ? decodeBytes(text).toString() : text;
}

export function decodeBytes(text: string): Buffer {
  const bytes = Buffer.from(text, 'latin1');
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const escaped = escapeAt(bytes, at, bytes.length);
    bytes[length++] = escaped < 0 ? unescapedAt(bytes, at) : escaped;
    if (escaped >= 0) at += 2;
  }
  return bytes.subarray(0, length);
}

/** Writes encoded text as the inside of a JSON string. It makes no string on the way. */
export function decodeToJson(bytes: Buffer, start: number, end: number, json: Output): void {
  for (let at = start; at < end; at++) {
    const escaped = escapeAt(bytes, at, end);
    const byte = escaped < 0 ? unescapedAt(bytes, at) : escaped;
    const sequence = JSON_ESCAPES[byte];
    if (sequence) json.json(sequence);
    else json.byte(byte);
    if (escaped >= 0) at += 2;
  }
}

/** Where a step of work on the encoded text from `start` to `end` stops. That is never inside a `%20`. */
export function endOfStep(bytes: Buffer, start: number, end: number): number {
  const stop = start + BYTES_PER_STEP;
  if (stop >= end) return end;
  return bytes[stop - 1] === 0x25 ? stop - 1 : bytes[stop - 2] === 0x25 ? stop - 2 : stop;
}

/** Gives what URLSearchParams would, which takes thirty times the memory of a long text. */
export function encode(text: string): string {
  return /[^\w*.-]/.test(text) ? encodeBytes(Buffer.from(text)).toString('latin1') : text;
}

export function encodeBytes(bytes: Buffer): Buffer {
  const encoded = Buffer.allocUnsafe(bytes.length * 3);
  let length = 0;
  for (const byte of bytes) {
    if (IS_PLAIN[byte] || byte === 0x20) {
      encoded[length++] = byte === 0x20 ? 0x2b : byte;
    } else {
      encoded[length++] = 0x25;
      encoded[length++] = HEX_DIGITS[byte >> 4] as number;
      encoded[length++] = HEX_DIGITS[byte & 15] as number;
    }
  }
  return encoded.subarray(0, length);
}

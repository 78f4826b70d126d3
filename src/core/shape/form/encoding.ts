import type { Output } from '../json/output.js';
import { BYTES_PER_STEP } from '../json/work.js';

/* Percent-encoding by the URL Standard, §5. Encoded text has one character for each byte. */

const HEX_DIGITS = Buffer.from('0123456789ABCDEF');

/** Makes any sum of two hex digits negative. */
const NOT_HEX = -256;

/** For each byte, its value as a hex digit or NOT_HEX. */
const HEX_VALUES = Array.from({ length: 256 }, (_, byte) => {
  const digit = Number.parseInt(String.fromCharCode(byte), 16);
  return Number.isNaN(digit) ? NOT_HEX : digit;
});

const NEEDS_ENCODING = /[^\w*.-]/;

/** For each byte, the first that is written for it: itself, a plus or a percent sign. */
const ENCODED = Uint8Array.from({ length: 256 }, (_, byte) =>
  byte === 0x20 ? 0x2b : NEEDS_ENCODING.test(String.fromCharCode(byte)) ? 0x25 : byte,
);

/** For each byte, how many it takes in a JSON string. */
export const JSON_LENGTHS = Uint8Array.from(
  { length: 256 },
  (_, byte) => JSON.stringify(String.fromCharCode(byte)).length - 2,
);

function digitAt(bytes: Buffer, at: number): number {
  return HEX_VALUES[bytes[at] as number] as number;
}

/** Decodes text a byte at a time. */
export class PercentDecoder {
  /** The offset of the next byte in the encoded text. */
  at = 0;

  constructor(public bytes: Buffer) {}

  /** There must be a byte left. A stray % stands for itself. */
  next(): number {
    const { bytes } = this;
    const at = this.at++;
    const byte = bytes[at] as number;
    if (byte !== 0x25) return byte === 0x2b ? 0x20 : byte;
    const escaped = at + 2 < bytes.length ? digitAt(bytes, at + 1) * 16 + digitAt(bytes, at + 2) : -1;
    if (escaped < 0) return byte;
    this.at += 2;
    return escaped;
  }
}

/** The text that the bytes from `start` to `end` encode. */
export function decode(bytes: Buffer, start: number, end: number): string {
  for (let at = start; at < end; at++)
    if (bytes[at] === 0x25 || bytes[at] === 0x2b) return decodeBytes(bytes, start, end).toString();
  return bytes.toString('utf8', start, end);
}

export function decodeBytes(bytes: Buffer, start: number, end: number): Buffer {
  const decoded = Buffer.allocUnsafe(end - start);
  const decoder = new PercentDecoder(bytes);
  let length = 0;
  for (decoder.at = start; decoder.at < end; ) decoded[length++] = decoder.next();
  return decoded.subarray(0, length);
}

/** Where a step of work on the encoded text from `start` to `end` stops. That is never inside a `%20`. */
export function endOfStep(bytes: Buffer, start: number, end: number): number {
  const stop = start + BYTES_PER_STEP;
  if (stop >= end) return end;
  return bytes[stop - 1] === 0x25 ? stop - 1 : bytes[stop - 2] === 0x25 ? stop - 2 : stop;
}

/** Gives what URLSearchParams would, which takes thirty times the memory of a long text. */
export function encode(text: string): string {
  if (!NEEDS_ENCODING.test(text)) return text;
  const bytes = Buffer.from(text);
  const encoded = Buffer.allocUnsafe(encodedLength(bytes));
  encodeInto(bytes, encoded, 0);
  return encoded.toString('latin1');
}

/** Like `encode`, without a copy of the result on the way. */
export function writeEncoded(text: string | Buffer, output: Output): void {
  if (typeof text === 'string' && !NEEDS_ENCODING.test(text)) {
    output.text(text, 'latin1');
    return;
  }
  const bytes = typeof text === 'string' ? Buffer.from(text) : text;
  const start = output.reserve(encodedLength(bytes));
  encodeInto(bytes, output.bytes, start);
}

function encodedLength(bytes: Buffer): number {
  let { length } = bytes;
  for (let at = 0; at < bytes.length; at++) if (ENCODED[bytes[at] as number] === 0x25) length += 2;
  return length;
}

function encodeInto(bytes: Buffer, target: Buffer, start: number): void {
  for (let at = 0, to = start; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    const first = ENCODED[byte] as number;
    target[to++] = first;
    if (first !== 0x25) continue;
    target[to++] = HEX_DIGITS[byte >> 4] as number;
    target[to++] = HEX_DIGITS[byte & 15] as number;
  }
}

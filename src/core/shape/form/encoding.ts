/* Percent-encoding by the URL Standard, §5. Encoded text has one character for each byte. */

const HEX_DIGITS = Buffer.from('0123456789ABCDEF');

/** For each byte, its value as a hex digit or NaN, and whether it is written as it is. */
const HEX_VALUES = Array.from({ length: 256 }, (_, byte) => Number.parseInt(String.fromCharCode(byte), 16));
const IS_PLAIN = Array.from({ length: 256 }, (_, byte) => /[\w*.-]/.test(String.fromCharCode(byte)));

/** A stray % stands for itself. */
export function decode(text: string): string {
  if (!/[%+\x80-\xff]/.test(text)) return text;
  const bytes = Buffer.from(text, 'latin1');
  const digitAt = (at: number): number => HEX_VALUES[bytes[at] ?? 0] as number;
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    const escaped = byte === 0x25 ? digitAt(at + 1) * 16 + digitAt(at + 2) : Number.NaN;
    if (Number.isNaN(escaped)) {
      bytes[length++] = byte === 0x2b ? 0x20 : byte;
    } else {
      bytes[length++] = escaped;
      at += 2;
    }
  }
  return bytes.toString('utf8', 0, length);
}

/** Gives what URLSearchParams would, which takes thirty times the memory of a long text. */
export function encode(text: string): string {
  if (!/[^\w*.-]/.test(text)) return text;
  const bytes = Buffer.from(text);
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
  return encoded.toString('latin1', 0, length);
}

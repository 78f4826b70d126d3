import { EncodedJson } from './bytes.js';

/** Adds four bytes of a key to its hash. The shift brings them all into the low bits, which Bloom filters use. */
export function mixHash(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 16);
}

/** Hashes have thirty bits, so that a hash and a tag fit one slot of the tape. */
export const HASH_MASK = 0x3fffffff;

/** The last word has the zero to three bytes that are left, padded with zeros. */
export function hashText(text: string): number {
  const bytes = Buffer.from(`${text}\0\0\0\0`);
  let hash = 0;
  for (let at = 0; at + 4 <= bytes.length; at += 4) hash = mixHash(hash, bytes.readInt32LE(at));
  return hash & HASH_MASK;
}

/** An object key or a list position named by the config, encoded and hashed once. */
export class Key {
  readonly encoded: EncodedJson;
  readonly hash: number;

  constructor(
    readonly text: string,
    /** The position that it names in a list, or -1. */
    readonly index: number = -1,
  ) {
    this.encoded = new EncodedJson(JSON.stringify(text));
    this.hash = hashText(text);
  }

  equals(other: Key): boolean {
    return this === other || (this.hash === other.hash && this.text === other.text);
  }
}

import { EncodedJson } from './bytes.js';

export function mixHash(hash: number, byte: number): number {
  return (Math.imul(hash, 31) + byte) | 0;
}

/** Hashes have thirty bits, so that a hash and a tag fit one slot of the tape. */
const HASH_MASK = 0x3fffffff;

export function hashText(text: string): number {
  return Buffer.from(text).reduce(mixHash, 0) & HASH_MASK;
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
}

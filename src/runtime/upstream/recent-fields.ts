/*
 * An upstream sends much the same header lines in each response. Comparing a line's bytes with a recent one is faster
 * than decoding them, which is a call into Node, and then folding and hashing the new string.
 */

import { HOP_BY_HOP } from '../../http/headers.js';

const SLOTS = 256;
/** A longer value is decoded faster than it is compared. */
const MAX_VALUE_LENGTH = 64;

/** A header's name, and the value that it had last. */
class Field {
  readonly lowerName: string;
  readonly isHopByHop: boolean;
  #value = '';

  constructor(readonly name: string) {
    this.lowerName = name.toLowerCase();
    this.isHopByHop = HOP_BY_HOP.has(this.lowerName);
  }

  decodeValue(bytes: Buffer): string {
    if (bytes.length > MAX_VALUE_LENGTH) return bytes.toString('latin1');
    if (!spells(bytes, this.#value)) this.#value = bytes.toString('latin1');
    return this.#value;
  }
}

/** By a hash of the name. A name takes the place of any other with the same hash. */
const recent = new Array<Field>(SLOTS).fill(new Field(''));

export function fieldNamed(bytes: Buffer): Field {
  const { length } = bytes;
  const slot = (length * 31 + (bytes[0] ?? 0) * 7 + (bytes[length - 1] ?? 0)) % SLOTS;
  let field = recent[slot] as Field;
  if (!spells(bytes, field.name)) {
    field = new Field(bytes.toString('latin1'));
    recent[slot] = field;
  }
  return field;
}

function spells(bytes: Buffer, latin1: string): boolean {
  const { length } = latin1;
  if (bytes.length !== length) return false;
  for (let at = 0; at < length; at++) if (bytes[at] !== latin1.charCodeAt(at)) return false;
  return true;
}

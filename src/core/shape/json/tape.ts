/*
 * A tape indexes a JSON text. It has two slots for each key and each value, in document order, and a token is
 * the position of the first.
 *
 * - The first slot is the offset of the token's first byte. Its top bit is set for a list item that has the same
 *   layout as the item before it (see layout.ts).
 * - The second slot has a tag in its two lowest bits. Above them is a key's hash, or the offset after a value's
 *   last byte.
 *
 * One more token ends the tape, and starts at the end of the text. A value takes at least two bytes with its comma,
 * so a tape is at most four times as large as its text.
 */

/** A key or a value as it stands in the source, by its position on the tape. */
export type Token = number;

/**
 * The numbers of the format. Each module copies those it needs into constants of its own: V8 folds these into the
 * code, but loads an import on every use, which slows scanning by a fifth.
 */
export const TAPE = {
  TOKEN_SIZE: 2,
  REPEATS: 1 << 31,
  OFFSET_MASK: ~(1 << 31),
  TAG_BITS: 2,
  TAG_MASK: 3,
  SCALAR: 0,
  ESCAPED_STRING: 1,
  CONTAINER: 2,
  KEY: 3,
} as const;

/** The longest text whose offsets fit beside a tag. */
export const MAX_TEXT_LENGTH = 2 ** 30 - 1;

const SMALL_TEXT = 4096;
const SLAB_SLOTS = 32_768;

/** Small texts take their tapes from a shared slab, as allocating one costs as much as scanning. */
let slab: Int32Array = new Int32Array(0);

const MAX_SPARE_BYTES = 2 ** 22;

/**
 * The last large tape, kept for reuse: fresh memory costs a page fault for every 4 KB. One that is larger than
 * MAX_SPARE_BYTES is kept only until the garbage collector wants it.
 */
let spare: ArrayBufferLike | WeakRef<ArrayBufferLike> | undefined;

/** Room for the longest tape that a text of this length can need. Pages that stay unused take no memory. */
export function allocateTape(length: number, maxDepth: number): Int32Array {
  // A text that is cut short can open containers with one byte each.
  const slots = length + Math.min(length, maxDepth) + 4 * TAPE.TOKEN_SIZE;
  if (length <= SMALL_TEXT) {
    if (slab.length < slots) slab = new Int32Array(SLAB_SLOTS);
    return slab;
  }
  const buffer = spare instanceof WeakRef ? spare.deref() : spare;
  spare = undefined;
  return buffer && buffer.byteLength >= slots * 4 ? new Int32Array(buffer) : new Int32Array(slots);
}

/** The used part of a tape. For a small text, nothing may be allocated between `allocateTape` and this. */
export function trimTape(tape: Int32Array, slots: number): Int32Array {
  if (tape === slab) slab = slab.subarray(slots);
  return tape.subarray(0, slots);
}

/** A tape with at least `slots`, and the first `used` of this one. It takes the room after `tape` if that is its own. */
export function extendTape(tape: Int32Array, used: number, slots: number): Int32Array {
  if (slots <= tape.length) return tape;
  const room = tape.buffer.byteLength / Int32Array.BYTES_PER_ELEMENT;
  const mayBeInSlab = room === SLAB_SLOTS;
  if (slots <= room && !mayBeInSlab) return new Int32Array(tape.buffer);
  const longer = new Int32Array(2 * slots);
  longer.set(tape.subarray(0, used));
  return longer;
}

/** Offers the tape of a text of this length to the next scan. Nothing may read it afterwards. */
export function recycleTape(tape: Int32Array, length: number): void {
  if (length <= SMALL_TEXT) return;
  const { buffer } = tape;
  spare = buffer.byteLength > MAX_SPARE_BYTES ? new WeakRef(buffer) : buffer;
}

import { sameBytes } from './bytes.js';
import { TAPE, type Token } from './tape.js';
import { byteAt, scanScalar } from './tokens.js';

const { CONTAINER, KEY, OFFSET_MASK, REPEATS, TAG_BITS, TAG_MASK, TOKEN_SIZE } = TAPE;

/*
 * The layout of a list item is its text without its scalars: brackets, keys, commas and white space. Most items
 * have the layout of the one before, and comparing those bytes is several times faster than scanning them.
 */

/** The tokens of the model's containers that are open, innermost last. */
const open: Token[] = [];

/**
 * Scans the item at `start` as a repeat of `model`, the container that ends the tape, and writes its tokens from
 * `next`. Returns the offset after the item, or -1 if its layout differs.
 */
export function scanRepeat(
  bytes: Buffer,
  view: DataView,
  start: number,
  tape: Int32Array,
  model: Token,
  next: Token,
): number {
  const distance = next - model;
  const modelEnd = (tape[model + 1] as number) >>> TAG_BITS;
  /** The offset in the model up to which the item has been checked. */
  let checked = (tape[model] as number) & OFFSET_MASK;
  /** From an offset in the model to the same place in the item. */
  let shift = start - checked;
  let depth = 0;
  let innerEnd = bytes.length;
  for (let token = model; ; token += TOKEN_SIZE) {
    const at = token < next ? (tape[token] as number) & OFFSET_MASK : modelEnd;
    while (innerEnd <= at) {
      tape[(open[--depth] as Token) + distance + 1] = ((innerEnd + shift) << TAG_BITS) | CONTAINER;
      if (depth === 0) {
        tape[next] = start | REPEATS;
        return sameBytes(view, checked, modelEnd, checked + shift, bytes.length) ? modelEnd + shift : -1;
      }
      innerEnd = (tape[(open[depth - 1] as Token) + 1] as number) >>> TAG_BITS;
    }
    const info = tape[token + 1] as number;
    const tag = info & TAG_MASK;
    tape[token + distance] = (tape[token] as number) + shift;
    if (tag === KEY) {
      tape[token + distance + 1] = info;
    } else if (tag === CONTAINER) {
      open[depth++] = token;
      innerEnd = info >>> TAG_BITS;
    } else {
      if (!sameBytes(view, checked, at, checked + shift, bytes.length)) return -1;
      const first = byteAt(bytes, at + shift);
      // White space, a container or the end of an empty list may stand where the model has a scalar.
      if (first <= 0x20 || (first | 0x20) === 0x7b || first === 0x5d) return -1;
      const scanned = scanScalar(bytes, view, at + shift);
      tape[token + distance + 1] = scanned;
      checked = info >>> TAG_BITS;
      shift = (scanned >>> TAG_BITS) - checked;
    }
  }
}

import { copyRange, viewOf } from '../json/bytes.js';
import type { Meter } from '../json/meter.js';
import { Output } from '../json/output.js';
import type { Work } from '../json/work.js';
import { FIELDS_PER_STEP, type Fields } from './fields.js';
import { pairEnd } from './pairs.js';

/**
 * The order of an edited form's pairs. They are written in the order of the tree, and each has a slot: the original
 * pair in whose place it goes.
 */
export class PairOrder {
  lastSlot = 0;
  #isSorted = true;
  /** For each pair, its slot minus that of the pair before, as a zigzag varint. Most take one byte. */
  readonly #differences: Output;

  /** `slots` is the number of pairs in the original form. */
  constructor(
    private readonly slots: number,
    private readonly meter: Meter,
  ) {
    this.#differences = new Output(slots, meter);
  }

  add(slot: number): void {
    const difference = slot - this.lastSlot;
    let bits = (difference << 1) ^ (difference >> 31);
    for (; bits >= 0x80; bits >>>= 7) this.#differences.byte(bits | 0x80);
    this.#differences.byte(bits);
    this.#isSorted &&= difference >= 0;
    this.lastSlot = slot;
  }

  /**
   * Puts the pairs, each of which is followed by `&`, in the order of their slots. It is a counting sort, which works in
   * the memory of `fields`.
   */
  *sort(pairs: Buffer, fields: Fields): Work<void> {
    if (this.#isSorted) return;
    const tableBytes = (this.slots + 1) * Uint32Array.BYTES_PER_ELEMENT;
    const memory = fields.recycle();
    const starts = new Uint32Array(this.#orFresh(memory, tableBytes).buffer, 0, this.slots + 1).fill(0);
    const unsorted = this.#orFresh(memory.subarray(tableBytes), pairs.length);
    pairs.copy(unsorted);
    yield* this.#forEach(unsorted, (slot, start, end) => {
      starts[slot + 1] = (starts[slot + 1] as number) + end - start;
    });
    for (let slot = 1; slot < starts.length; slot++)
      starts[slot] = (starts[slot] as number) + (starts[slot - 1] as number);
    const [from, to] = [viewOf(unsorted), viewOf(pairs)];
    yield* this.#forEach(unsorted, (slot, start, end) => {
      copyRange(from, start, end, to, starts[slot] as number);
      starts[slot] = (starts[slot] as number) + end - start;
    });
  }

  /** `recycled` if it has `length` bytes, and otherwise new memory. */
  #orFresh(recycled: Buffer, length: number): Buffer {
    if (recycled.length >= length) return recycled;
    this.meter.addBuffer(length);
    return Buffer.alloc(length);
  }

  *#forEach(pairs: Buffer, visit: (slot: number, start: number, end: number) => void): Work<void> {
    const { bytes, length } = this.#differences;
    for (let at = 0, slot = 0, start = 0, count = 1; at < length; count++) {
      let bits = 0;
      for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
        byte = bytes[at++] as number;
        bits |= (byte & 0x7f) << shift;
      }
      slot += (bits >>> 1) ^ -(bits & 1);
      const end = pairEnd(pairs, start) + 1;
      visit(slot, start, end);
      start = end;
      if (count % FIELDS_PER_STEP === 0) yield;
    }
  }
}

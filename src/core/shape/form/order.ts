import { viewOf } from '../json/bytes.js';
import type { Meter } from '../json/meter.js';
import { Output } from '../json/output.js';
import type { Work } from '../json/work.js';
import { FIELDS_PER_STEP } from './tree.js';

/** The memory of one entry of `#jumps`, in an array that has grown in steps. */
const JUMP_BYTES = 24;

/** A slot and an offset share one double, which sorts by the slot first. */
const OFFSETS = 2 ** 33;

/**
 * The order of an edited form's pairs. They are written in the order of the tree, and each has a slot: the original
 * pair in whose place it goes.
 */
export class PairOrder {
  /** How many pairs have been written. */
  size = 0;
  lastSlot = 0;
  #isSorted = true;
  /** The number and the slot of each pair whose slot is not the one after that of the pair before it. */
  readonly #jumps: number[] = [];

  constructor(private readonly meter: Meter) {}

  add(slot: number): void {
    if (this.size === 0 || slot !== this.lastSlot + 1) {
      this.meter.addBuffer(JUMP_BYTES);
      this.#jumps.push(this.size * OFFSETS + slot);
    }
    this.#isSorted &&= slot >= this.lastSlot;
    this.lastSlot = slot;
    this.size++;
  }

  /** Puts the pairs, each of which is followed by `&`, in the order of their slots. */
  *sort(pairs: Buffer): Work<Buffer> {
    if (this.#isSorted) return pairs;
    this.meter.addBuffer(this.size * Float64Array.BYTES_PER_ELEMENT);
    const places = new Float64Array(this.size);
    for (let pair = 0, start = 0, slot = 0, jumps = 0; pair < places.length; pair++, slot++) {
      const jump = this.#jumps[jumps] ?? -1;
      if (Math.floor(jump / OFFSETS) === pair) {
        slot = jump % OFFSETS;
        jumps++;
      }
      places[pair] = slot * OFFSETS + start;
      start = pairs.indexOf(0x26, start) + 1;
      if ((pair + 1) % FIELDS_PER_STEP === 0) yield;
    }
    places.sort();
    const unsorted = viewOf(pairs);
    const sorted = new Output(pairs.length, this.meter);
    for (let pair = 0; pair < places.length; pair++) {
      const start = (places[pair] as number) % OFFSETS;
      sorted.copy(unsorted, start, pairs.indexOf(0x26, start) + 1);
      if ((pair + 1) % FIELDS_PER_STEP === 0) yield;
    }
    return sorted.toBytes();
  }
}

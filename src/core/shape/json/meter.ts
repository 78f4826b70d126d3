import { getHeapStatistics } from 'node:v8';
import { JsonError } from './error.js';

/** Where working memory comes from: a request's share of `limits.memory`. */
export interface Allowance {
  /** Throws if the bytes cannot be had. */
  reserve(bytes: number): void;
  release(bytes: number): void;
}

/** Memory is taken from the allowance in blocks of this size, and the first is free while the work does not pause. */
const BLOCK = 262_144;

/** A full heap ends the process, so one body's objects may take only half of it, whatever `limits.memory` allows. */
const MAX_OBJECTS = getHeapStatistics().heap_size_limit / 2;

/** Counts the working memory of one body, and takes it from an allowance as it grows. */
export class Meter {
  #buffers = 0;
  /** An estimate for the JavaScript objects in use. Whoever lets go of some sets it back to what it was. */
  objects = 0;
  #taken = 0;
  #nextCheck = BLOCK;

  /** `max` is the most that the body could have if it were the only one. `maxOutput` bounds its reshaped text. */
  constructor(
    private readonly max: number,
    private readonly allowance?: Allowance,
    readonly maxOutput: number = Number.POSITIVE_INFINITY,
  ) {}

  /** Counts a change in the size of tapes and output. */
  addBuffer(bytes: number): void {
    this.#buffers += bytes;
    if (this.#buffers + this.objects > this.#nextCheck) this.settle();
  }

  addObjects(bytes: number): void {
    this.objects += bytes;
    if (this.#buffers + this.objects > this.#nextCheck) this.settle();
  }

  /** Makes what has been taken from the allowance equal to what is in use. */
  settle(): void {
    const used = this.#buffers + this.objects;
    if (used > this.#taken && used > this.max)
      throw new JsonError('size', 'would need more than limits.memory to be reshaped');
    if (this.objects > MAX_OBJECTS)
      throw new JsonError('size', 'would need more than half of the heap to be reshaped');
    if (used > this.#taken) this.allowance?.reserve(used - this.#taken);
    else this.allowance?.release(this.#taken - used);
    this.#taken = used;
    this.#nextCheck = used + BLOCK;
  }

  /** Gives everything back. */
  close(): void {
    this.#buffers = 0;
    this.objects = 0;
    if (this.#taken > 0) this.settle();
  }
}

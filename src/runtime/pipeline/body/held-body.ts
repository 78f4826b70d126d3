import type { Limits } from '../../../config/schema/server.js';
import { BodyError, checkSize } from '../../../http/body-error.js';

/** Counts the body bytes that all requests together hold in memory, against `limits.memory`. */
export class MemoryBudget {
  held = 0;
}

/** One request's share of the budget. */
export class Lease {
  #held = 0;
  #hasEnded = false;

  constructor(
    private readonly budget: MemoryBudget,
    readonly limits: Limits,
  ) {}

  reserve(bytes: number): void {
    // An ended lease refuses too: nothing would release the bytes of work that outlives its request.
    if (this.#hasEnded || this.budget.held + bytes > this.limits.memory) {
      throw new BodyError('overloaded', 'does not fit in limits.memory at the moment');
    }
    this.budget.held += bytes;
    this.#held += bytes;
  }

  release(bytes: number): void {
    if (this.#hasEnded) return;
    this.budget.held -= bytes;
    this.#held -= bytes;
  }

  /** A new lease on the same budget, for work that may outlast this one. */
  fork(limits = this.limits): Lease {
    return new Lease(this.budget, limits);
  }

  end(): void {
    this.release(this.#held);
    this.#hasEnded = true;
  }
}

/**
 * Chunks are merged beyond this count. Each Buffer costs a few hundred bytes that no limit counts, and a caller can
 * send every byte as a chunk of its own.
 */
const MAX_LOOSE_CHUNKS = 1024;

/** Collects a body, within the limits. */
export class HeldBody {
  #chunks: Buffer[] = [];
  /** How many chunks at the start of the list are the result of merging. */
  #merged = 0;
  #length = 0;

  constructor(private readonly lease: Lease) {}

  get length(): number {
    return this.#length;
  }

  /** Throws if `length` exceeds `limits.body`. Call it with the declared length to refuse a body before reading it. */
  checkLength(length: number): void {
    checkSize(length, this.lease.limits);
  }

  add(chunk: Buffer): void {
    this.checkLength(this.#length + chunk.length);
    this.lease.reserve(chunk.length);
    this.#length += chunk.length;
    if (this.#chunks.push(chunk) - this.#merged < MAX_LOOSE_CHUNKS) return;
    this.#chunks.push(Buffer.concat(this.#chunks.splice(this.#merged++)));
  }

  /** Like `take`, but also releases the bytes from the lease. */
  takeAndRelease(): Buffer {
    this.lease.release(this.#length);
    return this.take();
  }

  /** Returns the collected bytes and empties the collector. The bytes still count against the lease. */
  take(): Buffer {
    const chunks = this.#chunks;
    this.#chunks = [];
    this.#merged = 0;
    this.#length = 0;
    return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
  }
}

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

/** A declared length is believed once this share of it has come, so that a header alone cannot take memory. */
const SHARE_TO_BELIEVE = 1 / 8;

/** Collects a body, within the limits. */
export class HeldBody {
  #chunks: Buffer[] = [];
  /** How many chunks at the start of the list are the result of merging. */
  #merged = 0;
  #length = 0;
  #declaredLength = Number.NaN;
  /**
   * Room for the declared length, into which chunks are copied as they come. To join them at the end would hold the body
   * twice, and keep other requests waiting.
   */
  #whole: Buffer | undefined;

  constructor(private readonly lease: Lease) {}

  get length(): number {
    return this.#length;
  }

  /** Takes the body's `Content-Length`, if it has one. Throws if that exceeds `limits.body`. */
  expect(contentLength: string | undefined): void {
    this.#declaredLength = Number(contentLength);
    checkSize(this.#declaredLength, this.lease.limits);
  }

  add(chunk: Buffer): void {
    const length = this.#length + chunk.length;
    checkSize(length, this.lease.limits);
    this.lease.reserve(chunk.length);
    // An app's handler can write more than it has declared.
    if (this.#whole && length > this.#whole.length) this.#chunks = [this.#takeWhole()];
    if (this.#whole) chunk.copy(this.#whole, this.#length);
    else this.#addLoose(chunk, length);
    this.#length = length;
  }

  /** Like `take`, but also releases the bytes from the lease. */
  takeAndRelease(): Buffer {
    this.lease.release(this.#length);
    return this.take();
  }

  /** Returns the collected bytes and empties the collector. The bytes still count against the lease. */
  take(): Buffer {
    const chunks = this.#whole ? [this.#takeWhole()] : this.#takeChunks();
    this.#length = 0;
    return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
  }

  #addLoose(chunk: Buffer, length: number): void {
    const declared = this.#declaredLength;
    const looseCount = this.#chunks.push(chunk) - this.#merged;
    if (length < declared && length >= declared * SHARE_TO_BELIEVE) {
      // Not `Buffer.concat`, which would fill the rest with zeros, and so take its pages now.
      const whole = Buffer.allocUnsafe(declared);
      this.#takeChunks().reduce((at, each) => at + each.copy(whole, at), 0);
      this.#whole = whole;
    } else if (looseCount >= MAX_LOOSE_CHUNKS) {
      this.#chunks.push(Buffer.concat(this.#chunks.splice(this.#merged++)));
    }
  }

  #takeChunks(): Buffer[] {
    const chunks = this.#chunks;
    this.#chunks = [];
    this.#merged = 0;
    return chunks;
  }

  #takeWhole(): Buffer {
    const filled = (this.#whole as Buffer).subarray(0, this.#length);
    this.#whole = undefined;
    return filled;
  }
}

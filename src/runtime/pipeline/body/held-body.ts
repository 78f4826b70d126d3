import type { Limits } from '../../../config/schema/server.js';
import { BodyError, checkSize } from '../../../http/body-error.js';

/** The bytes that all requests together hold in memory. */
export class MemoryBudget {
  held = 0;
}

/** One request's share of the budget. */
export class Lease {
  #held = 0;
  #isOver = false;

  constructor(
    private readonly budget: MemoryBudget,
    readonly limits: Limits,
  ) {}

  take(bytes: number): void {
    // Work that outlives its request stops here, rather than take what nothing would give back.
    if (this.#isOver || this.budget.held + bytes > this.limits.memory) {
      throw new BodyError('overloaded', 'does not fit in limits.memory at the moment');
    }
    this.budget.held += bytes;
    this.#held += bytes;
  }

  giveBack(bytes: number): void {
    if (this.#isOver) return;
    this.budget.held -= bytes;
    this.#held -= bytes;
  }

  /** A share of the same budget, for work that may outlast this lease. */
  another(): Lease {
    return new Lease(this.budget, this.limits);
  }

  end(): void {
    this.giveBack(this.#held);
    this.#isOver = true;
  }
}

/** A Buffer costs some hundred bytes that no limit counts, and a sender may make each byte a chunk. */
const MAX_LOOSE_CHUNKS = 1024;

/** Collects a body, within the limits. */
export class HeldBody {
  #chunks: Buffer[] = [];
  /** How many of the first chunks are each made of many. */
  #joined = 0;
  #length = 0;

  constructor(private readonly lease: Lease) {}

  get length(): number {
    return this.#length;
  }

  /** Refuses early a body that declares more than the limit. */
  expect(length: number): void {
    checkSize(length, this.lease.limits);
  }

  add(chunk: Buffer): void {
    this.expect(this.#length + chunk.length);
    this.lease.take(chunk.length);
    this.#length += chunk.length;
    if (this.#chunks.push(chunk) - this.#joined < MAX_LOOSE_CHUNKS) return;
    this.#chunks.push(Buffer.concat(this.#chunks.splice(this.#joined++)));
  }

  /** What has been collected, taken off the lease. */
  release(): Buffer {
    this.lease.giveBack(this.#length);
    return this.take();
  }

  /** The whole body. It stays on the lease. */
  take(): Buffer {
    const chunks = this.#chunks;
    this.#chunks = [];
    this.#joined = 0;
    this.#length = 0;
    return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
  }
}

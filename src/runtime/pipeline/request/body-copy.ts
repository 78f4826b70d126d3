import type { IncomingMessage, ServerResponse } from 'node:http';
import { BodyError } from '../../../http/body-error.js';
import { HeldBody, type Lease } from '../body/held-body.js';

/**
 * Keeps the bytes that a body parser after the gate reads. If the request is then forwarded, they can go in place of
 * the parsed value, which has lost the digits of large numbers. Nothing is kept of a body that nobody reads.
 */
export class BodyCopy {
  /** What the copy counts against. It has a lease of its own once a reader has started. */
  lease: Lease;
  #held: HeldBody | undefined;
  #isWhole = true;
  #overload: BodyError | undefined;

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    lease: Lease,
  ) {
    this.lease = lease;
    // A `data` listener starts the flow, so add one only when a reader is about to do so anyway.
    request.on('newListener', this.#onNewListener);
  }

  /**
   * Stops copying. Returns the bytes, unless the body has not been read to its end or is too large. Throws if memory was
   * short, so that load never decides which digits the upstream gets.
   */
  take(): Buffer | undefined {
    const { request } = this;
    request.off('newListener', this.#onNewListener);
    if (this.#held) request.off('data', this.#onData);
    if (this.#overload) throw this.#overload;
    return this.#isWhole && request.readableEnded ? this.#held?.take() : undefined;
  }

  readonly #onNewListener = (event: string): void => {
    if (event !== 'data' || this.#held) return;
    const { limits } = this.lease;
    // Express's parsers define `body` before they read, and hold all of it within a limit of their own. Any other reader
    // may be streaming a body of any size.
    this.lease = this.lease.fork('body' in this.request ? { ...limits, body: limits.memory } : limits);
    if (this.response.closed) this.lease.end();
    else this.response.once('close', () => this.lease.end());
    this.#held = new HeldBody(this.lease);
    this.#isWhole = !this.request.readableDidRead;
    this.request.on('data', this.#onData);
  };

  readonly #onData = (chunk: Buffer | string): void => {
    if (!this.#isWhole) return;
    try {
      if (typeof chunk === 'string') this.#giveUp();
      else this.#held?.add(chunk);
    } catch (error) {
      if (!(error instanceof BodyError)) throw error;
      if (error.reason === 'overloaded') this.#overload = error;
      this.#giveUp();
    }
  };

  #giveUp(): void {
    this.#isWhole = false;
    this.#held?.takeAndRelease();
  }
}

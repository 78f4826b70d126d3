import type { IncomingMessage } from 'node:http';
import { BodyError } from '../../../http/body-error.js';
import { HeldBody, type Lease } from '../body/held-body.js';

/**
 * Keeps the bytes that a body parser after the gate reads. If the request is then forwarded, they can go in place of
 * the parsed value, which has lost the digits of large numbers. Nothing is kept of a body that nobody reads.
 */
export class BodyCopy {
  readonly #held: HeldBody;
  #isStarted = false;
  #isWhole = true;

  constructor(
    private readonly request: IncomingMessage,
    lease: Lease,
  ) {
    this.#held = new HeldBody(lease);
    // A `data` listener starts the flow, so add one only when a reader is about to do so anyway.
    request.on('newListener', this.#onNewListener);
  }

  /** Stops copying. Returns the bytes, unless the body has not been read to its end or did not fit the limits. */
  take(): Buffer | undefined {
    const { request } = this;
    request.off('newListener', this.#onNewListener);
    if (this.#isStarted) request.off('data', this.#onData);
    return this.#isStarted && this.#isWhole && request.readableEnded ? this.#held.take() : undefined;
  }

  readonly #onNewListener = (event: string): void => {
    if (event !== 'data' || this.#isStarted) return;
    this.#isStarted = true;
    this.#isWhole = !this.request.readableDidRead;
    this.request.on('data', this.#onData);
  };

  readonly #onData = (chunk: Buffer | string): void => {
    if (!this.#isWhole) return;
    try {
      if (typeof chunk === 'string') this.#giveUp();
      else this.#held.add(chunk);
    } catch (error) {
      if (!(error instanceof BodyError)) throw error;
      this.#giveUp();
    }
  };

  #giveUp(): void {
    this.#isWhole = false;
    this.#held.takeAndRelease();
  }
}

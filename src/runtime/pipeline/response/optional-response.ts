import { BodyError } from '../../../http/body-error.js';
import { codingsOf } from '../../../http/codings.js';
import type { ResponseHeaders } from '../../../http/headers.js';
import { decode } from '../body/decode.js';
import { HeldBody, type Lease } from '../body/held-body.js';
import type { HeldResponse } from './held-response.js';
import type { Sink } from './sink.js';

export interface OptionalReshaping {
  /** Whether the decoded body is worth parsing. */
  mayChange(body: Buffer): boolean;
  /** Starts the ordinary reshaping, which sends the response itself. */
  reshape(): HeldResponse;
  /** Sends the head unchanged. */
  sendHead(): void;
  /** The body passes as it is, although it may have needed reshaping. */
  onGiveUp(error: BodyError): void;
}

/** A response that is reshaped if that can be done. One that is too large or unreadable passes as it is. */
export class OptionalResponse {
  /** Undefined once the body has turned out too large, and is passing through. */
  #body: HeldBody | undefined;

  constructor(
    private readonly headers: ResponseHeaders,
    private readonly lease: Lease,
    private readonly sink: Sink,
    private readonly reshaping: OptionalReshaping,
  ) {
    this.#body = new HeldBody(lease);
  }

  write(chunk: Buffer): boolean {
    const body = this.#body;
    if (!body) return this.sink.write(chunk);
    try {
      if (body.length === 0) body.expect(this.headers.get('content-length'));
      body.add(chunk);
      return true;
    } catch (error) {
      if (!(error instanceof BodyError)) throw error;
      this.#body = undefined;
      this.reshaping.onGiveUp(error);
      this.reshaping.sendHead();
      return this.sink.write(Buffer.concat([body.takeAndRelease(), chunk]));
    }
  }

  async end(): Promise<void> {
    const sent = this.#body?.take();
    if (sent && (await this.#tryReshaping(sent))) return;
    if (sent) this.reshaping.sendHead();
    this.sink.end(sent);
  }

  async #tryReshaping(sent: Buffer): Promise<boolean> {
    const { headers, lease, reshaping } = this;
    try {
      const codings = codingsOf(headers.get('content-encoding'));
      const decoded = codings.length > 0 ? await decode(sent, codings, lease) : sent;
      if (decoded !== sent) lease.release(decoded.length);
      if (!reshaping.mayChange(decoded)) return false;
      // The HeldResponse counts the bytes again.
      lease.release(sent.length);
      const held = reshaping.reshape();
      held.write(sent);
      await held.end();
      return true;
    } catch (error) {
      if (!(error instanceof BodyError)) throw error;
      reshaping.onGiveUp(error);
      return false;
    }
  }
}

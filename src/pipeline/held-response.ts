import type { ResponseHeaders } from '../http/headers.js';
import type { BodyProgram } from '../shape/change-set.js';
import { type Coding, codingsOf, decode, encode } from './codings.js';
import { parseBody, reshape } from './documents.js';
import { HeldBody, type Lease } from './held-body.js';
import type { Sink } from './sink.js';
import { DIGESTS } from './validators.js';

export interface ResponseHead {
  readonly status: number;
  readonly statusText: string | undefined;
  readonly headers: ResponseHeaders;
}

/** A response that is held back whole until it has been reshaped, so that a failure can still be a 502. */
export class HeldResponse {
  readonly #body: HeldBody;
  readonly #codings: readonly Coding[];

  constructor(
    private readonly head: ResponseHead,
    private readonly program: BodyProgram,
    private readonly lease: Lease,
    private readonly sink: Sink,
  ) {
    this.#codings = codingsOf(head.headers.get('content-encoding'));
    this.#body = new HeldBody(lease);
    this.#body.expect(Number(head.headers.get('content-length')));
  }

  write(chunk: Buffer): boolean {
    this.#body.add(chunk);
    return true;
  }

  /** Stays synchronous unless there is a coding to undo. */
  end(): Promise<void> | undefined {
    const sent = this.#body.take();
    if (this.#codings.length > 0) return this.#endCoded(sent);
    this.#send(sent, this.#reshape(sent));
    return undefined;
  }

  async #endCoded(sent: Buffer): Promise<void> {
    const decoded = await decode(sent, this.#codings, this.lease);
    const reshaped = this.#reshape(decoded);
    this.#send(sent, reshaped === decoded ? sent : await encode(reshaped, this.#codings));
  }

  #reshape(bytes: Buffer): Buffer {
    return bytes.length === 0 ? bytes : reshape(parseBody(bytes, this.lease), this.program);
  }

  #send(sent: Buffer, bytes: Buffer): void {
    const { status, statusText, headers } = this.head;
    if (bytes !== sent) for (const name of DIGESTS) headers.delete(name);
    headers.delete('transfer-encoding');
    headers.delete('trailer');
    headers.set('Content-Length', String(bytes.length));
    this.sink.head(status, statusText, headers);
    this.sink.end(bytes);
  }
}

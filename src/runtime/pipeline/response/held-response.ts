import type { Reshaped } from '../../../core/shape/body.js';
import { type Coding, codingsOf, encode } from '../../../http/codings.js';
import type { ResponseHeaders } from '../../../http/headers.js';
import { decode } from '../body/decode.js';
import { HeldBody, type Lease } from '../body/held-body.js';
import { DIGEST_HEADERS } from '../validators.js';

/** A response that is buffered, head included, until it has been reshaped, so that a failure can still be a 502. */
export class HeldResponse {
  readonly #body: HeldBody;
  readonly #codings: readonly Coding[];

  constructor(
    private readonly headers: ResponseHeaders,
    private readonly lease: Lease,
    private readonly reshape: (decoded: Buffer) => Reshaped | Promise<Reshaped>,
    private readonly send: (reshaped: Reshaped) => void,
  ) {
    this.#codings = codingsOf(headers.get('content-encoding'));
    this.#body = new HeldBody(lease);
    this.#body.expect(headers.get('content-length'));
  }

  write(chunk: Buffer): boolean {
    this.#body.add(chunk);
    return true;
  }

  /** Reshapes and sends the body. Returns a promise only if the body is compressed or a hook runs. */
  end(): Promise<void> | undefined {
    const sent = this.#body.take();
    const reshaped = this.#codings.length > 0 ? this.#reshapeCoded(sent) : this.reshape(sent);
    if (reshaped instanceof Promise) return reshaped.then((each) => this.#finish(sent, each));
    this.#finish(sent, reshaped);
    return undefined;
  }

  async #reshapeCoded(sent: Buffer): Promise<Reshaped> {
    const decoded = await decode(sent, this.#codings, this.lease);
    const reshaped = await this.reshape(decoded);
    const { bytes } = reshaped;
    const coded = bytes === decoded ? sent : await encode(bytes, this.#codings);
    this.lease.release(decoded.length);
    return { ...reshaped, bytes: coded };
  }

  #finish(sent: Buffer, reshaped: Reshaped): void {
    const { headers, lease } = this;
    // The result counts against the lease too, because it stays in memory until a slow caller has read it.
    lease.release(sent.length);
    lease.reserve(reshaped.bytes.length);
    if (reshaped.bytes !== sent) for (const name of DIGEST_HEADERS) headers.delete(name);
    headers.delete('transfer-encoding');
    headers.delete('trailer');
    headers.set('Content-Length', String(reshaped.bytes.length));
    this.send(reshaped);
  }
}

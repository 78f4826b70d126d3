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

  /** Reshapes and sends the body. Returns a promise only if the body is large or a hook runs. */
  end(): Promise<void> | undefined {
    const sent = this.#body.take();
    return andThen(decode(sent, this.#codings, this.lease), (decoded) =>
      andThen(this.reshape(decoded), (reshaped) => {
        const coded = reshaped.bytes === decoded ? sent : encode(reshaped.bytes, this.#codings);
        return andThen(coded, (bytes) => {
          if (decoded !== sent) this.lease.release(decoded.length);
          this.#finish(sent, { bytes, changes: reshaped.changes, altered: reshaped.altered });
          return undefined;
        });
      }),
    );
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

type Step = Promise<void> | undefined;

/** Like `then`, but runs `next` at once if `value` is no promise. */
function andThen<T>(value: T | Promise<T>, next: (value: T) => Step): Step {
  return value instanceof Promise ? value.then(next) : next(value);
}

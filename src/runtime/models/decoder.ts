import { PassThrough } from 'node:stream';
import { checkSize } from '../../http/body-error.js';
import { type Coding, decodeChunks } from '../../http/codings.js';
import type { Lease } from '../pipeline/body/held-body.js';

/**
 * Decodes a copy of a compressed response, with one decoder for the whole stream. The response never waits for
 * it. So it gives up if its backlog would pass `limits.body` or `limits.memory`.
 */
export class Decoder {
  /** Settles when all is decoded, or the rest cannot be. */
  readonly finished: Promise<void>;
  hasGivenUp = false;
  readonly #input = new PassThrough();

  /** It ends `lease`. */
  constructor(
    codings: readonly Coding[],
    private readonly lease: Lease,
    onData: (bytes: Buffer) => void,
  ) {
    this.finished = this.#decode(codings, onData);
  }

  write(chunk: Buffer): void {
    const input = this.#input;
    if (!input.writable) return;
    try {
      checkSize(input.writableLength, this.lease.limits);
      this.lease.reserve(chunk.length);
      input.write(chunk, () => this.lease.release(chunk.length));
    } catch {
      this.hasGivenUp = true;
      input.destroy();
    }
  }

  end(): void {
    this.#input.end();
  }

  async #decode(codings: readonly Coding[], onData: (bytes: Buffer) => void): Promise<void> {
    try {
      for await (const bytes of decodeChunks(this.#input, codings)) onData(bytes);
    } catch {
      // The stream was cut or is corrupt. What was decoded until then still counts.
    }
    this.#input.destroy();
    this.lease.end();
  }
}

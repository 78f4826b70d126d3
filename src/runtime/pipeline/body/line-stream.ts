import { PassThrough, Readable } from 'node:stream';
import { Body } from '../../../core/shape/body.js';
import type { BodyProgram, Change } from '../../../core/shape/change-set.js';
import type { HookCall } from '../../../core/shape/program.js';
import { type Coding, decodeChunks } from '../../../http/codings.js';
import { HeldBody, type Lease } from './held-body.js';

const LINE_FEED = 0x0a;

/** Reshapes NDJSON as it flows. Only an unfinished line is held, so `limits.body` bounds a line, not the stream. */
export class LineStream {
  /** Takes the bytes as sent. */
  readonly input = new PassThrough();
  /** Gives them reshaped, with no content coding, or fails. */
  readonly output: Readable;

  constructor(
    private readonly program: BodyProgram,
    private readonly call: HookCall,
    codings: readonly Coding[],
    private readonly lease: Lease,
    private readonly onFound: (changes: readonly Change[]) => void,
  ) {
    // Not Duplex.from, which in Node 20 can repeat a chunk for ever under back-pressure.
    this.output = Readable.from(this.#lines(decodeChunks(this.input, codings)), { objectMode: false });
    // Whatever fails the input also fails the output, and is reported there.
    this.input.on('error', () => {});
  }

  destroy(): void {
    this.output.destroy();
    this.input.destroy();
  }

  async *#lines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const unfinished = new HeldBody(this.lease);
    for await (const chunk of chunks) {
      const end = chunk.lastIndexOf(LINE_FEED) + 1;
      if (end > 0) yield await this.#reshape(Buffer.concat([unfinished.release(), chunk.subarray(0, end)]));
      if (end < chunk.length) unfinished.add(chunk.subarray(end));
    }
    if (unfinished.length > 0) yield await this.#reshape(unfinished.release());
  }

  async #reshape(lines: Buffer): Promise<Buffer> {
    const { bytes, changes } = await new Body(lines, 'ndjson', this.lease.limits).reshape(
      this.program,
      this.call,
    );
    this.onFound(changes);
    return bytes;
  }
}

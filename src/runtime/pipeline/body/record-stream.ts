import { PassThrough, Readable } from 'node:stream';
import { Body } from '../../../core/shape/body.js';
import type { BodyProgram } from '../../../core/shape/change-set.js';
import type { StreamFormat } from '../../../core/shape/formats/format.js';
import type { HookCall } from '../../../core/shape/program.js';
import { type Coding, decodeChunks } from '../../../http/codings.js';
import type { BodyEffect } from './effect.js';
import { HeldBody, type Lease } from './held-body.js';

/** Reshapes a stream of records. Only an unfinished record is held, so `limits.body` bounds a record, not the stream. */
export class RecordStream {
  /** Takes the body as it was sent, content coding included. */
  readonly input = new PassThrough();
  /** Gives the reshaped body, with no content coding. All errors are emitted here. */
  readonly output: Readable;

  constructor(
    private readonly format: StreamFormat,
    private readonly program: BodyProgram,
    private readonly call: HookCall,
    codings: readonly Coding[],
    private readonly lease: Lease,
    private readonly onReshaped: (effect: BodyEffect) => void,
  ) {
    // Not Duplex.from, which in Node 20 can repeat a chunk for ever under back-pressure.
    this.output = Readable.from(this.#reshapeChunks(decodeChunks(this.input, codings)), {
      objectMode: false,
    });
    // Whatever fails the input also fails the output, and is reported there.
    this.input.on('error', () => {});
  }

  destroy(): void {
    this.output.destroy();
    this.input.destroy();
  }

  async *#reshapeChunks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const unfinished = new HeldBody(this.lease);
    const endOfLastRecord = this.format.createFramer();
    for await (const chunk of chunks) {
      const end = endOfLastRecord(chunk);
      if (end > 0) yield* this.#reshape(Buffer.concat([unfinished.takeAndRelease(), chunk.subarray(0, end)]));
      if (end < chunk.length) unfinished.add(chunk.subarray(end));
    }
    if (unfinished.length > 0) yield* this.#reshape(unfinished.takeAndRelease());
  }

  /** The records count against the lease while they are reshaped, and the result until the reader asks for more. */
  async *#reshape(records: Buffer): AsyncGenerator<Buffer> {
    const { lease } = this;
    lease.reserve(records.length);
    const reshaped = await new Body(records, this.format, lease.limits, lease).reshape(
      this.program,
      this.call,
    );
    this.onReshaped(reshaped);
    lease.release(records.length);
    lease.reserve(reshaped.bytes.length);
    yield reshaped.bytes;
    lease.release(reshaped.bytes.length);
  }
}

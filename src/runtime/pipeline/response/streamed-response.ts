import type { ServerResponse } from 'node:http';
import type { RecordStream } from '../body/record-stream.js';
import type { Sink } from './sink.js';

/**
 * A response that is reshaped record by record. The caller slows `records`, which slows the upstream or the handler.
 */
export class StreamedResponse {
  constructor(
    private readonly records: RecordStream,
    response: ServerResponse & { flush?(): void },
    sink: Sink,
  ) {
    let isResumingWriter = false;
    response.on('drain', () => isResumingWriter || records.output.resume());
    // Remove the `on` that compression() puts on the response. It moves `drain` listeners to its own stream, where the
    // writer would never get the `drain` that is emitted below.
    Reflect.deleteProperty(response, 'on');
    records.input.on('drain', () => {
      isResumingWriter = true;
      response.emit('drain');
      isResumingWriter = false;
    });
    records.output.on('data', (chunk: Buffer) => {
      if (!sink.write(chunk)) records.output.pause();
      // Repeat the `flush` of compression(): the handler called it before its record had been reshaped and written.
      response.flush?.();
    });
    records.output.on('end', () => sink.end());
    response.on('close', () => records.destroy());
  }

  write(chunk: Buffer): boolean {
    return this.records.input.write(chunk);
  }

  end(): undefined {
    this.records.input.end();
  }
}

import type { ServerResponse } from 'node:http';
import type { RecordStream } from '../body/record-stream.js';
import type { Sink } from './sink.js';

/** A response that is reshaped as it flows. The sender is held back by `records`, and `records` by the caller. */
export class StreamedResponse {
  constructor(
    private readonly records: RecordStream,
    response: ServerResponse,
    sink: Sink,
  ) {
    let isWakingSender = false;
    response.on('drain', () => isWakingSender || records.output.resume());
    // compression() sends later listeners to its own stream, where the sender would never hear the event below.
    Reflect.deleteProperty(response, 'on');
    records.input.on('drain', () => {
      isWakingSender = true;
      response.emit('drain');
      isWakingSender = false;
    });
    records.output.on('data', (chunk: Buffer) => sink.write(chunk) || records.output.pause());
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

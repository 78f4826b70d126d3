import type { ServerResponse } from 'node:http';
import type { LineStream } from '../body/line-stream.js';
import type { Sink } from './sink.js';

/** A response that is reshaped as it flows. The sender is held back by `lines`, and `lines` by the caller. */
export class StreamedResponse {
  constructor(
    private readonly lines: LineStream,
    response: ServerResponse,
    sink: Sink,
  ) {
    let isWakingSender = false;
    response.on('drain', () => isWakingSender || lines.output.resume());
    // compression() sends later listeners to its own stream, where the sender would never hear the event below.
    Reflect.deleteProperty(response, 'on');
    lines.input.on('drain', () => {
      isWakingSender = true;
      response.emit('drain');
      isWakingSender = false;
    });
    lines.output.on('data', (chunk: Buffer) => sink.write(chunk) || lines.output.pause());
    lines.output.on('end', () => sink.end());
    response.on('close', () => lines.destroy());
  }

  write(chunk: Buffer): boolean {
    return this.lines.input.write(chunk);
  }

  end(): undefined {
    this.lines.input.end();
  }
}

import type { IncomingMessage } from 'node:http';
import type { LineStream } from './line-stream.js';
import { DIGESTS } from './validators.js';

/**
 * Passes a request's body through `lines` before anyone reads it. The app holds the request itself, so no
 * other stream can take its place: `lines` goes between Node's parser, which calls `push`, and the request.
 */
export function divertRequest(request: IncomingMessage, lines: LineStream): void {
  const { headers } = request;
  const { input, output } = lines;
  for (const name of ['content-length', 'content-encoding', ...DIGESTS]) delete headers[name];
  headers['transfer-encoding'] = 'chunked';

  while (request.readableLength > 0) input.write(request.read(request.readableLength));
  const deliver = request.push.bind(request);
  const askParser = request._read.bind(request);
  request.push = (chunk: Buffer | null): boolean => {
    if (chunk !== null) return input.destroyed || input.write(chunk);
    input.end();
    return false;
  };
  request._read = (size: number): void => {
    output.resume();
    if (!input.writableNeedDrain) askParser(size);
  };
  input.on('drain', () => askParser(0));
  output.on('data', (chunk: Buffer) => deliver(chunk) || output.pause());
  output.on('end', () => deliver(null));
  request.on('close', () => lines.destroy());
}

import type { IncomingMessage } from 'node:http';
import type { RecordStream } from '../body/record-stream.js';
import { DIGESTS } from '../validators.js';

/**
 * Passes a request's body through `records` before anyone reads it. The app holds the request itself, so no
 * other stream can take its place: `records` goes between Node's parser, which calls `push`, and the request.
 */
export function divertRequest(request: IncomingMessage, records: RecordStream): void {
  const { headers, socket } = request;
  const { input, output } = records;
  for (const name of ['content-length', 'content-encoding', ...DIGESTS]) delete headers[name];
  headers['transfer-encoding'] = 'chunked';

  while (request.readableLength > 0) input.write(request.read(request.readableLength));
  const deliver = request.push.bind(request);
  const askParser = request._read.bind(request);
  // Node drops the rest of a body that was answered unread, and what is left of a line is no line.
  const isDropped = (): boolean => Reflect.get(request, '_dumped');
  request.push = (chunk: Buffer | null): boolean => {
    if (chunk !== null) return input.destroyed || input.write(chunk);
    if (isDropped()) deliver(null);
    else input.end();
    return false;
  };
  let isRead = false;
  request._read = (size: number): void => {
    isRead = true;
    output.resume();
    if (!input.writableNeedDrain) askParser(size);
  };
  // Asking tells Node that the body has a reader, and it would then wait for that reader for ever.
  input.on('drain', () => isRead && askParser(0));
  output.on('data', (chunk: Buffer) => isDropped() || deliver(chunk) || output.pause());
  output.on('end', () => deliver(null));
  // Once a request has been answered, Node no longer tells it that its caller has left.
  const onLeft = (): unknown => request.complete || request.destroy();
  socket.once('close', onLeft);
  output.on('close', () => socket.off('close', onLeft));
  request.on('close', () => records.destroy());
}

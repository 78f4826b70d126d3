import type { IncomingMessage } from 'node:http';
import type { RecordStream } from '../body/record-stream.js';
import { interceptBody, isBodyDiscarded } from '../node-internals.js';
import { DIGEST_HEADERS } from '../validators.js';

/** Passes a request's body through `records`, so that whoever reads the request gets the reshaped stream. */
export function divertRequest(request: IncomingMessage, records: RecordStream): void {
  const { headers, socket } = request;
  const { input, output } = records;
  for (const name of ['content-length', 'content-encoding', ...DIGEST_HEADERS]) delete headers[name];
  headers['transfer-encoding'] = 'chunked';

  while (request.readableLength > 0) input.write(request.read(request.readableLength));
  let hasReader = false;
  const { deliver, readMore } = interceptBody(request, {
    onChunk(chunk) {
      if (chunk !== null) return input.destroyed || input.write(chunk);
      // A discarded body may stop in the middle of a record, which must not be parsed as a whole one.
      if (isBodyDiscarded(request)) deliver(null);
      else input.end();
      return false;
    },
    onRead(size) {
      hasReader = true;
      output.resume();
      if (!input.writableNeedDrain) readMore(size);
    },
  });
  // Without a reader, `readMore` would stop Node from discarding the body, and the connection would hang.
  input.on('drain', () => hasReader && readMore(0));
  output.on('data', (chunk: Buffer) => isBodyDiscarded(request) || deliver(chunk) || output.pause());
  output.on('end', () => deliver(null));
  // After the response has ended, Node no longer destroys the request when the caller disconnects.
  const onDisconnect = (): unknown => request.complete || request.destroy();
  socket.once('close', onDisconnect);
  output.on('close', () => socket.off('close', onDisconnect));
  request.on('close', () => records.destroy());
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import { declaresBody, HeaderList } from '../../../http/headers.js';
import { PROBLEM_TYPE, type Refusal } from '../../../http/refusal.js';
import { type Described, describeExchange } from './head.js';
import type { Sink } from './sink.js';

/** A handler's headers that describe the body that the problem replaces. The app's others, such as CORS, stay. */
const OF_THE_BODY =
  /^(content-(?!security)|etag|last-modified|expires|location|transfer-encoding|trailer|accept-ranges|.*digest)/;

const LINGER_MS = 1000;
const LINGER_BYTES = 2 ** 22;

/** Answers with an RFC 9457 problem. */
export function sendProblem(
  refusal: Refusal,
  exchange: Described,
  response: ServerResponse,
  sink: Sink,
): void {
  for (const name of response.getHeaderNames()) if (OF_THE_BODY.test(name)) response.removeHeader(name);
  const body = Buffer.from(JSON.stringify(refusal));
  const headers = new HeaderList();
  headers.append('Content-Type', PROBLEM_TYPE);
  headers.append('Content-Length', String(body.length));
  // Caches may keep a 404 or a 410 unasked, and a flag or a brownout can end either at any moment.
  headers.append('Cache-Control', 'no-store');
  if (refusal.code === 'overloaded') headers.append('Retry-After', '1');
  describeExchange(headers, exchange);

  const request = response.req;
  const isWorthReading = refusal.status !== 413 && Number(request.headers['content-length']) <= LINGER_BYTES;
  if (request.complete || !declaresBody(request.headers) || isWorthReading) {
    request.unpipe().resume();
    sink.head(refusal.status, undefined, headers);
    // Not `end(body)`, which may wait for the end of this turn: http-proxy closes a failed handshake in it.
    sink.write(body);
    sink.end();
    return;
  }
  headers.append('Connection', 'close');
  sink.head(refusal.status, undefined, headers);
  sink.write(body);
  linger(request, () => sink.end());
}

/** Closing on a caller who is still sending resets the connection, which can cost it the answer (RFC 9112 §9.6). */
function linger(request: IncomingMessage, close: () => void): void {
  let discarded = 0;
  const finish = (): void => {
    clearTimeout(timer);
    request.off('close', finish);
    close();
  };
  const timer = setTimeout(finish, LINGER_MS);
  request.unpipe().once('close', finish);
  request.on('data', (chunk: Buffer) => {
    discarded += chunk.length;
    if (discarded > LINGER_BYTES) request.pause();
  });
  request.resume();
}

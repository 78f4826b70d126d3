import type { IncomingMessage, ServerResponse } from 'node:http';
import { errorBody } from '../../../core/decision/error-body.js';
import type { Snapshot } from '../../../core/decision/snapshot.js';
import { declaresBody, HeaderList } from '../../../http/headers.js';
import type { Refusal } from '../../../http/refusal.js';
import { assignRequestId } from '../../../http/request-id.js';
import { addCorsHeaders } from './cors.js';
import { addGatewayHeaders, type GatewayHeaderSource } from './head.js';
import type { Sink } from './sink.js';

/** Matches headers that a handler set for the body that the problem replaces. Other headers, such as CORS, are kept. */
const BODY_HEADER =
  /^(content-(?!security)|etag|last-modified|expires|location|transfer-encoding|trailer|accept-ranges|.*digest)/;

const LINGER_MS = 1000;
const LINGER_BYTES = 2 ** 22;

/** Answers with an error of the gateway's own. */
export function sendProblem(
  refusal: Refusal,
  exchange: GatewayHeaderSource & { readonly snapshot: Snapshot },
  response: ServerResponse,
  sink: Sink,
): void {
  for (const name of response.getHeaderNames()) if (BODY_HEADER.test(name)) response.removeHeader(name);
  const { decision, snapshot } = exchange;
  const { errors } = snapshot.config;
  // In an app, a request has no id until it is forwarded, but `errors` may show one.
  const requestId =
    exchange.requestId ??
    (errors && (response.getHeader('x-request-id')?.toString() ?? assignRequestId(response.req.headers)));
  const { contentType, text } = errorBody(refusal, errors, requestId);
  const body = Buffer.from(text);
  const headers = new HeaderList();
  headers.append('Content-Type', contentType);
  headers.append('Content-Length', String(body.length));
  // Caches may store a 404 or a 410 by default, but a flag change or the end of a brownout can lift it at any moment.
  headers.append('Cache-Control', 'no-store');
  if (refusal.code === 'overloaded') headers.append('Retry-After', '1');
  addGatewayHeaders(headers, { decision, requestId });
  // `addGatewayHeaders` adds CORS only on a route, but a page must be able to read every error of the gateway.
  if (!decision?.route) addCorsHeaders(headers, snapshot, response.req.headers);

  const request = response.req;
  const canDiscardBody = refusal.status !== 413 && Number(request.headers['content-length']) <= LINGER_BYTES;
  if (request.complete || !declaresBody(request.headers) || canDiscardBody) {
    request.unpipe().resume();
    sink.head(refusal.status, undefined, headers);
    // `end(body)` may be deferred to the end of this turn, and by then http-proxy has closed a failed handshake's
    // socket.
    sink.write(body);
    sink.end();
    return;
  }
  headers.append('Connection', 'close');
  sink.head(refusal.status, undefined, headers);
  sink.write(body);
  linger(request, () => sink.end());
}

/**
 * Discards the upload for a moment before `close`. Closing while the caller is still sending resets the connection, and
 * the caller may then never read the response (RFC 9112 §9.6).
 */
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

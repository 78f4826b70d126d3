import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { RequestView } from '../../core/metadata/request-metadata.js';

/*
 * What a copy's exchange gets in place of a caller's socket, request and response. They keep to the hidden classes of
 * the real ones where they can: each further class slows the code that copies share with all callers.
 */

/** An HTTP/1.0 caller gets no 1xx responses, which would pile up in a response that has no socket. */
const OLD_CALLER = Object.assign(new IncomingMessage(null as unknown as Socket), { httpVersion: '1.0' });

/** One for each socket, because the pipeline caches by socket whether the sender is trusted. */
const connections = new WeakMap<Socket, Socket>();

/** All that Node's request and the pipeline read of `socket`, with no way to close it. */
export function connectionLike(socket: Socket): Socket {
  let connection = connections.get(socket);
  if (!connection) {
    const { remoteAddress, encrypted, readableHighWaterMark } = socket as TLSSocket;
    connection = { remoteAddress, encrypted, readableHighWaterMark } as TLSSocket;
    connections.set(socket, connection);
  }
  return connection;
}

/** The same view, with headers of its own. A spread would give both new hidden classes. */
export function viewLike(view: RequestView): RequestView {
  return {
    method: view.method,
    target: view.target,
    prefix: view.prefix,
    headers: Object.assign({}, view.headers),
    address: view.address,
    isSenderTrusted: view.isSenderTrusted === true,
    body: view.body,
    claims: view.claims,
    attributes: view.attributes,
  } satisfies Record<keyof RequestView, unknown>;
}

/** A response to which nothing is written. It only tells of the end, when it is destroyed. */
export function detachedResponse(): ServerResponse {
  const response = new ServerResponse(OLD_CALLER);
  response.destroy = closeAtOnce;
  return response;
}

function closeAtOnce(this: ServerResponse): ServerResponse {
  this.destroyed = true;
  this.emit('close');
  return this;
}

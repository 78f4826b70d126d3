import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { declaresBody } from '../../http/headers.js';
import { createResponse, resumeParsing, serverOf } from '../pipeline/node-internals.js';

/** The WebSocket handshakes in progress, each with the bytes that the caller sent after its head. */
const handshakes = new WeakMap<IncomingMessage, Buffer>();

export function isHandshake(request: IncomingMessage): boolean {
  return request.headers.upgrade !== undefined && handshakes.has(request);
}

export function bytesAfterHandshake(request: IncomingMessage): Buffer {
  return handshakes.get(request) as Buffer;
}

/**
 * A listener for a server's `upgrade` event. It emits a WebSocket handshake as an ordinary request, so that it passes
 * the same middleware and gets the same decision as any other. `forward` then opens the tunnel.
 */
export function handleHandshake(request: IncomingMessage, socket: Duplex, after: Buffer): void {
  const { method, headers } = request;
  if (method === 'GET' && headers.upgrade?.toLowerCase() === 'websocket' && !declaresBody(headers)) {
    serverOf(socket).emit('request', request, beginHandshake(request, after));
    return;
  }
  // Other protocols, such as h2c, are declined by ignoring the offer (RFC 9110 §7.8). Node has stopped parsing
  // before the body, so it is given the same request again, without the Upgrade header.
  resumeParsing(socket, Buffer.concat([Buffer.from(headWithoutOffer(request), 'latin1'), after]));
}

/** Marks a request as a WebSocket handshake, and makes the response on which it can be refused. */
export function beginHandshake(request: IncomingMessage, after: Buffer): ServerResponse {
  handshakes.set(request, after);
  return createResponse(request);
}

function headWithoutOffer({ method, url, httpVersion, rawHeaders }: IncomingMessage): string {
  let head = `${method} ${url} HTTP/${httpVersion}\r\n`;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    if (rawHeaders[index]?.toLowerCase() !== 'upgrade')
      head += `${rawHeaders[index]}: ${rawHeaders[index + 1]}\r\n`;
  }
  return `${head}\r\n`;
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { declaresBody } from '../../http/headers.js';
import {
  createResponse,
  PARSES_UPGRADE_BODIES,
  resumeParsing,
  serveAsRequest,
  serverOf,
} from '../pipeline/node-internals.js';

/** The WebSocket handshakes in progress, each with the bytes that the caller sent after its head. */
const handshakes = new WeakMap<IncomingMessage, Buffer>();

export function isHandshake(request: IncomingMessage): boolean {
  return request.headers.upgrade !== undefined && handshakes.has(request);
}

/** Whether a request that offers to switch protocols is a WebSocket handshake (RFC 6455 §4.1). */
export function offersWebSocket({ method, headers }: IncomingMessage): boolean {
  return method === 'GET' && headers.upgrade?.toLowerCase() === 'websocket' && !declaresBody(headers);
}

export function bytesAfterHandshake(request: IncomingMessage): Buffer {
  return handshakes.get(request) as Buffer;
}

/**
 * A listener for a server's `upgrade` event. It emits a WebSocket handshake as an ordinary request, so that it passes
 * the same middleware and gets the same decision as any other. `forward` then opens the tunnel.
 */
export function handleHandshake(request: IncomingMessage, socket: Duplex, after: Buffer): void {
  if (offersWebSocket(request)) {
    serverOf(socket).emit('request', request, beginHandshake(request, after));
    return;
  }
  // Other protocols, such as h2c, are declined by ignoring the offer (RFC 9110 §7.8).
  if (PARSES_UPGRADE_BODIES && declaresBody(request.headers)) {
    serveAsRequest(request, socket);
    return;
  }
  // Node has stopped parsing before the body, so it is given the same request again, without the Upgrade header.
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

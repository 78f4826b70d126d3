import { type IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { declaresBody } from '../../http/headers.js';

/** What the caller sent after each open WebSocket handshake. */
const handshakes = new WeakMap<IncomingMessage, Buffer>();

export function isHandshake(request: IncomingMessage): boolean {
  return request.headers.upgrade !== undefined && handshakes.has(request);
}

export function bytesAfter(request: IncomingMessage): Buffer {
  return handshakes.get(request) as Buffer;
}

/**
 * A server's `upgrade` listener. It turns a WebSocket handshake into an ordinary request, so that it meets the
 * same middleware and the same decision as any other. The forwarder tunnels it in the end.
 */
export function onProtocolUpgrade(request: IncomingMessage, socket: Duplex, after: Buffer): void {
  const { server } = socket as Duplex & { server: Server };
  const { method, headers } = request;
  if (method === 'GET' && headers.upgrade?.toLowerCase() === 'websocket' && !declaresBody(headers)) {
    server.emit('request', request, responseTo(request, after));
    return;
  }
  // Other offers, such as h2c, are declined by ignoring them (RFC 9110 §7.8). Node has let go of the
  // connection, body and all, so it gets it back with the same request and no offer.
  socket.unshift(Buffer.concat([Buffer.from(headWithoutOffer(request), 'latin1'), after]));
  server.emit((socket as TLSSocket).encrypted ? 'secureConnection' : 'connection', socket);
}

/** A response on a connection that Node has let go of. If it is ever sent, the connection ends with it. */
export function responseTo(request: IncomingMessage, after: Buffer): ServerResponse {
  const socket: Socket = request.socket.on('error', () => socket.destroy());
  const response = new ServerResponse(request);
  handshakes.set(request, after);
  response.shouldKeepAlive = false;
  response.on('finish', () => socket.destroySoon());
  socket.on('drain', () => response.emit('drain'));
  try {
    response.assignSocket(socket);
  } catch {
    // It was pipelined behind a response that is still being written.
    socket.destroy();
    process.nextTick(() => response.emit('close'));
  }
  return response;
}

function headWithoutOffer({ method, url, httpVersion, rawHeaders }: IncomingMessage): string {
  let head = `${method} ${url} HTTP/${httpVersion}\r\n`;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    if (rawHeaders[index]?.toLowerCase() !== 'upgrade')
      head += `${rawHeaders[index]}: ${rawHeaders[index + 1]}\r\n`;
  }
  return `${head}\r\n`;
}

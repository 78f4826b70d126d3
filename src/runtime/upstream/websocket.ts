import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Options, Plugin, RequestHandler } from 'http-proxy-middleware';
import type { Sink } from '../pipeline/response/sink.js';
import { bytesAfterHandshake } from './handshakes.js';
import { onHandshakeAccepted, onHandshakeDeclined } from './http-proxy-internals.js';
import { adoptRequest } from './node-client.js';
import type { Outgoing } from './outgoing.js';
import type { Peer } from './peer.js';
import { endToEndHeaders } from './response-lines.js';

const proxies = new WeakMap<Peer, RequestHandler>();
const opening = new WeakMap<IncomingMessage, { outgoing: Outgoing; sink: Sink }>();

/** Sends a WebSocket handshake on, and joins the two connections if the upstream accepts it. */
export async function tunnel(outgoing: Outgoing, sink: Sink): Promise<void> {
  const { exchange, peer } = outgoing;
  const { request } = exchange;
  try {
    // Most gateways never see a WebSocket, and need not hold this library in memory.
    const { createProxyMiddleware } = await import('http-proxy-middleware');
    const options: Options = {
      target: peer.origin,
      agent: peer.agent,
      ejectPlugins: true,
      plugins: [addListeners],
    };
    const proxy = proxies.get(peer) ?? createProxyMiddleware(options);
    proxies.set(peer, proxy);
    opening.set(request, { outgoing, sink });
    if (!request.socket.destroyed) proxy.upgrade(request, request.socket, bytesAfterHandshake(request));
  } catch (error) {
    exchange.fail(error, 'request');
  }
}

function addListeners(proxy: Parameters<Plugin>[0]): void {
  // `adoptRequest` has already reported these errors. Without a listener, http-proxy would throw them.
  proxy.on('error', () => {});
  proxy.on('proxyReqWs', (upstreamRequest: ClientRequest, request: IncomingMessage) => {
    const handshake = opening.get(request);
    if (!handshake) throw new Error('http-proxy began a handshake that the gateway has not routed');
    const { outgoing, sink } = handshake;
    adoptRequest(upstreamRequest, outgoing);
    upstreamRequest.setHeader('connection', 'Upgrade').setHeader('upgrade', 'websocket');
    onHandshakeAccepted(upstreamRequest, (response, socket) => acceptTunnel(outgoing, response, socket));
    onHandshakeDeclined(upstreamRequest, (response) => relayDeclined(outgoing, response, sink));
  });
}

/** Ends the exchange and returns the header lines of the 101. http-proxy then writes it, and pipes the sockets. */
function acceptTunnel({ exchange }: Outgoing, accepted: IncomingMessage, upstreamSocket: Socket): string[] {
  const headers = endToEndHeaders(accepted.rawHeaders);
  exchange.switchProtocols(headers);
  // When one side closes, close the other fully. http-proxy only half-closes it, which can leave it open for ever.
  const { socket } = exchange.request;
  socket.once('close', () => upstreamSocket.destroySoon());
  upstreamSocket.once('close', () => socket.destroySoon());
  return ['Connection', 'Upgrade', 'Upgrade', 'websocket', ...headers.lines];
}

function relayDeclined({ exchange }: Outgoing, declined: IncomingMessage, sink: Sink): void {
  try {
    const headers = endToEndHeaders(declined.rawHeaders);
    headers.delete('trailer');
    sink.head(declined.statusCode as number, undefined, headers);
  } catch (error) {
    declined.destroy(error as Error);
    return;
  }
  exchange.response.on('drain', () => declined.resume());
  declined.on('data', (chunk: Buffer) => sink.write(chunk) || declined.pause()).on('end', () => sink.end());
}

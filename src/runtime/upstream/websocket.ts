import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Options, Plugin, RequestHandler } from 'http-proxy-middleware';
import type { Sink } from '../pipeline/response/sink.js';
import { bytesAfter } from './handshakes.js';
import { onHandshakeAccepted, onHandshakeDeclined } from './http-proxy-internals.js';
import { takeOver } from './node-client.js';
import type { Outgoing } from './outgoing.js';
import type { Peer } from './peer.js';
import { endToEnd } from './response-lines.js';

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
      plugins: [listen],
    };
    const proxy = proxies.get(peer) ?? createProxyMiddleware(options);
    proxies.set(peer, proxy);
    opening.set(request, { outgoing, sink });
    if (!request.socket.destroyed) proxy.upgrade(request, request.socket, bytesAfter(request));
  } catch (error) {
    exchange.fail(error, 'request');
  }
}

function listen(proxy: Parameters<Plugin>[0]): void {
  // `takeOver` has reported whatever arrives here.
  proxy.on('error', () => {});
  proxy.on('proxyReqWs', (upstreamRequest: ClientRequest, request: IncomingMessage) => {
    const handshake = opening.get(request);
    if (!handshake) throw new Error('http-proxy began a handshake that the gateway has not routed');
    const { outgoing, sink } = handshake;
    takeOver(upstreamRequest, outgoing);
    upstreamRequest.setHeader('connection', 'Upgrade').setHeader('upgrade', 'websocket');
    onHandshakeAccepted(upstreamRequest, (response, socket) => join(outgoing, response, socket));
    onHandshakeDeclined(upstreamRequest, (response) => relay(outgoing, response, sink));
  });
}

/** Ends the exchange and returns the header lines of the 101. http-proxy then writes it, and pipes the sockets. */
function join({ exchange }: Outgoing, accepted: IncomingMessage, upstreamSocket: Socket): string[] {
  const headers = endToEnd(accepted.rawHeaders);
  exchange.switchProtocols(headers);
  // http-proxy only half-closes the other side, which a peer that has gone would leave open for ever.
  const { socket } = exchange.request;
  socket.once('close', () => upstreamSocket.destroySoon());
  upstreamSocket.once('close', () => socket.destroySoon());
  return ['Connection', 'Upgrade', 'Upgrade', 'websocket', ...headers.lines];
}

function relay({ exchange }: Outgoing, refusal: IncomingMessage, sink: Sink): void {
  try {
    const headers = endToEnd(refusal.rawHeaders);
    headers.delete('trailer');
    sink.head(refusal.statusCode as number, undefined, headers);
  } catch (error) {
    refusal.destroy(error as Error);
    return;
  }
  exchange.response.on('drain', () => refusal.resume());
  refusal.on('data', (chunk: Buffer) => sink.write(chunk) || refusal.pause()).on('end', () => sink.end());
}

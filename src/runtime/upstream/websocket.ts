import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { Socket } from 'node:net';
import { Refusal } from '../../http/refusal.js';
import type { Sink } from '../pipeline/response/sink.js';
import { bytesAfterHandshake, offersWebSocket } from './handshakes.js';
import { adoptRequest } from './node-client.js';
import type { Outgoing } from './outgoing.js';
import { endToEndHeaders, headText } from './response-lines.js';

const TCP_KEEP_ALIVE_MS = 60_000;

/** Sends a WebSocket handshake on, and joins the two connections if the upstream accepts it. */
export function tunnel(outgoing: Outgoing, sink: Sink): void {
  const { exchange, peer } = outgoing;
  const { request } = exchange;
  if (request.socket.destroyed) return;
  try {
    // Only http-proxy-middleware's own `upgrade` listener brings other offers here.
    if (!offersWebSocket(request))
      throw new Refusal('not-implemented', 'The gateway tunnels only WebSockets.');
    const send = peer.tls ? httpsRequest : httpRequest;
    const upstreamRequest = send(peer.origin, { agent: peer.nodeAgent.agent, headers: request.headers });
    adoptRequest(upstreamRequest, outgoing, () => tunnel(outgoing, sink));
    upstreamRequest
      .setHeader('connection', 'Upgrade')
      .setHeader('upgrade', 'websocket')
      .on('upgrade', (accepted, socket, after) => joinSockets(outgoing, accepted, socket, after))
      .on('response', (declined) => relayDeclined(outgoing, declined, sink))
      .end();
  } catch (error) {
    exchange.fail(error, 'request');
  }
}

/** Ends the exchange, sends the 101, and pipes each socket to the other. `after` came behind the upstream's head. */
function joinSockets(outgoing: Outgoing, accepted: IncomingMessage, upstream: Socket, after: Buffer): void {
  const { exchange } = outgoing;
  const caller = exchange.request.socket;
  upstream.on('error', () => upstream.destroy());
  try {
    const headers = endToEndHeaders(accepted.rawHeaders);
    exchange.reply.takeEvents(headers);
    exchange.switchProtocols(headers);
    caller.write(
      headText(101, ['Connection', 'Upgrade', 'Upgrade', 'websocket', ...headers.lines]),
      'latin1',
    );
  } catch (error) {
    upstream.destroy();
    outgoing.fail(error as Error);
    return;
  }
  caller.unshift(bytesAfterHandshake(exchange.request));
  upstream.unshift(after);
  relayBytes(caller, upstream);
  relayBytes(upstream, caller);
}

function relayBytes(from: Socket, to: Socket): void {
  // A tunnel has no timeout, so only TCP keep-alive finds a side that has vanished.
  from.setTimeout(0).setNoDelay(true).setKeepAlive(true, TCP_KEEP_ALIVE_MS);
  // Close the other side fully. `pipe` only half-closes it, which can leave it open for ever.
  if (from.destroyed) to.destroySoon();
  else from.once('close', () => to.destroySoon()).pipe(to);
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

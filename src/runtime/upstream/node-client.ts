import type { ClientRequest } from 'node:http';
import { HOP_BY_HOP } from '../../http/headers.js';
import { setPath } from '../pipeline/node-internals.js';
import type { Outgoing } from './outgoing.js';
import { timedOut } from './upstream-failure.js';

/** Gives a request that http-proxy has created the gateway's path, Host, timeouts, peer health and error handling. */
export function adoptRequest(upstreamRequest: ClientRequest, outgoing: Outgoing): void {
  const { exchange, peer, upstream } = outgoing;
  const { connectTimeout, timeout, idleTimeout } = upstream.config;
  // Restore the exact path: http-proxy collapses repeated slashes and re-encodes the query.
  setPath(upstreamRequest, outgoing.path);
  upstreamRequest.setHeader('host', outgoing.host);
  for (const name of HOP_BY_HOP) if (upstreamRequest.hasHeader(name)) upstreamRequest.removeHeader(name);

  let stage: 'connecting' | 'sent' | 'answered' | 'abandoned' = 'connecting';
  const onTimeout = (): void =>
    void upstreamRequest.destroy(timedOut(stage === 'answered' ? 'the body' : 'the answer'));
  upstreamRequest.once('socket', (socket) => {
    if (stage !== 'connecting') return;
    if (!socket.connecting) {
      stage = 'sent';
      return;
    }
    const timer = connectTimeout > 0 ? setTimeout(onTimeout, connectTimeout) : undefined;
    socket.once('close', () => clearTimeout(timer));
    socket.once(peer.tls ? 'secureConnect' : 'connect', () => {
      clearTimeout(timer);
      stage = 'sent';
    });
  });
  upstreamRequest.setTimeout(timeout, onTimeout);
  for (const event of ['response', 'upgrade']) {
    upstreamRequest.prependListener(event, () => {
      stage = 'answered';
      peer.succeeded();
      upstreamRequest.socket?.setTimeout(idleTimeout);
    });
  }
  upstreamRequest.prependListener('error', (error) => {
    if (stage === 'connecting' || stage === 'sent') peer.failed(stage === 'sent');
    if (stage !== 'abandoned') outgoing.fail(error);
  });
  upstreamRequest.prependListener('response', (response) => {
    response.prependListener('error', (error) => stage === 'abandoned' || outgoing.fail(error));
    response.once('end', () => {
      exchange.onAbandon = undefined;
    });
  });
  exchange.onAbandon = () => {
    stage = 'abandoned';
    upstreamRequest.destroy();
  };
}

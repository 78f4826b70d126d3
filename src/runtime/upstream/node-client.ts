import type { ClientRequest } from 'node:http';
import { HOP_BY_HOP } from '../../http/headers.js';
import { setPath } from '../pipeline/node-internals.js';
import type { Outgoing } from './outgoing.js';
import { timedOut } from './upstream-failure.js';

/**
 * Gives a request of Node's client the gateway's path, Host, timeouts, peer health and error handling. `resend` is
 * called in place of failing, if the request may be sent again.
 */
export function adoptRequest(upstreamRequest: ClientRequest, outgoing: Outgoing, resend?: () => void): void {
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
    const isUnanswered = stage === 'connecting' || stage === 'sent';
    if (isUnanswered) peer.failed(stage === 'sent', error);
    if (isUnanswered && resend && outgoing.mayResend(stage === 'sent', error)) resend();
    else if (stage !== 'abandoned') outgoing.fail(error);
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

/*
 * Every use of an undocumented part of http-proxy, the library below http-proxy-middleware. Each has a test in
 * http-proxy-internals.test.ts that fails when either library changes that part.
 */

import type { Agent, ClientRequest, IncomingMessage } from 'node:http';
import type { Stream } from 'node:stream';
import type { Options } from 'http-proxy-middleware';
import { delegatingAgent } from '../pipeline/node-internals.js';

/** How one request is sent to its upstream. */
export interface Transport {
  readonly agent: Agent;
  /** Takes the upstream request before its head is written, and must end it. */
  send(upstreamRequest: ClientRequest): void;
}

/**
 * Options that give each request its own agent and body, where http-proxy has one `agent` and one `buffer` for all.
 * Neither is told which request it serves, but both are used in the same tick as the `start` event, which is.
 */
export function transportOptions(
  transportOf: (request: IncomingMessage) => Transport | undefined,
): Required<Pick<Options, 'agent' | 'buffer' | 'plugins'>> {
  let starting: Transport | undefined;
  const current = (): Transport => {
    if (!starting) throw new Error('http-proxy began a request that the gate has not routed');
    return starting;
  };
  // http-proxy calls nothing on `buffer` but `pipe`.
  const pipe = (upstreamRequest: ClientRequest): void => {
    const transport = current();
    starting = undefined;
    transport.send(upstreamRequest);
  };
  return {
    agent: delegatingAgent(() => current().agent),
    buffer: { pipe } as unknown as Stream,
    plugins: [
      (proxy) =>
        proxy.on('start', (request) => {
          starting = transportOf(request);
        }),
    ],
  };
}

/** Calls `listener` after the app's own `proxyReq` handler, which http-proxy runs from an earlier `socket` listener. */
export function afterProxyReq(upstreamRequest: ClientRequest, listener: () => void): void {
  upstreamRequest.once('socket', listener);
}

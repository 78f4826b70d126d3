import type { ClientRequest, IncomingMessage, ServerResponse } from 'node:http';
import type { Options } from 'http-proxy-middleware';
import { connectionOptions, HOP_BY_HOP } from '../../http/headers.js';
import { parseTarget } from '../../http/target.js';
import type { AdmittedExchange, Exchange, ForwardableExchange } from '../../runtime/pipeline/exchange.js';
import { isProtocolSwitch, keepsAlive, serverOf } from '../../runtime/pipeline/node-internals.js';
import { ResponseSink } from '../../runtime/pipeline/response/sink.js';
import { forward } from '../../runtime/upstream/forward.js';
import { beginHandshake, isHandshake } from '../../runtime/upstream/handshakes.js';
import {
  afterProxyReq,
  type Transport,
  transportOptions,
} from '../../runtime/upstream/http-proxy-internals.js';
import { adoptRequest } from '../../runtime/upstream/node-client.js';
import { Outgoing } from '../../runtime/upstream/outgoing.js';
import { endToEndHeaders } from '../../runtime/upstream/response-lines.js';
import { fullUrl } from './address.js';
import type { AppHost } from './app-host.js';

type AppRequest = IncomingMessage & { res?: ServerResponse };

/** Makes http-proxy-middleware forward as the gate decides, and fail as the gate's own forwarder does. */
export class ProxyAdapter {
  readonly #transports = new WeakMap<IncomingMessage, Transport>();

  constructor(private readonly host: AppHost) {}

  options(): Options {
    const { agent, buffer, plugins } = transportOptions((request) => this.#transports.get(request));
    return {
      changeOrigin: true,
      pathFilter: (_path, request) => this.#shouldProxy(request),
      router: (request) => this.#route(request),
      agent,
      buffer,
      // `adoptRequest` has already answered the caller. This handler only turns off the library's own error page.
      on: { error: () => {} },
      // Listen through plugins, so that an app can set its own `on` handlers without replacing ours.
      plugins: [
        ...plugins,
        (proxy) =>
          proxy.on('proxyRes', (upstreamResponse, _request, response) =>
            prepareResponseHead(upstreamResponse, response),
          ),
      ],
    };
  }

  #shouldProxy(request: AppRequest): boolean {
    const exchange = this.host.exchangeOf(request);
    if (exchange) return exchange.decision.upstream !== undefined;
    const { method = '', headers, socket, res } = request;
    // Take a handshake that no other listener will, so that it is refused and does not hang.
    if (isProtocolSwitch(request) && !res && serverOf(socket).listenerCount('upgrade') === 1) return true;
    const target = parseTarget(fullUrl(request));
    if (!target) return true;
    const { routes, versions } = this.host.services.snapshot;
    return (
      routes.match(method, versions?.prefixes.split(target)?.target ?? target, headers)?.upstream !==
      undefined
    );
  }

  /**
   * Admits the request, and resolves to its upstream's origin. If the gate refuses or tunnels the request, the promise
   * never settles: the library has no other way to stop without answering.
   */
  #route(request: AppRequest): Promise<string> {
    const response =
      this.host.exchangeOf(request)?.response ??
      request.res ??
      (isProtocolSwitch(request) && beginHandshake(request, Buffer.alloc(0)));
    if (!response)
      throw new Error('Outside Express, gate.proxyOptions() needs gate.middleware() ahead of it.');
    return new Promise((resolve, reject) => {
      const onAdmitted = (exchange: AdmittedExchange): void => {
        if (!exchange.isForwardable()) exchange.fail(exchange.decision.refusal, 'request');
        else if (isHandshake(request)) forward(exchange, this.host.pools, new ResponseSink(response));
        else this.#connect(exchange, resolve);
      };
      this.host.admit(request, response, (exchange) => exchange.prepareForUpstream(onAdmitted), reject);
    });
  }

  /** Finds a peer that accepts a connection, and calls `onConnected` with its origin. */
  #connect(exchange: ForwardableExchange, onConnected: (origin: string) => void): void {
    const outgoing = new Outgoing(exchange, this.host.pools);
    outgoing.connectAhead().then(
      () => exchange.response.destroyed || onConnected(this.#prepare(outgoing)),
      (error) => outgoing.fail(error),
    );
  }

  /** Prepares the request for its peer, and returns the origin to send it to. */
  #prepare(outgoing: Outgoing): string {
    const { exchange } = outgoing;
    this.#transports.set(exchange.request, {
      agent: outgoing.peer.nodeAgent.agent,
      send: (upstreamRequest) => send(outgoing, upstreamRequest),
    });
    exchange.request.method = outgoing.method;
    return outgoing.peer.origin;
  }
}

function send(outgoing: Outgoing, upstreamRequest: ClientRequest): void {
  const { exchange, body, isChunked } = outgoing;
  adoptRequest(upstreamRequest, outgoing);
  upstreamRequest.setHeader('connection', 'keep-alive');
  // http-proxy drops trailers, which may hold events.
  if (exchange.snapshot.customMetrics.isConfigured)
    upstreamRequest.once('response', (response) =>
      response.prependOnceListener('end', () =>
        exchange.reply.takeEvents(endToEndHeaders(response.rawTrailers)),
      ),
    );
  if (isChunked) {
    // http-proxy declares a chunked DELETE empty, and its body would be read as the next request.
    upstreamRequest.removeHeader('content-length');
    upstreamRequest.setHeader('transfer-encoding', 'chunked');
  }
  // Wait for the app's own `proxyReq` handler, which may still set headers or write the body.
  afterProxyReq(upstreamRequest, () => {
    if (body === 'stream') upload(exchange, upstreamRequest);
    else upstreamRequest.end(upstreamRequest.headersSent ? undefined : body);
  });
}

/**
 * Streams the body. Node's client stops reading once it has a response, so the rest is discarded to let the caller
 * finish.
 */
function upload({ request, response }: Exchange, upstreamRequest: ClientRequest): void {
  request.pipe(upstreamRequest);
  response.once('finish', () => {
    if (upstreamRequest.writableEnded) return;
    request.unpipe(upstreamRequest).resume();
    upstreamRequest.destroy();
  });
}

/** Removes the hop-by-hop headers of an upstream's response, before http-proxy copies them to the caller's. */
function prepareResponseHead({ headers }: IncomingMessage, response: ServerResponse): void {
  for (const name of [...connectionOptions(headers.connection), ...HOP_BY_HOP, 'trailer'])
    delete headers[name];
  // Without a Connection header here, http-proxy would echo the caller's own.
  headers.connection = keepsAlive(response) ? 'keep-alive' : 'close';
  // Send the head of a stream at once: its first event may be minutes away.
  if (headers['content-length'] === undefined)
    process.nextTick(() => response.headersSent || response.flushHeaders());
}

import type { ClientRequest, IncomingMessage, ServerResponse } from 'node:http';
import type { Stream } from 'node:stream';
import type { Options } from 'http-proxy-middleware';
import { connectionOptions, HOP_BY_HOP } from '../http/headers.js';
import { parseTarget } from '../http/target.js';
import { Outgoing } from '../proxy/outgoing.js';
import { fullUrl } from './address.js';
import type { AppHost } from './app-host.js';

/** Makes http-proxy-middleware forward as the gate decides, and fail as the gate's own forwarder does. */
export class ProxyAdapter {
  readonly #outgoing = new WeakMap<IncomingMessage, Outgoing>();
  /** `agent` and `buffer` are not told which request they serve, but run in the same tick as `start`. */
  #starting: Outgoing | undefined;

  constructor(private readonly host: AppHost) {}

  options(): Options {
    return {
      changeOrigin: true,
      pathFilter: (_path, request) => this.#hasUpstream(request),
      router: (request) => this.#route(request),
      agent: {
        keepAlive: true,
        addRequest: (...request: unknown[]) => this.#starting?.peer.addRequest(request),
      },
      buffer: { pipe: (upstreamRequest: ClientRequest) => this.#send(upstreamRequest) } as unknown as Stream,
      on: { error: (error, request) => this.#fail(request, error) },
      // As a plugin, so that these survive an app's own `on` handlers.
      plugins: [
        (proxy) => {
          proxy.on('start', (request) => {
            this.#starting = this.#outgoing.get(request);
          });
          proxy.on('proxyRes', (upstreamResponse, request) => this.#receive(upstreamResponse, request));
        },
      ],
    };
  }

  #hasUpstream(request: IncomingMessage): boolean {
    const exchange = this.host.exchangeOf(request);
    if (exchange) return exchange.decision?.upstream !== undefined;
    const target = parseTarget(fullUrl(request));
    return (
      !target ||
      this.host.services.snapshot.routes.match(request.method ?? '', target)?.upstream !== undefined
    );
  }

  /** For a request that the gate refuses, the promise never settles: that is the only way to stop the proxy. */
  #route(request: IncomingMessage): Promise<string> {
    const response = this.host.exchangeOf(request)?.response ?? (request as { res?: ServerResponse }).res;
    if (!response)
      throw new Error('Outside Express, gate.proxyOptions() needs gate.middleware() ahead of it.');
    return new Promise((resolve, reject) => {
      this.host.admit(
        request,
        response,
        (exchange) => {
          exchange.handOver(() => {
            const outgoing = new Outgoing(exchange, this.host.pools);
            this.#outgoing.set(request, outgoing);
            request.method = outgoing.method;
            resolve(outgoing.peer.origin);
          });
        },
        reject,
      );
    });
  }

  #send(upstreamRequest: ClientRequest): void {
    const { exchange, path, body, isChunked, upstream } = this.#starting as Outgoing;
    const { request } = exchange;
    this.#starting = undefined;
    // http-proxy collapses repeated slashes and re-encodes the query.
    upstreamRequest.path = path;
    for (const name of HOP_BY_HOP) if (upstreamRequest.hasHeader(name)) upstreamRequest.removeHeader(name);
    upstreamRequest.setHeader('connection', 'keep-alive');
    if (isChunked) {
      // http-proxy declares a chunked DELETE empty, and its body would be read as the next request.
      upstreamRequest.removeHeader('content-length');
      upstreamRequest.setHeader('transfer-encoding', 'chunked');
    }
    upstreamRequest.setTimeout(upstream.config.timeout, () => {
      upstreamRequest.destroy(Object.assign(new Error('no response headers in time'), { code: 'ETIMEDOUT' }));
    });
    // An app's own `proxyReq` handler runs on this event too. It may still set headers, or write the body.
    upstreamRequest.once('socket', () => {
      if (body === 'stream') request.pipe(upstreamRequest);
      else upstreamRequest.end(upstreamRequest.headersSent ? undefined : body);
    });
    exchange.onAbandon = () => {
      this.#outgoing.delete(request);
      upstreamRequest.destroy();
    };
  }

  #receive(upstreamResponse: IncomingMessage, request: IncomingMessage): void {
    const exchange = this.#outgoing.get(request)?.exchange;
    if (!exchange) return;
    const { headers } = upstreamResponse;
    upstreamResponse.setTimeout(0);
    for (const name of [...connectionOptions(headers.connection), ...HOP_BY_HOP, 'trailer'])
      delete headers[name];
    upstreamResponse.prependListener('error', (error) => this.#fail(request, error));
    upstreamResponse.once('end', () => {
      exchange.onAbandon = undefined;
    });
    // http-proxy sets the head after this event. An event stream's caller must not wait for the first event.
    if (headers['content-length'] === undefined) {
      process.nextTick(() => exchange.response.headersSent || exchange.response.flushHeaders());
    }
  }

  #fail(request: IncomingMessage, error: Error): void {
    const outgoing = this.#outgoing.get(request);
    this.#outgoing.delete(request);
    if (!outgoing?.exchange.response.destroyed) outgoing?.fail(error);
  }
}

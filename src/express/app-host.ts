import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Decision } from '../decision/decision.js';
import { Exchange } from '../pipeline/exchange.js';
import type { Services } from '../pipeline/services.js';
import { ResponseSink } from '../pipeline/sink.js';
import { forward } from '../proxy/forward.js';
import type { Pools } from '../proxy/pools.js';
import { Interception } from './intercept.js';
import { DecisionGate, type RequestGate } from './request-gate.js';

export type Next = (error?: unknown) => void;

type AppRequest = IncomingMessage & { baseUrl?: string; originalUrl?: string; gate?: RequestGate } & Record<
    symbol,
    Exchange | undefined
  >;

/** Runs the pipeline inside an Express app. */
export class AppHost {
  /** Its own key, so that a request can pass two gates. */
  readonly #key = Symbol('versiongate');

  constructor(
    readonly services: Services,
    readonly pools: Pools,
  ) {}

  exchangeOf(request: IncomingMessage): Exchange | undefined {
    return (request as AppRequest)[this.#key];
  }

  /** Admits a request, once, however many of the gate's handlers it meets. */
  admit(request: IncomingMessage, response: ServerResponse, onward: (exchange: Exchange) => void): void {
    const admitted = this.exchangeOf(request);
    if (admitted) {
      onward(admitted);
      return;
    }
    const interception = new Interception(response);
    const exchange = new Exchange(this.services, 'app', request, response, interception.sink);
    exchange.admit(fullUrl(request), () => {
      (request as AppRequest)[this.#key] = exchange;
      (request as AppRequest).gate = new DecisionGate(exchange.decision as Decision);
      exchange.body?.handBack();
      interception.divertHead(exchange.reply);
      if (exchange.plan) interception.divertBody(exchange.reply);
      onward(exchange);
    });
  }

  /** Forwards a request whose route has an upstream. The response passes the app's middleware, like a handler's. */
  proxy(request: IncomingMessage, response: ServerResponse, next: Next): void {
    this.admit(request, response, (exchange) => {
      if (!exchange.decision?.upstream) next();
      else
        exchange.run(
          () => undefined,
          () => forward(exchange, this.pools, new ResponseSink(response)),
        );
    });
  }
}

/** Express strips the mount path from `url`, and the config speaks of whole paths. */
export function fullUrl(request: IncomingMessage): string {
  const { baseUrl, originalUrl, url } = request as AppRequest;
  return (baseUrl ? originalUrl : url) ?? '';
}

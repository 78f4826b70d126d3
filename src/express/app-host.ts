import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Decision } from '../decision/decision.js';
import { Exchange } from '../pipeline/exchange.js';
import type { Services } from '../pipeline/services.js';
import { ResponseSink } from '../pipeline/sink.js';
import { forward } from '../proxy/forward.js';
import type { Pools } from '../proxy/pools.js';
import { fullUrl, readdress } from './address.js';
import { Interception } from './intercept.js';
import { DecisionGate, type RequestGate } from './request-gate.js';

export type Next = (error?: unknown) => void;

type AppRequest = IncomingMessage & { gate?: RequestGate } & Record<symbol, Exchange | undefined>;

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
      exchange.inbound.body?.handBack();
      if (exchange.upgrade?.changes.length) readdress(request, exchange.upgrade);
      interception.divertHead(exchange.reply);
      if (exchange.upgrade?.plan) interception.divertBody(exchange.reply);
      onward(exchange);
    });
  }

  /** Forwards a request whose route has an upstream. The response passes the app's middleware, like a handler's. */
  proxy(request: IncomingMessage, response: ServerResponse, next: Next): void {
    this.admit(request, response, (exchange) => {
      if (!exchange.decision?.upstream) next();
      else exchange.handOver(() => forward(exchange, this.pools, new ResponseSink(response)));
    });
  }
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import { type AdmittedExchange, Exchange, type OnAdmitted } from '../../runtime/pipeline/exchange.js';
import { identifySender } from '../../runtime/pipeline/request/sender.js';
import { ResponseSink } from '../../runtime/pipeline/response/sink.js';
import type { Services } from '../../runtime/pipeline/services.js';
import { forward } from '../../runtime/upstream/forward.js';
import type { Pools } from '../../runtime/upstream/pools.js';
import { fullUrl, setMethodAndUrl } from './address.js';
import { Interception } from './intercept.js';
import { DecisionGate, type RequestGate, type Trackers } from './request-gate.js';

export type Next = (error?: unknown) => void;

type AppAttributes = Readonly<Record<string, unknown>>;

export interface AttributeOptions {
  /**
   * Attributes from the app's own code, such as its authentication. They win over every source. It is called
   * once for each request; what it throws goes to the app's error handler.
   */
  attributes?(
    request: IncomingMessage & Express.Request,
  ): AppAttributes | undefined | PromiseLike<AppAttributes | undefined>;
}

type AppRequest = IncomingMessage & { gate?: RequestGate } & Record<symbol, AdmittedExchange | undefined>;

/** Runs the pipeline inside an Express app. */
export class AppHost {
  /** Where a request keeps its exchange. Each gate has its own symbol, so that a request can pass two gates. */
  readonly #key = Symbol('versiongate');

  constructor(
    readonly services: Services & Trackers,
    readonly pools: Pools,
    private readonly attributesOf: AttributeOptions['attributes'],
  ) {}

  exchangeOf(request: IncomingMessage): AdmittedExchange | undefined {
    return (request as AppRequest)[this.#key];
  }

  /** Admits a request, once, however many of the gate's handlers it meets. */
  admit(request: IncomingMessage, response: ServerResponse, onAdmitted: OnAdmitted, fail: Next): void {
    const admitted = this.exchangeOf(request);
    if (admitted) onAdmitted(admitted);
    else if (!this.attributesOf) this.#begin(request, response, onAdmitted, undefined);
    else
      this.#resolveAttributes(
        request,
        fail,
        (attributes) => response.destroyed || this.#begin(request, response, onAdmitted, attributes ?? {}),
      );
  }

  #resolveAttributes(
    request: IncomingMessage,
    fail: Next,
    use: (attributes: AppAttributes | undefined) => void,
  ): void {
    // Always pass an object to `next`: Express reads `undefined` or 'route' as no error, and would run the next
    // handler.
    const reject = (cause: unknown): void =>
      fail(cause && typeof cause === 'object' ? cause : new Error('attributes(req) failed', { cause }));
    let given: ReturnType<NonNullable<AttributeOptions['attributes']>>;
    identifySender(request, this.services.snapshot.metadata.trust);
    try {
      given = this.attributesOf?.(request as IncomingMessage & Express.Request);
    } catch (error) {
      reject(error);
      return;
    }
    if (typeof given?.then === 'function') Promise.resolve(given).then(use, reject);
    else use(given as AppAttributes | undefined);
  }

  #begin(
    request: IncomingMessage,
    response: ServerResponse,
    onAdmitted: OnAdmitted,
    attributes: AppAttributes | undefined,
  ): void {
    loosen(request, 'complete');
    loosen(response, 'sendDate');
    const interception = new Interception(response);
    new Exchange(this.services, 'app', request, response, interception.sink).admit(
      fullUrl(request),
      (exchange) => {
        (request as AppRequest)[this.#key] = exchange;
        (request as AppRequest).gate = new DecisionGate(exchange.decision, this.services);
        exchange.inbound.body?.restoreToStream();
        if (exchange.isForwardable()) exchange.inbound.keepSentBytes();
        if (exchange.upgrade?.isReaddressed) setMethodAndUrl(request, exchange.upgrade);
        interception.divertHead(exchange.reply);
        if (exchange.upgrade?.responses || exchange.reply.isWatched) interception.divertBody(exchange.reply);
        if (exchange.decision.snapshot.customMetrics.isConfigured)
          interception.divertTrailers(exchange.reply);
        onAdmitted(exchange);
      },
      attributes,
    );
  }

  /** Forwards a request whose route has an upstream. The response passes the app's middleware, like a handler's. */
  proxy(request: IncomingMessage, response: ServerResponse, next: Next): void {
    this.admit(
      request,
      response,
      (exchange) => {
        if (!exchange.isForwardable()) next();
        else exchange.prepareForUpstream(() => forward(exchange, this.pools, new ResponseSink(response)));
      },
      next,
    );
  }
}

/**
 * Express swaps the prototypes of a request and its response. From then on V8 makes them a new hidden class for
 * each property added, and misses its caches on each access. Deleting a property turns them into plain hash
 * tables, where both are cheap. docs/performance.md has what that earns, under "What the shortcuts earn".
 */
function loosen<T extends object>(object: T, property: keyof T): void {
  const value = object[property];
  delete object[property];
  object[property] = value;
}

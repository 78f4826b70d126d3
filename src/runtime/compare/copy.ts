import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { Decision } from '../../core/decision/decision.js';
import type { Upstream } from '../../core/decision/upstreams.js';
import { decodableOnly } from '../../http/codings.js';
import { headerText, type RequestHeaders } from '../../http/headers.js';
import { SAFE_METHODS } from '../../http/methods.js';
import { Refusal } from '../../http/refusal.js';
import type { Lease } from '../pipeline/body/held-body.js';
import { type AdmittedExchange, Exchange } from '../pipeline/exchange.js';
import type { Services } from '../pipeline/services.js';
import { forward } from '../upstream/forward.js';
import type { Pools } from '../upstream/pools.js';
import { type Answer, AnswerCollector } from './answer.js';

/** A copy of a read asks for the whole answer: the caller's ETags and dates are the serving upstream's. */
const PRECONDITIONS = [
  'if-match',
  'if-none-match',
  'if-modified-since',
  'if-unmodified-since',
  'if-range',
  'range',
];

/** The time for a copy's whole answer, beyond the upstream's `timeout`. Without it, a trickle would never end. */
const BODY_TIMEOUT_MS = 30_000;

/** An HTTP/1.0 caller gets no 1xx responses, which would pile up in a response that has no socket. */
const OLD_CALLER = Object.assign(new IncomingMessage({} as Socket), { httpVersion: '1.0' });

/** Stands for the caller's response in a copy's exchange. Nothing is written to it: it only tells of the end. */
class DetachedResponse extends ServerResponse {
  constructor() {
    super(OLD_CALLER);
  }

  override destroy(): this {
    this.destroyed = true;
    this.emit('close');
    return this;
  }
}

/** What the copies of one request have in common. */
export interface Original {
  readonly requestId: string | undefined;
  /** As the caller sent it. */
  readonly body: Buffer | undefined;
  readonly services: Omit<Services, 'observers'>;
  readonly pools: Pools;
  readonly lease: Lease;
}

/** A caller's request once more, for one upstream. It goes through an exchange of its own, which nothing counts. */
export class Copy {
  /** Begins as the caller's. */
  readonly headers: RequestHeaders;
  readonly #decision: Decision;
  /** All that the pipeline reads of a request's socket. */
  readonly #connection: Partial<TLSSocket>;
  readonly #httpVersion: string;
  #collector: AnswerCollector | undefined;

  /** `request` must be as the caller sent it, so that the copy gets the same decision. */
  constructor(
    { socket, httpVersion }: IncomingMessage,
    { snapshot, view }: Decision,
    private readonly upstream: Upstream,
  ) {
    // Not a spread: V8 gives its result a new hidden class for each property added, and slows the code that callers share.
    this.headers = Object.assign({}, view.headers);
    this.#decision = new Decision(snapshot, { ...view, headers: this.headers });
    this.#decision.upstream = upstream;
    this.#connection = { remoteAddress: socket.remoteAddress, encrypted: (socket as TLSSocket).encrypted };
    this.#httpVersion = httpVersion;
  }

  /** The answer in the caller's shape. Rejects with the Refusal or BodyError that a caller would have been given. */
  async send({ requestId, body, services, pools, lease }: Original): Promise<Answer> {
    const collector = new AnswerCollector(lease);
    this.#collector = collector;
    const request = this.#request(body);
    const response = new DetachedResponse();
    const observers: Services['observers'] = [{ onRequest: (_, { refusal }) => collector.fail(refusal) }];
    const { snapshot, metrics, logger, memory, reportFailure } = services;
    const exchange = new Exchange(
      { snapshot, metrics, logger, memory, reportFailure, observers },
      'proxy',
      request,
      response,
      collector,
    );
    exchange.requestId = requestId;
    const timer = setTimeout(
      () => collector.fail(new Refusal('upstream-timeout', 'The answer did not end in time.')),
      this.upstream.config.timeout + BODY_TIMEOUT_MS,
    ).unref();
    exchange.follow(this.#decision, (admitted: AdmittedExchange) => {
      if (admitted.isForwardable()) forward(admitted, pools, admitted.reply);
      // `forward` sends in the next tick. Added last, this leaves the headers with the hidden classes of a caller's.
      this.headers['versiongate-compare'] = '1';
    });
    try {
      return await collector.answer;
    } finally {
      clearTimeout(timer);
      // This ends the exchange, which gives back its memory and cancels an upstream request that is still open.
      response.destroy();
    }
  }

  /** Makes `send` reject with `reason`. */
  cancel(reason: Error): void {
    this.#collector?.fail(reason);
  }

  /** A request that has arrived whole, on no real connection. */
  #request(body: Buffer | undefined): IncomingMessage {
    const { headers } = this;
    const { method } = this.#decision.view;
    const request = new IncomingMessage(this.#connection as Socket);
    if (headers['accept-encoding'] !== undefined)
      headers['accept-encoding'] = decodableOnly(headerText(headers, 'accept-encoding'));
    // A write keeps its preconditions: without them, it could overwrite what the caller meant to protect.
    if (SAFE_METHODS.has(method)) for (const name of PRECONDITIONS) delete headers[name];
    if (body) {
      delete headers['transfer-encoding'];
      headers['content-length'] = String(body.length);
      request.push(body);
    }
    request.push(null);
    return Object.assign(request, { method, headers, httpVersion: this.#httpVersion, complete: true });
  }
}

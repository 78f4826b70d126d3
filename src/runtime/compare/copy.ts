import { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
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
import { connectionLike, detachedResponse, viewLike } from './stand-ins.js';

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
  readonly #connection: Socket;
  readonly #httpVersion: string;
  #collector: AnswerCollector | undefined;

  /** `request` must be as the caller sent it, so that the copy gets the same decision. */
  constructor(
    { socket, httpVersion }: IncomingMessage,
    { snapshot, view }: Decision,
    private readonly upstream: Upstream,
  ) {
    const ownView = viewLike(view);
    this.headers = ownView.headers;
    this.#decision = new Decision(snapshot, ownView);
    this.#decision.upstream = upstream;
    this.#connection = connectionLike(socket);
    this.#httpVersion = httpVersion;
  }

  /** The answer in the caller's shape. Rejects with the Refusal or BodyError that a caller would have been given. */
  async send({ requestId, body, services, pools, lease }: Original): Promise<Answer> {
    const collector = new AnswerCollector(lease);
    this.#collector = collector;
    const request = this.#request(body);
    const response = detachedResponse();
    let isOver = false;
    // To reject a promise that has settled does nothing, but Node takes a tick to report it.
    const observers: Services['observers'] = [
      { onRequest: (_, { refusal }) => isOver || collector.fail(refusal) },
    ];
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
      isOver = true;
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
    const request = new IncomingMessage(this.#connection);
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

import type { IncomingMessage, ServerResponse } from 'node:http';
import { admit } from '../../core/decision/admit.js';
import type { Decision } from '../../core/decision/decision.js';
import type { Route } from '../../core/decision/routes.js';
import type { Host, Snapshot } from '../../core/decision/snapshot.js';
import { NO_CHANGES, type Upgrade } from '../../core/decision/upgrade.js';
import type { Upstream } from '../../core/decision/upstreams.js';
import type { RequestView } from '../../core/metadata/reading.js';
import { isJson } from '../../core/shape/formats/table.js';
import type { JsonDocument } from '../../core/shape/json/document.js';
import type { Direction } from '../../core/shape/resource.js';
import type { ResponseHeaders } from '../../http/headers.js';
import { declaresBody } from '../../http/headers.js';
import type { Refusal } from '../../http/refusal.js';
import { NONE } from '../telemetry/metrics.js';
import { traceCaller } from '../telemetry/traces.js';
import { Lease } from './body/held-body.js';
import { refusalOf } from './failures.js';
import { onSocketAssigned } from './node-internals.js';
import { recordRequest, recordUnrouted } from './record.js';
import { Inbound, type Step } from './request/inbound.js';
import { screenSender } from './request/sender.js';
import { preflightHeaders } from './response/cors.js';
import { describeExchange } from './response/head.js';
import { sendProblem } from './response/problem.js';
import { Reply, type ReplyOwner } from './response/reply.js';
import type { ResponseSink } from './response/sink.js';
import type { Services } from './services.js';

/** nginx's status for a caller who left before the answer. */
const CALLER_LEFT = 499;

/** An exchange that has its decision, and may go on to an upstream or to an app's handlers. */
export type AdmittedExchange = Exchange & { readonly decision: Decision; readonly reply: Reply };

/** An admitted exchange whose route has an upstream. */
export type ForwardableExchange = AdmittedExchange & {
  readonly decision: { readonly upstream: Upstream };
  readonly upgrade: Upgrade;
};

export type Onward = (exchange: AdmittedExchange) => void;

/** One request and its response, on their way through the gateway. Every host runs this one pipeline. */
export class Exchange implements ReplyOwner {
  readonly snapshot: Snapshot;
  readonly lease: Lease;
  readonly inbound: Inbound;
  /** Write the upstream's or the handler's response here. It is made with the decision. */
  reply: Reply | undefined;
  decision: Decision | undefined;
  /** The upstream that the request was sent to. */
  upstream: Upstream | undefined;
  /** Called once if the response ends before the upstream's does. */
  onAbandon: (() => void) | undefined;
  /** Set for a request that is forwarded, and for every request to the standalone proxy. */
  requestId: string | undefined;
  /** The caller sent `Expect: 100-continue`, and holds its body back until `sendContinue`. */
  expectsContinue = false;
  /** Known before the decision is, so that a body that cannot be read is counted on its route. */
  #routeId = NONE;
  #refusal: Refusal | undefined;
  #isAnswered = false;
  #isFinished = false;
  readonly #startedAt = performance.now();

  constructor(
    readonly services: Services,
    private readonly host: Host,
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    private readonly sink: ResponseSink,
  ) {
    this.snapshot = services.snapshot;
    this.lease = new Lease(services.memory, this.snapshot.config.limits);
    this.inbound = new Inbound(this);
    response.on('close', () => this.#finish(response.writableEnded ? response.statusCode : CALLER_LEFT));
  }

  get upgrade(): Upgrade | undefined {
    return this.inbound.upgrade;
  }

  /** Decides about the request and upgrades it. Then calls `onward`, unless it has answered the request itself. */
  admit(url: string, onward: Onward, attributes?: RequestView['attributes']): void {
    if (this.#isFinished) return;
    // A pipelined request waits its turn (RFC 9112 §9.3.2). Until then Node would not even tell if its caller left.
    if (this.response.socket === null) {
      onSocketAssigned(this.response, () => process.nextTick(() => this.admit(url, onward, attributes)));
      return;
    }
    this.#run(() => this.#decide(url, attributes), onward);
  }

  /** In an app, the request was upgraded for the handlers. This makes it ready for its upstream instead. */
  handOver(this: AdmittedExchange, onward: Onward): void {
    this.#run(() => this.inbound.redoFor(this.decision), onward);
  }

  isAdmitted(): this is AdmittedExchange {
    return this.reply !== undefined;
  }

  isForwardable(): this is ForwardableExchange {
    return this.decision?.upstream !== undefined && this.upgrade !== undefined;
  }

  /** Call it before reading the body. A request that is refused first never has to send one. */
  sendContinue(): void {
    if (this.expectsContinue) this.response.writeContinue();
    this.expectsContinue = false;
  }

  /** Ends the exchange with a 101 that someone else writes, and adds the gateway's headers to it. */
  switchProtocols(headers: ResponseHeaders): void {
    describeExchange(headers, this);
    this.onAbandon = undefined;
    this.#finish(101);
  }

  fail(error: unknown, direction: Direction): void {
    if (this.#isAnswered || this.response.destroyed) return;
    this.refuse(refusalOf(error, direction, this.#routeId, this.services));
  }

  /** Answers with a problem. If the answer has begun, cuts the connection: half a body must not pass for a whole. */
  refuse(refusal: Refusal): void {
    if (this.#isAnswered) return;
    this.#isAnswered = true;
    this.#refusal = refusal;
    this.reply?.close();
    this.#abandonUpstream();
    if (this.sink.hasBegun) this.response.destroy();
    else sendProblem(refusal, this, this.response, this.sink);
  }

  /** Runs a step of the request's way in. Whatever it throws becomes the answer. */
  #run(step: () => Step, onward: Onward): void {
    try {
      const pending = step();
      if (pending) pending.then(() => this.#goOn(onward)).catch((error) => this.fail(error, 'request'));
      else this.#goOn(onward);
    } catch (error) {
      this.fail(error, 'request');
    }
  }

  #goOn(onward: Onward): void {
    if (!this.#isAnswered && this.isAdmitted()) onward(this);
  }

  #decide(url: string, attributes: RequestView['attributes']): Step {
    const { request, snapshot } = this;
    const { method = 'GET', headers } = request;
    const sender = screenSender(request, snapshot.metadata.trust);
    const hasJson = declaresBody(headers) && isJson(headers['content-type']);
    const readJson = hasJson ? (route: Route) => this.#readJson(route) : undefined;
    const decided = admit(snapshot, { method, url, headers, sender, readJson, attributes });
    return decided instanceof Promise
      ? decided.then((decision) => this.#follow(decision))
      : this.#follow(decided);
  }

  async #readJson(route: Route): Promise<JsonDocument | undefined> {
    this.#routeId = route.id;
    return this.#isAnswered ? undefined : this.inbound.readForMetadata();
  }

  #follow(decision: Decision): Step {
    if (this.#isAnswered) return undefined;
    const { cors } = this.snapshot.config;
    const { headers } = this.request;
    this.decision = decision;
    this.reply = new Reply(this, decision, this.sink);
    this.#routeId = decision.route?.id ?? NONE;
    traceCaller(decision);
    if (this.#isPassedOver(decision)) return undefined;
    if (cors && decision.isPreflight) {
      this.#isAnswered = true;
      this.sink.head(204, undefined, preflightHeaders(cors, headers));
      this.sink.end();
      return undefined;
    }
    if (decision.refusal) throw decision.refusal;
    const newest = this.snapshot.versions?.catalogue.newest;
    return this.inbound.upgradeFor(decision, this.host === 'proxy' ? decision.upstream?.speaks : newest);
  }

  /** In an app, a request that no route matches is none of the gate's business. */
  #isPassedOver(decision: Decision | undefined): boolean {
    return this.host === 'app' && decision?.refusal?.code === 'no-route';
  }

  #abandonUpstream(): void {
    const { onAbandon } = this;
    this.onAbandon = undefined;
    onAbandon?.();
  }

  #finish(sentStatus: number): void {
    const { decision } = this;
    if (this.#isFinished) return;
    this.#isFinished = true;
    this.#isAnswered = true;
    this.#abandonUpstream();
    this.lease.end();
    const result = {
      route: this.#routeId,
      status: this.#refusal?.status ?? sentStatus,
      isUnanswered: sentStatus === CALLER_LEFT && !this.response.headersSent,
      refusal: this.#refusal,
      seconds: (performance.now() - this.#startedAt) / 1000,
      upgraded: this.inbound.changes,
      downgraded: this.reply?.changes ?? NO_CHANGES,
    };
    if (decision && this.#isPassedOver(decision)) recordUnrouted(this.services, decision, result);
    else recordRequest(this.services, this, result);
  }
}

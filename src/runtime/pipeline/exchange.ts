import type { IncomingMessage, ServerResponse } from 'node:http';
import { admit } from '../../core/decision/admit.js';
import type { Decision } from '../../core/decision/decision.js';
import type { Route } from '../../core/decision/routes.js';
import type { Host, Snapshot } from '../../core/decision/snapshot.js';
import { NO_CHANGES, type UpgradedHead } from '../../core/decision/upgraded-head.js';
import type { Upstream } from '../../core/decision/upstreams.js';
import type { RequestView } from '../../core/metadata/request-metadata.js';
import type { BodyProgram } from '../../core/shape/change-set.js';
import { isJson } from '../../core/shape/formats/table.js';
import type { JsonDocument } from '../../core/shape/json/document.js';
import type { Direction } from '../../core/shape/resource.js';
import type { BodyError } from '../../http/body-error.js';
import type { ResponseHeaders } from '../../http/headers.js';
import { declaresBody } from '../../http/headers.js';
import type { Refusal } from '../../http/refusal.js';
import { NONE } from '../telemetry/metrics.js';
import { NO_EFFECT } from './body/effect.js';
import { Lease } from './body/held-body.js';
import { reportUnmappedLinks, reportUnreshaped } from './body/unreshaped.js';
import { refusalOf } from './failures.js';
import { onSocketAssigned } from './node-internals.js';
import type { ExchangeWatcher } from './observer.js';
import { recordDecision, recordRequest, recordUnrouted } from './record.js';
import { Inbound, type Step } from './request/inbound.js';
import { identifySender } from './request/sender.js';
import { preflightHeaders } from './response/cors.js';
import { addGatewayHeaders } from './response/head.js';
import { sendProblem } from './response/problem.js';
import { Reply, type ReplyOwner } from './response/reply.js';
import type { Sink } from './response/sink.js';
import type { Services } from './services.js';

/** The status recorded when the caller disconnects before the response has ended. The number is nginx's. */
const CLIENT_CLOSED_REQUEST = 499;

/** An exchange that has its decision, and may go on to an upstream or to an app's handlers. */
export type AdmittedExchange = Exchange & { readonly decision: Decision; readonly reply: Reply };

/** An admitted exchange whose route has an upstream. */
export type ForwardableExchange = AdmittedExchange & {
  readonly decision: { readonly upstream: Upstream };
  readonly upgrade: UpgradedHead;
};

export type OnAdmitted = (exchange: AdmittedExchange) => void;

/** One request and its response, on their way through the gateway. Every host runs this one pipeline. */
export class Exchange implements ReplyOwner {
  readonly snapshot: Snapshot;
  readonly lease: Lease;
  readonly inbound: Inbound;
  /** Where the upstream's or the handler's response is written. It is created with the decision. */
  reply: Reply | undefined;
  decision: Decision | undefined;
  /** The upstream that the request was sent to. */
  upstream: Upstream | undefined;
  /** Cancels the upstream request. Called once, if the caller's response ends before the upstream's does. */
  onAbandon: (() => void) | undefined;
  /** Set for a request that is forwarded, and for every request to the standalone proxy. */
  requestId: string | undefined;
  /** The caller sent `Expect: 100-continue`, and holds its body back until `sendContinue`. */
  expectsContinue = false;
  /** Undefined unless an observer has asked to watch this exchange. */
  watchers: ExchangeWatcher[] | undefined;
  /** Set before the decision is made, so that a request which never gets one is still counted on its route. */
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
    private readonly sink: Sink & { readonly hasBegun: boolean },
  ) {
    this.snapshot = services.snapshot;
    this.lease = new Lease(services.memory, this.snapshot.config.limits);
    this.inbound = new Inbound(this);
    response.on('close', () =>
      this.#finish(response.writableEnded ? response.statusCode : CLIENT_CLOSED_REQUEST),
    );
  }

  get upgrade(): UpgradedHead | undefined {
    return this.inbound.upgrade;
  }

  /**
   * Makes the decision and upgrades the request. Then calls `onAdmitted`, unless the gateway has answered it itself.
   */
  admit(url: string, onAdmitted: OnAdmitted, attributes?: RequestView['attributes']): void {
    if (this.#isFinished) return;
    // A pipelined request waits for the response before it (RFC 9112 §9.3.2). Until then, Node would not report that
    // its caller has disconnected.
    if (this.response.socket === null) {
      onSocketAssigned(this.response, () => process.nextTick(() => this.admit(url, onAdmitted, attributes)));
      return;
    }
    this.#run(() => this.#decide(url, attributes), onAdmitted);
  }

  /** Like `admit`, for a request that the gateway has made itself, and whose decision it already has. */
  follow(decision: Decision, onAdmitted: OnAdmitted): void {
    this.#run(() => this.#applyDecision(decision), onAdmitted);
  }

  /** In an app, `admit` upgrades the request for the handlers. This upgrades it for its upstream instead. */
  prepareForUpstream(this: AdmittedExchange, onAdmitted: OnAdmitted): void {
    if (this.watchers) for (const watcher of this.watchers) watcher.onResumed?.();
    this.#run(() => this.inbound.upgradeForUpstream(this.decision), onAdmitted);
  }

  isAdmitted(): this is AdmittedExchange {
    return this.reply !== undefined;
  }

  isForwardable(): this is ForwardableExchange {
    return this.decision?.upstream !== undefined && this.upgrade !== undefined;
  }

  /**
   * Sends `100 Continue` if the caller waits for it. Call this just before reading the body, so that a caller who is
   * refused earlier never has to upload it.
   */
  sendContinue(): void {
    if (this.expectsContinue) this.response.writeContinue();
    this.expectsContinue = false;
  }

  /** Records the exchange as a 101, and adds the gateway's headers to `headers`. The tunnel writes the response. */
  switchProtocols(headers: ResponseHeaders): void {
    addGatewayHeaders(headers, this);
    this.onAbandon = undefined;
    this.#finish(101);
  }

  onWaiting(route: Route): void {
    this.#routeId = route.id;
  }

  onLinksUnmapped(error: BodyError): void {
    reportUnmappedLinks(this.services, this.#routeId, error);
  }

  onUnreshaped(program: BodyProgram, direction: Direction, contentType: string | undefined): void {
    reportUnreshaped(this.services, this.#routeId, program, direction, contentType);
  }

  fail(error: unknown, direction: Direction): void {
    if (this.#isAnswered || this.response.destroyed) return;
    this.refuse(refusalOf(error, direction, this.#routeId, this.services));
  }

  /**
   * Answers with a problem document. If the response has begun, destroys the connection instead, so that the caller
   * cannot mistake a partial body for a complete one.
   */
  refuse(refusal: Refusal): void {
    if (this.#isAnswered) return;
    this.#isAnswered = true;
    this.#refusal = refusal;
    this.reply?.close();
    this.#abandonUpstream();
    if (this.sink.hasBegun) this.response.destroy();
    else sendProblem(refusal, this, this.response, this.sink);
  }

  /** Runs a request step and then `onAdmitted`. An error from either becomes the response. */
  #run(step: () => Step, onAdmitted: OnAdmitted): void {
    try {
      const pending = step();
      if (pending)
        pending.then(() => this.#proceed(onAdmitted)).catch((error) => this.fail(error, 'request'));
      else this.#proceed(onAdmitted);
    } catch (error) {
      this.fail(error, 'request');
    }
  }

  #proceed(onAdmitted: OnAdmitted): void {
    if (this.#isAnswered || !this.isAdmitted()) return;
    if (this.watchers) for (const watcher of this.watchers) watcher.onUpgraded?.();
    onAdmitted(this);
  }

  #decide(url: string, attributes: RequestView['attributes']): Step {
    const { request, snapshot } = this;
    const { method = 'GET', headers } = request;
    const sender = identifySender(request, snapshot.metadata.trust);
    const hasJson = declaresBody(headers) && isJson(headers['content-type']);
    const readJson = hasJson ? () => this.#readJson() : undefined;
    const decided = admit(snapshot, { method, url, headers, sender, readJson, attributes, waiter: this });
    return decided instanceof Promise
      ? decided.then((decision) => this.#applyDecision(decision))
      : this.#applyDecision(decided);
  }

  async #readJson(): Promise<JsonDocument | undefined> {
    return this.#isAnswered ? undefined : this.inbound.readForMetadata();
  }

  #applyDecision(decision: Decision): Step {
    if (this.#isAnswered) return undefined;
    const { cors } = this.snapshot.config;
    const { headers } = this.request;
    this.decision = decision;
    this.reply = new Reply(this, decision, this.sink);
    this.#routeId = decision.route?.id ?? NONE;
    recordDecision(this.services, decision);
    if (this.#isUnrouted(decision)) return undefined;
    if (cors && decision.isPreflight) {
      this.#isAnswered = true;
      this.sink.head(204, undefined, preflightHeaders(cors, headers));
      this.sink.end();
      return undefined;
    }
    if (decision.refusal) throw decision.refusal;
    for (const observer of this.services.observers) {
      const watcher = observer.watch?.(this, decision);
      if (watcher) this.watchers = [...(this.watchers ?? []), watcher];
    }
    const newest = this.snapshot.versions?.catalogue.newest;
    return this.inbound.upgradeFor(decision, this.host === 'proxy' ? decision.upstream?.speaks : newest);
  }

  /** In an app, a request that no route matches goes on to the handlers unchanged. */
  #isUnrouted(decision: Decision | undefined): boolean {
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
      isUnanswered: sentStatus === CLIENT_CLOSED_REQUEST && !this.response.headersSent,
      refusal: this.#refusal,
      seconds: (performance.now() - this.#startedAt) / 1000,
      upgraded: this.inbound.changes,
      downgraded: this.reply?.changes ?? NO_CHANGES,
      requestBody: this.inbound.bodyEffect,
      responseBody: this.reply?.bodyEffect ?? NO_EFFECT,
      events: this.reply?.events,
    };
    if (decision && this.#isUnrouted(decision)) recordUnrouted(this.services, decision, result);
    else recordRequest(this.services, this, result);
    if (this.watchers) for (const watcher of this.watchers) watcher.onEnd?.(result);
  }
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import { Decision } from '../decision/decision.js';
import type { Host, Snapshot } from '../decision/snapshot.js';
import type { Upgrade } from '../decision/upgrade.js';
import type { Upstream } from '../decision/upstreams.js';
import type { ResponseHeaders } from '../http/headers.js';
import type { Refusal } from '../http/refusal.js';
import type { RequestView } from '../metadata/reading.js';
import type { Direction } from '../shape/resource.js';
import { NONE } from '../telemetry/metrics.js';
import { traceCaller } from '../telemetry/traces.js';
import { account, accountUnrouted } from './account.js';
import { preflightHeaders } from './cors.js';
import { refusalOf } from './failures.js';
import { Lease } from './held-body.js';
import { Inbound, type Step } from './inbound.js';
import { sendProblem } from './problem.js';
import { Reply, type ReplyOwner } from './reply.js';
import { dropUnforwardable } from './request-head.js';
import { viewOf } from './request-view.js';
import { describeExchange } from './response-head.js';
import type { Services } from './services.js';
import type { ResponseSink } from './sink.js';

/** nginx's status for a caller who left before the answer. */
const CALLER_LEFT = 499;

type Onward = (exchange: Exchange) => void;

/** One request and its response, on their way through the gateway. Every host runs this one pipeline. */
export class Exchange implements ReplyOwner {
  readonly snapshot: Snapshot;
  readonly lease: Lease;
  readonly inbound: Inbound;
  /** Write the upstream's or the handler's response here. */
  readonly reply: Reply;
  decision: Decision | undefined;
  /** The upstream that the request was sent to. */
  upstream: Upstream | undefined;
  /** Called once if the response ends before the upstream's does. */
  onAbandon: (() => void) | undefined;
  /** Set for a request that is forwarded, and for every request to the standalone proxy. */
  requestId: string | undefined;
  /** The caller sent `Expect: 100-continue`, and holds its body back until `invite`. */
  awaitsInvitation = false;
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
    this.reply = new Reply(this, sink);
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
      this.response.once('socket', () => process.nextTick(() => this.admit(url, onward, attributes)));
      return;
    }
    this.#run(
      () => this.#decide(viewOf(this.request, url, this.snapshot.metadata.trust, attributes)),
      onward,
    );
  }

  /** In an app, the request was upgraded for the handlers. This makes it ready for its upstream instead. */
  handOver(onward: Onward): void {
    this.#run(() => this.inbound.redoFor(this.decision as Decision), onward);
  }

  /** Call it before reading the body. A request that is refused first never has to send one. */
  invite(): void {
    if (this.awaitsInvitation) this.response.writeContinue();
    this.awaitsInvitation = false;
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
    this.reply.close();
    this.#abandonUpstream();
    if (this.sink.hasBegun) this.response.destroy();
    else sendProblem(refusal, this, this.response, this.sink);
  }

  /** Runs a step of the request's way in. Whatever it throws becomes the answer. */
  #run(step: () => Step, onward: Onward): void {
    try {
      const pending = step();
      if (pending)
        pending.then(() => this.#isAnswered || onward(this)).catch((error) => this.fail(error, 'request'));
      else if (!this.#isAnswered) onward(this);
    } catch (error) {
      this.fail(error, 'request');
    }
  }

  #decide(view: RequestView): Step {
    const decision = new Decision(this.snapshot, view);
    this.#routeId = decision.route?.id ?? NONE;
    // The token comes first: its claims may make the body needless.
    if (decision.reading.needsToken) return this.#decideWithToken(view);
    return decision.reading.needsBody && decision.route ? this.#decideWithBody(view) : this.#follow(decision);
  }

  async #decideWithToken(view: RequestView): Promise<void> {
    view.claims = await this.snapshot.metadata.tokens?.verify(view.headers);
    if (!this.#isAnswered) await this.#decide(view);
  }

  async #decideWithBody(view: RequestView): Promise<void> {
    view.body = await this.inbound.readForMetadata();
    await this.#decide(view);
  }

  #follow(decision: Decision): Step {
    const { cors } = this.snapshot.config;
    const { headers } = this.request;
    this.decision = decision;
    this.#routeId = decision.route?.id ?? NONE;
    traceCaller(decision);
    dropUnforwardable(headers);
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
    const ending = {
      route: this.#routeId,
      status: this.#refusal?.status ?? sentStatus,
      isUnanswered: sentStatus === CALLER_LEFT && !this.response.headersSent,
      refusal: this.#refusal,
      seconds: (performance.now() - this.#startedAt) / 1000,
      upgraded: this.inbound.changes,
      downgraded: this.reply.changes,
    };
    if (decision && this.#isPassedOver(decision)) accountUnrouted(this.services, decision, ending);
    else account(this.services, this, ending);
  }
}

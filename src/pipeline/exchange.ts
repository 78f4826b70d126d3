import type { IncomingMessage, ServerResponse } from 'node:http';
import { Decision } from '../decision/decision.js';
import type { Host, Snapshot } from '../decision/snapshot.js';
import type { Upstream } from '../decision/upstreams.js';
import { declaresBody } from '../http/headers.js';
import { formatOf } from '../http/media-type.js';
import { Refusal } from '../http/refusal.js';
import { parseTarget } from '../http/target.js';
import type { RequestView } from '../metadata/reading.js';
import type { BodyProgram, Plan } from '../shape/change-set.js';
import { NONE } from '../telemetry/metrics.js';
import type { Version } from '../versions/version.js';
import { refusalOf } from './failures.js';
import { BodyError, Lease } from './held-body.js';
import { sendProblem } from './problem.js';
import { Reply, type ReplyOwner } from './reply.js';
import { RequestBody } from './request-body.js';
import { dropUnforwardable, upgradeHeaders } from './request-head.js';
import type { Services } from './services.js';
import type { ResponseSink } from './sink.js';

/** nginx's status for a caller who left before the answer. */
const CALLER_LEFT = 499;

/** A step gives a promise only when it has to wait, so that most requests never make one. */
type Step = Promise<void> | undefined;

/** One request and its response, on their way through the gateway. Every host runs this one pipeline. */
export class Exchange implements ReplyOwner {
  readonly snapshot: Snapshot;
  readonly lease: Lease;
  /** Write the upstream's or the handler's response here. */
  readonly reply: Reply;
  decision: Decision | undefined;
  plan: Plan | undefined;
  body: RequestBody | undefined;
  /** The upstream that the request was sent to. */
  upstream: Upstream | undefined;
  /** Called once if the response ends before the upstream's does. */
  onAbandon: (() => void) | undefined;
  /** Known before the decision is, so that a body that cannot be read is counted on its route. */
  #routeId = NONE;
  #refusal: Refusal | undefined;
  #isOver = false;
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
    this.reply = new Reply(this, sink);
    response.on('close', () => this.#finish());
  }

  /** Decides about the request and upgrades it. Then calls `onward`, unless it has answered the request itself. */
  admit(url: string, onward: (exchange: Exchange) => void): void {
    this.run(() => this.#decide(url), onward);
  }

  /** Runs a step of the request's way in. Whatever it throws becomes the answer. */
  run(step: () => Step, onward: (exchange: Exchange) => void): void {
    try {
      const pending = step();
      if (!pending) onward(this);
      else pending.then(() => this.#isOver || onward(this)).catch((error) => this.#fail(error, 'request'));
    } catch (error) {
      this.#fail(error, 'request');
    }
  }

  failResponse(error: unknown): void {
    this.#fail(error, 'response');
  }

  /** Answers with a problem. If the answer has begun, cuts the connection: half a body must not pass for a whole. */
  refuse(refusal: Refusal): void {
    if (this.#isOver || this.#refusal) return;
    this.#refusal = refusal;
    this.reply.close();
    this.#abandonUpstream();
    if (this.sink.hasBegun) this.response.destroy();
    else sendProblem(refusal, this.decision, this.response, this.sink);
  }

  #decide(url: string): Step {
    const { method = 'GET', headers, socket } = this.request;
    const target = parseTarget(url);
    if (!target)
      throw new Refusal('invalid-path', 'The path has a dot segment or a fragment, or is no path.');
    const hasJson = declaresBody(headers) && formatOf(headers['content-type']) === 'json';
    const address = socket.remoteAddress?.replace(/^::ffff:/, '') ?? 'unknown';
    const view: RequestView = { method, target, headers, address, body: hasJson ? 'unread' : undefined };
    const decision = new Decision(this.snapshot, view);
    this.#routeId = decision.route?.id ?? NONE;
    return decision.reading.needsBody && decision.route ? this.#decideWithBody(view) : this.#follow(decision);
  }

  async #decideWithBody(view: RequestView): Promise<void> {
    this.body = await RequestBody.read(this.request, this.lease);
    view.body = await this.body.document().catch((error) => {
      // A body that is only searched for metadata is the upstream's to judge.
      if (error instanceof BodyError && error.reason === 'invalid') return undefined;
      throw error;
    });
    await this.#follow(new Decision(this.snapshot, view));
  }

  #follow(decision: Decision): Step {
    this.decision = decision;
    if (decision.refusal && (decision.route || this.host === 'proxy')) throw decision.refusal;
    dropUnforwardable(this.request.headers);
    if (!decision.route) return undefined;
    const newest = this.snapshot.versions?.catalogue.newest;
    return this.#upgrade(decision, this.host === 'proxy' ? decision.upstream?.speaks : newest);
  }

  #upgrade(decision: Decision, speaks: Version | undefined): Step {
    const plan = decision.planFor(speaks);
    if (plan instanceof Refusal) throw plan;
    this.plan = plan;
    const { headers } = this.request;
    upgradeHeaders(headers, decision, speaks, plan);
    const hasBodyToUpgrade = plan?.request && declaresBody(headers) && formatOf(headers['content-type']);
    return hasBodyToUpgrade ? this.#upgradeBody(plan.request as BodyProgram) : undefined;
  }

  async #upgradeBody(program: BodyProgram): Promise<void> {
    this.body ??= await RequestBody.read(this.request, this.lease);
    await this.body.upgrade(program);
    this.services.metrics.countChanges(program.changes, 'request');
  }

  #fail(error: unknown, direction: 'request' | 'response'): void {
    if (this.#isOver || this.response.destroyed) return;
    this.refuse(refusalOf(error, direction, this.#routeId, this.services));
  }

  #abandonUpstream(): void {
    const { onAbandon } = this;
    this.onAbandon = undefined;
    onAbandon?.();
  }

  #finish(): void {
    this.#isOver = true;
    this.#abandonUpstream();
    this.lease.end();
    const { response, decision } = this;
    // In an app, a request that no route matches is none of the gate's business.
    if (this.host === 'app' && decision && !decision.route) return;
    const status = this.#refusal?.status ?? (response.writableEnded ? response.statusCode : CALLER_LEFT);
    const seconds = (performance.now() - this.#startedAt) / 1000;
    this.services.metrics.countRequest(decision, this.#routeId, this.upstream?.name ?? NONE, status, seconds);
  }
}

import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { admit } from '../../core/decision/admit.js';
import type { Decision } from '../../core/decision/decision.js';
import type { Route } from '../../core/decision/routes.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { NO_CHANGES, UpgradedHead } from '../../core/decision/upgraded-head.js';
import type { Upstream } from '../../core/decision/upstreams.js';
import { headerText, type RequestHeaders } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import { assignRequestId } from '../../http/request-id.js';
import { NO_EFFECT } from '../../runtime/pipeline/body/effect.js';
import { refusalOf } from '../../runtime/pipeline/failures.js';
import { recordDecision, recordRequest } from '../../runtime/pipeline/record.js';
import { downgradeHead } from '../../runtime/pipeline/response/downgrade-head.js';
import { takeEvents } from '../../runtime/pipeline/response/events-header.js';
import { addGatewayHeaders } from '../../runtime/pipeline/response/head.js';
import type { Services } from '../../runtime/pipeline/services.js';
import { NONE } from '../../runtime/telemetry/metrics.js';
import { addForwardingHeaders } from '../../runtime/upstream/forwarding-headers.js';
import { Deadline } from './deadline.js';
import { metadataOf, ResponseMetadata } from './metadata.js';
import { type GrpcStatus, statusIn, trailersOf } from './status.js';

/** Where an admitted call goes. */
export interface CallTarget {
  readonly upstream: Upstream;
  /** The method's path, without the upstream's base path. */
  readonly path: string;
}

/** The caller's side of one gRPC call. It is the counterpart of `Exchange` for HTTP. */
export class GrpcCall {
  readonly snapshot: Snapshot;
  /** The caller's metadata. `admit` edits it in place into what the upstream gets. */
  readonly metadata: RequestHeaders;
  readonly requestId: string;
  decision: Decision | undefined;
  upgrade: UpgradedHead | undefined;
  upstream: Upstream | undefined;
  deadline: Deadline | undefined;
  /** The call has ended, and nothing more can be sent to the caller. */
  isFinished = false;
  /** Called once, when the call ends. */
  onFinish: (() => void) | undefined;
  #routeId = NONE;
  #trailers: RequestHeaders = {};
  #refusal: Refusal | undefined;
  #downgraded = NO_CHANGES;
  #events: readonly string[] | undefined;
  readonly #startedAt = performance.now();

  constructor(
    readonly services: Services,
    readonly stream: ServerHttp2Stream,
    private readonly head: IncomingHttpHeaders,
    private readonly lines: readonly string[],
  ) {
    this.snapshot = services.snapshot;
    this.metadata = metadataOf(head, lines);
    this.requestId = assignRequestId(this.metadata);
    // Listen for `aborted` too: Node emits `end` even on a cancelled stream, and `aborted` comes before it.
    const onCancelled = (): void => this.#finish(this.deadline?.isDue ? 'DEADLINE_EXCEEDED' : 'CANCELLED');
    stream.once('aborted', onCancelled).once('close', onCancelled);
  }

  /** Decides about the call and makes its metadata ready for the upstream. Rejects with a Refusal. */
  async admit(socket: Socket): Promise<CallTarget> {
    const { snapshot, metadata, head } = this;
    if (this.lines.reduce((size, text) => size + text.length, 0) > snapshot.config.limits.head)
      throw new Refusal('head-too-large', "The call's metadata is too large.");
    this.#startDeadline();
    const sender = snapshot.metadata.trust.proxies.senderOf(socket);
    metadata.host = head[':authority'] ?? head.host;
    const decision = await admit(snapshot, {
      method: 'POST',
      url: head[':path'] ?? '',
      headers: metadata,
      sender,
      waiter: this,
    });
    this.decision = decision;
    this.#routeId = decision.route?.id ?? NONE;
    recordDecision(this.services, decision);
    if (decision.refusal) throw decision.refusal;
    const { upstream } = decision;
    // Loading a config for the proxy makes sure that every route has an upstream.
    if (!upstream) throw new Error('the route has no upstream');
    const upgrade = new UpgradedHead(decision, upstream.speaks, metadata);
    this.upgrade = upgrade;
    addForwardingHeaders(metadata, {
      sender,
      isEncrypted: 'encrypted' in socket,
      host: headerText(metadata, 'host'),
      httpVersion: '2',
    });
    return { upstream, path: upgrade.forward(metadata) };
  }

  onWaiting(route: Route): void {
    this.#routeId = route.id;
  }

  /** Sends the initial metadata. Messages are then written to `stream`. */
  begin(metadata: RequestHeaders): void {
    this.stream.respond(this.#headOf(metadata), { waitForTrailers: true });
    this.stream.once('wantTrailers', () =>
      this.guard(() => {
        this.stream.sendTrailers(this.#trailers);
        this.#closeIfStillSending();
      }),
    );
  }

  /** Ends the call with these trailers. If `begin` was not called, this is a trailers-only response. */
  end(trailers: RequestHeaders): void {
    if (this.isFinished) return;
    if (this.stream.headersSent) {
      this.#events = takeEvents(new ResponseMetadata(trailers), this.#events);
      this.#trailers = trailers;
      this.stream.end();
    } else {
      this.stream.respond(this.#headOf(trailers), { endStream: true });
      this.#closeIfStillSending();
    }
    this.#finish(statusIn(trailers));
  }

  /** Tells the caller that the call was not processed, so that it may send it again (RFC 9113 §8.7). */
  refuseStream(): void {
    this.#finish('UNAVAILABLE');
    this.stream.close(constants.NGHTTP2_REFUSED_STREAM);
  }

  /** Ends the call with the gRPC status for `error`, or resets the stream if that fails. It never throws. */
  fail(error: unknown): void {
    try {
      if (this.isFinished) throw error;
      this.#refusal = refusalOf(error, 'request', this.#routeId, this.services);
      this.end(trailersOf(this.#refusal));
    } catch (cause) {
      this.#finish('INTERNAL');
      this.stream.destroy(cause as Error);
    }
  }

  /** Runs `step`, and fails the call if it throws. Use it in event listeners, where a throw would end the process. */
  guard(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.fail(error);
    }
  }

  #startDeadline(): void {
    const timeout = headerText(this.metadata, 'grpc-timeout');
    if (timeout === undefined) return;
    this.deadline = new Deadline(timeout, () =>
      this.fail(new Refusal('upstream-timeout', "The call's deadline has passed.")),
    );
  }

  #headOf(metadata: RequestHeaders): IncomingHttpHeaders {
    const headers = new ResponseMetadata(metadata);
    this.#events = takeEvents(headers);
    if (this.decision && this.upgrade && !this.#refusal)
      this.#downgraded = downgradeHead({ status: 200, headers }, this.decision, this.upgrade);
    addGatewayHeaders(headers, this);
    return { 'content-type': 'application/grpc', ...metadata };
  }

  /**
   * Closes the stream if the caller is still sending (RFC 9113 §8.1). It waits a turn, because Node sends trailers a
   * turn late.
   */
  #closeIfStillSending(): void {
    const { stream } = this;
    setImmediate(() => {
      if (!stream.destroyed && !stream.state.remoteClose) stream.close();
    });
  }

  #finish(status: GrpcStatus): void {
    if (this.isFinished) return;
    this.isFinished = true;
    this.deadline?.clear();
    this.stream.unpipe().resume();
    this.onFinish?.();
    this.#record(status);
  }

  #record(status: GrpcStatus): void {
    recordRequest(this.services, this, {
      route: this.#routeId,
      status,
      isUnanswered: status === 'CANCELLED' && !this.stream.headersSent,
      refusal: this.#refusal,
      seconds: (performance.now() - this.#startedAt) / 1000,
      upgraded: this.upgrade?.changes ?? NO_CHANGES,
      downgraded: this.#downgraded,
      requestBody: NO_EFFECT,
      responseBody: NO_EFFECT,
      events: this.#events,
    });
  }
}

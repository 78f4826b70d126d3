import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { Decision } from '../../decision/decision.js';
import type { Snapshot } from '../../decision/snapshot.js';
import { NO_CHANGES, Upgrade } from '../../decision/upgrade.js';
import type { Upstream } from '../../decision/upstreams.js';
import { headerText, type RequestHeaders } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import { requireTarget } from '../../http/target.js';
import type { RequestView } from '../../metadata/reading.js';
import { account } from '../../pipeline/account.js';
import { downgradeHead } from '../../pipeline/downgrade-head.js';
import { refusalOf } from '../../pipeline/failures.js';
import { dropUnforwardable } from '../../pipeline/request-head.js';
import { describeExchange } from '../../pipeline/response-head.js';
import type { Services } from '../../pipeline/services.js';
import { NONE } from '../../telemetry/metrics.js';
import { traceCaller } from '../../telemetry/traces.js';
import { assignRequestId, describeHop } from '../forwarding-headers.js';
import { Deadline } from './deadline.js';
import { metadataOf, ResponseMetadata } from './metadata.js';
import { type GrpcStatus, statusIn, trailersOf } from './status.js';

/** One gRPC call, as its caller sees it: what `Exchange` is to HTTP. */
export class Call {
  readonly snapshot: Snapshot;
  /** Edited, on the way, into what the upstream gets. */
  readonly metadata: RequestHeaders;
  readonly requestId: string;
  decision: Decision | undefined;
  upgrade: Upgrade | undefined;
  upstream: Upstream | undefined;
  deadline: Deadline | undefined;
  /** Nothing more can be said to the caller. */
  isOver = false;
  /** Called once, when the call is over. */
  onOver: (() => void) | undefined;
  #trailers: RequestHeaders = {};
  #refusal: Refusal | undefined;
  #undone = NO_CHANGES;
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
    // `aborted` comes before the `end` that Node gives even a cancelled stream.
    const onLeft = (): void => this.#finish(this.deadline?.isDue ? 'DEADLINE_EXCEEDED' : 'CANCELLED');
    stream.once('aborted', onLeft).once('close', onLeft);
  }

  /** Decides about the call and makes its metadata ready for the upstream. Rejects with a Refusal. */
  async admit(socket: Socket): Promise<void> {
    const { snapshot, metadata } = this;
    if (this.lines.reduce((size, text) => size + text.length, 0) > snapshot.config.limits.head)
      throw new Refusal('head-too-large', "The call's metadata is too large.");
    this.#startDeadline();
    const peer = snapshot.metadata.trust.proxies.peerOf(socket);
    const view = this.#viewFrom(
      peer.isTrusted,
      snapshot.metadata.trust.proxies.clientAddress(peer, metadata),
    );
    let decision = new Decision(snapshot, view);
    if (decision.reading.needsToken) {
      view.claims = await snapshot.metadata.tokens?.verify(metadata);
      decision = new Decision(snapshot, view);
    }
    this.decision = decision;
    traceCaller(decision);
    if (decision.refusal) throw decision.refusal;
    dropUnforwardable(metadata);
    this.upgrade = new Upgrade(decision, decision.upstream?.speaks, metadata);
    describeHop(metadata, {
      peerAddress: peer.address,
      isPeerTrusted: peer.isTrusted,
      isEncrypted: 'encrypted' in socket,
      host: headerText(metadata, 'host'),
      httpVersion: '2',
    });
  }

  /** Sends the initial metadata. Messages are then written to `stream`. */
  begin(metadata: RequestHeaders): void {
    this.stream.respond(this.#headOf(metadata), { waitForTrailers: true });
    this.stream.once('wantTrailers', () =>
      this.guard(() => {
        this.stream.sendTrailers(this.#trailers);
        this.#stopCaller();
      }),
    );
  }

  /** Without `begin`, this is a trailers-only response. */
  end(trailers: RequestHeaders): void {
    if (this.isOver) return;
    if (this.stream.headersSent) {
      this.#trailers = trailers;
      this.stream.end();
    } else {
      this.stream.respond(this.#headOf(trailers), { endStream: true });
      this.#stopCaller();
    }
    this.#finish(statusIn(trailers));
  }

  /** Tells the caller that the call was not processed, so that it may send it again (RFC 9113 §8.7). */
  turnBack(): void {
    this.#finish('UNAVAILABLE');
    this.stream.close(constants.NGHTTP2_REFUSED_STREAM);
  }

  /** Never throws. */
  fail(error: unknown): void {
    try {
      if (this.isOver) throw error;
      this.#refusal = refusalOf(error, 'request', this.decision?.route?.id ?? NONE, this.services);
      this.end(trailersOf(this.#refusal));
    } catch (cause) {
      this.#finish('INTERNAL');
      this.stream.destroy(cause as Error);
    }
  }

  /** Runs a step from an event, where a throw would end the process. */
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

  #viewFrom(isPeerTrusted: boolean, address: string): RequestView {
    const { head, metadata: headers } = this;
    headers.host = head[':authority'] ?? head.host;
    if (!isPeerTrusted) this.snapshot.metadata.trust.strip(headers);
    const target = requireTarget(head[':path'] ?? '');
    return {
      method: 'POST',
      target,
      headers,
      address,
      isPeerTrusted,
      body: undefined,
      claims: undefined,
      attributes: undefined,
    };
  }

  #headOf(metadata: RequestHeaders): IncomingHttpHeaders {
    const headers = new ResponseMetadata(metadata);
    if (this.decision && this.upgrade && !this.#refusal)
      this.#undone = downgradeHead({ status: 200, headers }, this.decision, this.upgrade);
    describeExchange(headers, this);
    return { 'content-type': 'application/grpc', ...metadata };
  }

  /** Frees the stream of a caller who is still sending (RFC 9113 §8.1). Node sends trailers a turn late. */
  #stopCaller(): void {
    const { stream } = this;
    setImmediate(() => {
      if (!stream.destroyed && !stream.state.remoteClose) stream.close();
    });
  }

  #finish(status: GrpcStatus): void {
    if (this.isOver) return;
    this.isOver = true;
    this.deadline?.clear();
    this.stream.unpipe().resume();
    this.onOver?.();
    this.#account(status);
  }

  #account(status: GrpcStatus): void {
    account(this.services, this, {
      route: this.decision?.route?.id ?? NONE,
      status,
      isUnanswered: status === 'CANCELLED' && !this.stream.headersSent,
      refusal: this.#refusal,
      seconds: (performance.now() - this.#startedAt) / 1000,
      upgraded: this.upgrade?.changes ?? NO_CHANGES,
      downgraded: this.#undone,
    });
  }
}

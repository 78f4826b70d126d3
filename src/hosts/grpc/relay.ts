import {
  type ClientHttp2Stream,
  constants,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
} from 'node:http2';
import type { Upstream } from '../../core/decision/upstreams.js';
import { Refusal } from '../../http/refusal.js';
import { withRawHeaders } from '../../runtime/pipeline/node-internals.js';
import type { Peer } from '../../runtime/upstream/peer.js';
import type { Balancer, Pools } from '../../runtime/upstream/pools.js';
import { upstreamFailure } from '../../runtime/upstream/upstream-failure.js';
import type { CallTarget, GrpcCall } from './call.js';
import { Channel } from './channel.js';
import { isGrpc, metadataOf } from './metadata.js';

/** Carries an admitted call to its upstream, and the answer back. Messages pass as bytes. */
export class Relay {
  readonly #upstream: Upstream;
  readonly #balancer: Balancer;
  readonly #cancel = new AbortController();
  #peer: Peer;
  #stream: ClientHttp2Stream | undefined;

  constructor(
    private readonly call: GrpcCall,
    private readonly target: CallTarget,
    pools: Pools,
  ) {
    this.#upstream = target.upstream;
    this.#balancer = pools.of(this.#upstream);
    this.#peer = this.#balancer.pick();
    call.upstream = this.#upstream;
    call.onFinish = () => this.#cancelUpstream();
  }

  async start(): Promise<void> {
    const { call } = this;
    const stream = await this.#open([]);
    if (!stream || call.isFinished) return;
    this.#stream = stream;
    stream.once(
      'response',
      withRawHeaders((lines, head: IncomingHttpHeaders, flags: number) =>
        call.guard(() => this.#onHead(stream, head, flags, lines)),
      ),
    );
    stream.once(
      'trailers',
      withRawHeaders((lines, trailers: IncomingHttpHeaders) =>
        call.guard(() => this.#onTrailers(stream, trailers, lines)),
      ),
    );
    for (const event of ['error', 'end', 'close'])
      stream.once(event, (error?: Error) => call.guard(() => this.#onUpstreamEnd(stream, error)));
    call.stream.pipe(stream);
  }

  async #open(tried: readonly Peer[]): Promise<ClientHttp2Stream | undefined> {
    const peer = this.#peer;
    try {
      const channel = Channel.of(peer, this.#upstream.config.connectTimeout);
      return await channel.open(() => this.#head(), this.#cancel.signal);
    } catch (error) {
      // Node throws a TypeError at metadata that it will not send, which is no fault of the peer.
      if (error instanceof TypeError)
        throw new Refusal('invalid-request', "The call's metadata cannot be sent on.");
      if (error !== this.#cancel.signal.reason && !(error instanceof Refusal)) peer.failed(false);
      if (this.call.isFinished) return undefined;
      const other = this.#balancer.pickExcept([...tried, peer]);
      if (!other) throw error instanceof Refusal ? error : this.#failure(error as Error);
      this.#peer = other;
      return this.#open([...tried, peer]);
    }
  }

  #head(): OutgoingHttpHeaders {
    const { metadata, deadline } = this.call;
    const { host, 'proxy-authorization': _forThisHop, ...sent } = metadata;
    return {
      ...sent,
      ...(deadline && { 'grpc-timeout': deadline.remaining }),
      ':method': 'POST',
      ':authority': (this.#upstream.config.preserveHost && host) || this.#peer.host,
      ':path': this.#peer.basePath + this.target.path,
      te: 'trailers',
    };
  }

  #onHead(stream: ClientHttp2Stream, head: IncomingHttpHeaders, flags: number, lines: string[]): void {
    const { call } = this;
    if (call.isFinished) return;
    this.#peer.succeeded();
    const isLast = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0;
    const isAnswer = isLast ? 'grpc-status' in head : Number(head[':status']) === 200 && isGrpc(head);
    if (!isAnswer) throw this.#failure(new Error(`the answer, with status ${head[':status']}, is not gRPC`));
    if (isLast) call.end(metadataOf(head, lines));
    else {
      call.begin(metadataOf(head, lines));
      stream.pipe(call.stream, { end: false });
    }
  }

  /**
   * Ends the call. Messages still buffered for a slow caller are moved to its stream first, before a reset can drop
   * them.
   */
  #onTrailers(stream: ClientHttp2Stream, trailers: IncomingHttpHeaders, lines: string[]): void {
    if (this.call.isFinished || !('grpc-status' in trailers)) return;
    stream.unpipe();
    for (let rest = stream.read(); rest !== null; rest = stream.read()) this.call.stream.write(rest);
    this.call.end(metadataOf(trailers, lines));
  }

  /** Fails a call whose upstream stream ended without a gRPC status. Node emits `end` for a lost connection too. */
  #onUpstreamEnd(
    stream: ClientHttp2Stream,
    error = new Error('the stream ended without a gRPC status'),
  ): void {
    const { call } = this;
    if (call.isFinished) return;
    if (stream.rstCode === constants.NGHTTP2_REFUSED_STREAM && !call.stream.headersSent) call.refuseStream();
    else if (call.deadline?.isDue) throw new Refusal('upstream-timeout', "The call's deadline has passed.");
    else {
      this.#peer.failed(true);
      throw this.#failure(error);
    }
  }

  #failure(error: Error): Refusal {
    const { decision, requestId, services } = this.call;
    // Always UNAVAILABLE, which clients retry: a connect timeout does not mean that the caller's deadline has passed.
    const { message } = upstreamFailure(
      error,
      this.#upstream,
      { route: decision?.route?.id, requestId },
      services,
    );
    return new Refusal('upstream-unavailable', message);
  }

  #cancelUpstream(): void {
    const stream = this.#stream?.unpipe().resume();
    // Cancel on the next turn, outside Node's handling of a frame. By then a completed stream has closed by itself.
    if (stream) setImmediate(() => stream.destroyed || this.#cancel.abort());
    else this.#cancel.abort();
  }
}

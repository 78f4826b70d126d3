import {
  type ClientHttp2Stream,
  constants,
  type Http2Session,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
} from 'node:http2';
import type { Upstream } from '../../core/decision/upstreams.js';
import { Refusal } from '../../http/refusal.js';
import { withRawHeaders } from '../../runtime/pipeline/node-internals.js';
import type { Peer } from '../../runtime/upstream/peer.js';
import type { Pools } from '../../runtime/upstream/pools.js';
import { upstreamFailure } from '../../runtime/upstream/upstream-failure.js';
import type { CallTarget, GrpcCall } from './call.js';
import { Channel } from './channel.js';
import { isGrpc, metadataOf } from './metadata.js';
import { type GrpcStatus, statusOfHttp, statusOfReset, UpstreamRefusal } from './status.js';

/** Carries an admitted call to its upstream, and the answer back. Messages pass as bytes. */
export class Relay {
  readonly #upstream: Upstream;
  readonly #cancel = new AbortController();
  #peer: Peer;
  #stream: ClientHttp2Stream | undefined;
  #httpStatus = 200;

  constructor(
    private readonly call: GrpcCall,
    private readonly target: CallTarget,
    private readonly pools: Pools,
  ) {
    this.#upstream = target.upstream;
    this.#peer = pools.of(this.#upstream).pick();
    call.upstream = this.#upstream;
    call.onFinish = () => this.#cancelUpstream();
  }

  async start(): Promise<void> {
    const { call } = this;
    const stream = await this.#open([]);
    if (!stream || call.isFinished) return;
    this.#stream = stream;
    const { session } = stream;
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
      stream.once(event, (error?: Error) => call.guard(() => this.#onUpstreamEnd(stream, session, error)));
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
      if (error !== this.#cancel.signal.reason && !(error instanceof Refusal))
        peer.failed(false, error as Error);
      if (this.call.isFinished) return undefined;
      const other = this.pools.of(this.#upstream).pickExcept([...tried, peer]);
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
    this.#httpStatus = Number(head[':status']);
    if ('grpc-status' in head && (isLast || this.#httpStatus !== 200))
      call.end({
        ...metadataOf(head, lines),
        'content-type': isGrpc(head) ? head['content-type'] : 'application/grpc',
      });
    else if (isLast || !isGrpc(head)) throw this.#httpFailure();
    // The body of an HTTP error holds no messages, but its trailers may have a gRPC status, which takes precedence.
    else if (this.#httpStatus !== 200) stream.resume();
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
    if (this.call.isFinished) return;
    if (!('grpc-status' in trailers)) throw this.#httpFailure();
    stream.unpipe();
    if (this.#httpStatus === 200)
      for (let rest = stream.read(); rest !== null; rest = stream.read()) this.call.stream.write(rest);
    this.call.end(metadataOf(trailers, lines));
  }

  /** Fails a call whose upstream stream ended without a gRPC status. Node emits `end` for a lost connection too. */
  #onUpstreamEnd(
    { rstCode = constants.NGHTTP2_NO_ERROR }: ClientHttp2Stream,
    session: Http2Session | undefined,
    error: NodeJS.ErrnoException = new Error('the stream ended without a gRPC status'),
  ): void {
    const { call } = this;
    if (call.isFinished) return;
    if (rstCode === constants.NGHTTP2_REFUSED_STREAM && !call.stream.headersSent) {
      call.refuseStream();
      return;
    }
    if (call.deadline?.isDue) throw new Refusal('upstream-timeout', "The call's deadline has passed.");
    this.#peer.failed(true, error);
    // Node gives the streams of a lost connection a reset code too, although the upstream sent none.
    if (session?.destroyed !== false && error.code !== 'ERR_HTTP2_STREAM_ERROR') throw this.#failure(error);
    if (rstCode === constants.NGHTTP2_NO_ERROR && this.#httpStatus !== 200) throw this.#httpFailure();
    const detail = `The service ended the call without a status (HTTP/2 code ${rstCode}).`;
    throw this.#failure(error, statusOfReset(rstCode), detail);
  }

  #httpFailure(): Refusal {
    const status = this.#httpStatus;
    const detail = `The service answered with HTTP status ${status}, and no gRPC status.`;
    return this.#failure(
      new Error(`the answer, with status ${status}, is not gRPC`),
      statusOfHttp(status),
      detail,
    );
  }

  /** A failed connection is UNAVAILABLE even if it timed out: that does not mean that the call's deadline has passed. */
  #failure(error: Error, status: GrpcStatus = 'UNAVAILABLE', detail?: string): Refusal {
    const { decision, requestId, services } = this.call;
    const { message } = upstreamFailure(
      error,
      this.#upstream,
      { route: decision?.route?.id, requestId },
      services,
    );
    return new UpstreamRefusal(status, detail ?? message);
  }

  #cancelUpstream(): void {
    const stream = this.#stream?.unpipe().resume();
    // Cancel on the next turn, outside Node's handling of a frame. By then a completed stream has closed by itself.
    if (stream) setImmediate(() => stream.destroyed || this.#cancel.abort());
    else this.#cancel.abort();
  }
}

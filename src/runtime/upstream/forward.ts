import { PassThrough } from 'node:stream';
import type { Dispatcher } from 'undici';
import { HOP_BY_HOP, type RequestHeaders } from '../../http/headers.js';
import type { ForwardableExchange } from '../pipeline/exchange.js';
import { mapHeaderLinks } from '../pipeline/response/downgrade-head.js';
import type { Sink } from '../pipeline/response/sink.js';
import { isHandshake } from './handshakes.js';
import { IdleTimer, type IdleTimerOwner } from './idle-timer.js';
import { Outgoing } from './outgoing.js';
import type { Pools } from './pools.js';
import { endToEndHeaders, relayInterim } from './response-lines.js';
import { timedOut } from './upstream-failure.js';
import { tunnel } from './websocket.js';

/** How much of a response that will be reshaped is read before other requests get a turn. */
const BYTES_PER_TURN = 256 * 1024;

/** Sends the request to its upstream, and streams the response into `sink`. */
export function forward(exchange: ForwardableExchange, pools: Pools, sink: Sink): void {
  const outgoing = new Outgoing(exchange, pools);
  if (isHandshake(exchange.request)) {
    tunnel(outgoing, sink);
    return;
  }
  const watched = exchange.watchers?.reduce((inner, watcher) => watcher.onForward?.(inner) ?? inner, sink);
  const upstreamRequest = new UpstreamRequest(outgoing, watched ?? sink);
  // Wait one tick. By then Node has parsed a small body, and the other requests of this batch are ready to be sent too.
  process.nextTick(() => {
    outgoing.takeBodyIfWhole();
    upstreamRequest.send();
  });
}

/** One request to an upstream. It uses undici's low-level callbacks, because only they give the raw header lines. */
class UpstreamRequest implements Dispatcher.DispatchHandler, IdleTimerOwner {
  /** `bodyless` means that the head of a 204 or 304, which is the entire response, has been relayed. */
  #stage: 'connecting' | 'sent' | 'relaying' | 'bodyless' | 'abandoned' = 'connecting';
  #abort: ((error?: Error) => void) | undefined;
  #resume: (() => void) | undefined;
  #upload: PassThrough | undefined;
  #length = Number.NaN;
  /** A response body that arrived in one chunk. It is passed to `end`, which saves a write. */
  #body: Buffer | undefined;
  #awaitsBody = false;
  #hasDrainListener = false;
  #isPaused = false;
  #readSinceTurn = 0;
  readonly #idleTimer = new IdleTimer(this);

  constructor(
    private readonly outgoing: Outgoing,
    private readonly sink: Sink,
  ) {
    outgoing.exchange.onAbandon = () => {
      this.#stage = 'abandoned';
      this.#idleTimer.end();
      this.#abort?.();
    };
  }

  send(): void {
    const { exchange, peer, method, path, host, body } = this.outgoing;
    if (this.#stage === 'abandoned') return;
    this.#stage = 'connecting';
    // undici destroys the body stream when the upstream fails, so give it a PassThrough: the caller's connection must
    // survive to get the 502.
    this.#upload = body === 'stream' ? new PassThrough() : undefined;
    const headers = requestLines(host, exchange.request.headers);
    peer.dispatch(method, path, headers, body === 'stream' ? this.#upload : body, this);
  }

  onConnect(abort: (error?: Error) => void): void {
    if (this.#stage === 'abandoned') {
      abort();
      return;
    }
    this.#stage = 'sent';
    this.#idleTimer.refresh();
    this.#abort = abort;
    if (!this.#upload) return;
    // Start the upload only once connected, so that a failed connection leaves the body whole for another peer. If the
    // upstream answers without reading it all, discard the rest, so that the caller can finish sending.
    const { exchange } = this.outgoing;
    exchange.sendContinue();
    exchange.request.pipe(this.#upload).on('unpipe', (request) => request.resume());
  }

  onBodySent(): void {
    this.#idleTimer.refresh();
  }

  onHeaders(status: number, lines: Buffer[], resume: () => void, statusText: string): boolean {
    const { exchange, peer } = this.outgoing;
    this.#idleTimer.refresh();
    const headers = endToEndHeaders(lines);
    if (status < 100) throw new Error(`it answered with the status ${status}`);
    if (status < 200) {
      mapHeaderLinks({ status, headers }, exchange.decision, exchange.upgrade);
      relayInterim(exchange.response, status, headers);
      return true;
    }
    peer.succeeded();
    this.#stage = status === 304 || status === 204 ? 'bodyless' : 'relaying';
    this.#resume = resume;
    this.#length = Number(headers.get('content-length'));
    const isStream = Number.isNaN(this.#length);
    // Node refuses to announce trailers on a response that it will not send in chunks.
    if (!isStream || this.#stage === 'bodyless' || !acceptsChunked(exchange)) headers.delete('trailer');
    this.sink.head(status, /^[ -~]*$/.test(statusText) ? statusText : undefined, headers);
    if (isStream) this.#flushUnlessBodyFollows();
    return true;
  }

  onData(chunk: Buffer): boolean {
    this.#awaitsBody = false;
    this.#idleTimer.refresh();
    if (chunk.length === this.#length) this.#body = chunk;
    if (this.#body) return true;
    if (this.sink.write(chunk)) return this.#mayReadOn(chunk.length);
    if (!this.#hasDrainListener) this.outgoing.exchange.response.on('drain', () => this.#onDrain());
    this.#hasDrainListener = true;
    this.#isPaused = true;
    return false;
  }

  /** Pauses for a turn now and then. Nothing else slows a body that is being held, and libuv reads 2 MB in one go. */
  #mayReadOn(length: number): boolean {
    this.#readSinceTurn += length;
    if (this.#readSinceTurn < BYTES_PER_TURN || this.outgoing.exchange.reply.state !== 'reshaping')
      return true;
    this.#readSinceTurn = 0;
    setImmediate(() => this.#isPaused || this.#resume?.());
    return false;
  }

  #onDrain(): void {
    this.#isPaused = false;
    this.#resume?.();
  }

  /**
   * The timeout for the current stage. It is 0 while waiting for a slow caller, and while connecting, which the
   * connector times.
   */
  timeoutMs(): number {
    const { timeout, idleTimeout } = this.outgoing.upstream.config;
    if (this.#stage === 'relaying') return this.#isPaused ? 0 : idleTimeout;
    const awaitsCaller =
      this.#upload !== undefined && !this.#upload.writableEnded && !this.#upload.writableNeedDrain;
    return this.#stage === 'sent' && !awaitsCaller ? timeout : 0;
  }

  onTimeout(): void {
    this.#abort?.(timedOut(this.#stage === 'sent' ? 'the answer' : 'the body'));
  }

  onComplete(trailers: string[] | null): void {
    const { exchange } = this.outgoing;
    this.#settle();
    if (trailers?.length) {
      const fields = endToEndHeaders(trailers);
      exchange.reply.takeEvents(fields);
      // Trailers may hold a hash of the body, so relay them only if the body is unchanged.
      if (exchange.reply.state === 'passing') exchange.response.addTrailers(fields.pairs);
    }
    this.sink.end(this.#body);
  }

  onError(error: Error & { code?: string }): void {
    const stage = this.#stage;
    const isUnanswered = stage === 'connecting' || stage === 'sent';
    if (isUnanswered) this.outgoing.peer.failed(stage === 'sent', error);
    if (isUnanswered && this.outgoing.mayResend(stage === 'sent', error)) {
      this.send();
      return;
    }
    this.#settle();
    // undici reports a missing body for a 304 with a Content-Length, although that is valid (RFC 9110 §8.6).
    if (stage === 'bodyless') this.sink.end();
    else if (stage !== 'abandoned') this.outgoing.fail(error);
  }

  #settle(): void {
    this.outgoing.exchange.onAbandon = undefined;
    this.#idleTimer.end();
    this.#awaitsBody = false;
    // The connection now serves another request, which a late drain must not resume.
    this.#resume = undefined;
  }

  /**
   * Sends the head alone if no body comes with it. Node would hold it until the first chunk, which may be minutes away.
   */
  #flushUnlessBodyFollows(): void {
    this.#awaitsBody = true;
    process.nextTick(() => this.#awaitsBody && this.sink.flush());
  }
}

function acceptsChunked({ request, decision }: ForwardableExchange): boolean {
  return request.httpVersion === '1.1' && decision.view.method !== 'HEAD';
}

function requestLines(host: string, headers: RequestHeaders): string[] {
  const lines: unknown[] = ['host', host];
  for (const name in headers) if (name !== 'host' && !HOP_BY_HOP.has(name)) lines.push(name, headers[name]);
  return lines as string[];
}

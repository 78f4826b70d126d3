import { PassThrough } from 'node:stream';
import type { Dispatcher } from 'undici';
import { HOP_BY_HOP, type RequestHeaders } from '../../http/headers.js';
import type { ForwardableExchange } from '../pipeline/exchange.js';
import type { Sink } from '../pipeline/response/sink.js';
import { isHandshake } from './handshakes.js';
import { IdleTimer, type Waiter } from './idle-timer.js';
import { Outgoing } from './outgoing.js';
import type { Pools } from './pools.js';
import { endToEnd, relayInterim, relayTrailers } from './response-lines.js';
import { timedOut } from './upstream-failure.js';
import { tunnel } from './websocket.js';

/** RFC 9110 §9.2.2. */
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE', 'QUERY']);
const RESET = new Set<unknown>(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

/** Sends the request to its upstream, and streams the response into `sink`. */
export function forward(exchange: ForwardableExchange, pools: Pools, sink: Sink): void {
  const outgoing = new Outgoing(exchange, pools);
  if (isHandshake(exchange.request)) {
    void tunnel(outgoing, sink);
    return;
  }
  const upstreamRequest = new UpstreamRequest(outgoing, sink);
  // By then a small body has been parsed, and the rest of a burst has been decided and can be sent with it.
  process.nextTick(() => {
    outgoing.takeBodyIfWhole();
    upstreamRequest.send();
  });
}

/** It uses undici's low-level callbacks: only they give header lines as sent, with no object built. */
class UpstreamRequest implements Dispatcher.DispatchHandler, Waiter {
  /** `whole` has sent a head that is the entire response. */
  #stage: 'connecting' | 'sent' | 'relaying' | 'whole' | 'abandoned' = 'connecting';
  #abort: ((error?: Error) => void) | undefined;
  #resume: (() => void) | undefined;
  #upload: PassThrough | undefined;
  #length = Number.NaN;
  /** A body that came in one piece goes out with the end of the response. */
  #body: Buffer | undefined;
  #wasResent = false;
  #awaitsBody = false;
  #hearsDrain = false;
  #isPaused = false;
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
    // undici destroys its body when the upstream fails. The caller's stream must live to hear the 502.
    this.#upload = body === 'stream' ? new PassThrough() : undefined;
    const headers = requestLines(host, exchange.request.headers);
    peer.pool.dispatch({ method, path, headers, body: body === 'stream' ? this.#upload : body }, this);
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
    // Until now the body is untouched, and another peer can have it. If the upstream answers without
    // reading it all, the rest is discarded, so that the caller can finish sending and hear the answer.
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
    const headers = endToEnd(lines);
    if (status < 100) throw new Error(`it answered with the status ${status}`);
    if (status < 200) {
      relayInterim(exchange.response, status, headers);
      return true;
    }
    peer.succeeded();
    this.#stage = status === 304 || status === 204 ? 'whole' : 'relaying';
    this.#resume = resume;
    this.#length = Number(headers.get('content-length'));
    const isStream = Number.isNaN(this.#length);
    // Node refuses to announce trailers on a response that it will not send in chunks.
    if (!isStream || this.#stage === 'whole' || !takesChunks(exchange)) headers.delete('trailer');
    this.sink.head(status, /^[ -~]*$/.test(statusText) ? statusText : undefined, headers);
    if (isStream) this.#flushUnlessBodyFollows();
    return true;
  }

  onData(chunk: Buffer): boolean {
    this.#awaitsBody = false;
    this.#idleTimer.refresh();
    if (chunk.length === this.#length) this.#body = chunk;
    if (this.#body || this.sink.write(chunk)) return true;
    if (!this.#hearsDrain) this.outgoing.exchange.response.on('drain', () => this.#onDrain());
    this.#hearsDrain = true;
    this.#isPaused = true;
    return false;
  }

  #onDrain(): void {
    this.#isPaused = false;
    this.#resume?.();
  }

  /** A caller who is slow to send or to read is not the upstream's fault. The connector times the connecting. */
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
    // Trailers may vouch for bytes, so they go only with bytes that pass as they are.
    if (trailers?.length && exchange.reply.state === 'passing')
      relayTrailers(exchange.response, endToEnd(trailers));
    this.sink.end(this.#body);
  }

  onError(error: Error & { code?: string }): void {
    const stage = this.#stage;
    if (stage === 'connecting' || stage === 'sent') this.outgoing.peer.failed(stage === 'sent');
    if (this.#mayResend(error.code)) {
      this.send();
      return;
    }
    this.#settle();
    // undici misses the body of a 304 that states a length, which it may (RFC 9110 §8.6).
    if (stage === 'whole') this.sink.end();
    else if (stage !== 'abandoned') this.outgoing.fail(error);
  }

  /** Any request that was never sent may go elsewhere. One that met a closing socket goes again, if that is safe. */
  #mayResend(code: string | undefined): boolean {
    const { outgoing } = this;
    if (this.#stage === 'connecting') return outgoing.tryAnother();
    const isSafe = IDEMPOTENT.has(outgoing.method) && outgoing.body !== 'stream';
    if (this.#stage !== 'sent' || this.#wasResent || !isSafe || !RESET.has(code)) return false;
    this.#wasResent = true;
    outgoing.tryAnother();
    return true;
  }

  #settle(): void {
    this.outgoing.exchange.onAbandon = undefined;
    this.#idleTimer.end();
    this.#awaitsBody = false;
    // The connection now serves another request, which a late drain must not resume.
    this.#resume = undefined;
  }

  /** An event stream's first event may be minutes away, and Node holds the head until there is a body. */
  #flushUnlessBodyFollows(): void {
    this.#awaitsBody = true;
    process.nextTick(() => this.#awaitsBody && this.sink.flush());
  }
}

function takesChunks({ request, decision }: ForwardableExchange): boolean {
  return request.httpVersion === '1.1' && decision.view.method !== 'HEAD';
}

function requestLines(host: string, headers: RequestHeaders): string[] {
  const lines: unknown[] = ['host', host];
  for (const name in headers) if (name !== 'host' && !HOP_BY_HOP.has(name)) lines.push(name, headers[name]);
  return lines as string[];
}

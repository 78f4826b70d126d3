import { PassThrough, type Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { connectionOptions, HeaderList, HOP_BY_HOP, type RequestHeaders } from '../http/headers.js';
import type { Exchange } from '../pipeline/exchange.js';
import type { Sink } from '../pipeline/sink.js';
import { Outgoing } from './outgoing.js';
import type { Pools } from './pools.js';

/** Sends the request to its upstream, and streams the response into `sink`. */
export function forward(exchange: Exchange, pools: Pools, sink: Sink): void {
  new Call(new Outgoing(exchange, pools), sink).send();
}

/** It uses undici's low-level callbacks: only they give header lines as sent, with no object built. */
class Call implements Dispatcher.DispatchHandler {
  #abort: ((error?: Error) => void) | undefined;
  #resume: (() => void) | undefined;
  #isAbandoned = false;
  #awaitsBody = false;
  #isWhole = false;
  #hearsDrain = false;

  constructor(
    private readonly outgoing: Outgoing,
    private readonly sink: Sink,
  ) {}

  send(): void {
    const { exchange, peer, method, path, upstream } = this.outgoing;
    const { headers } = exchange.request;
    exchange.onAbandon = () => {
      this.#isAbandoned = true;
      this.#abort?.();
    };
    const headersTimeout = upstream.config.timeout;
    peer.pool.dispatch(
      { method, path, headers: requestLines(headers), body: this.#body(), headersTimeout },
      this,
    );
  }

  onConnect(abort: (error?: Error) => void): void {
    if (this.#isAbandoned) abort();
    else this.#abort = abort;
  }

  onHeaders(status: number, lines: Buffer[], resume: () => void, statusText: string): boolean {
    if (status < 200) return true;
    this.#resume = resume;
    this.#isWhole = status === 304 || status === 204;
    const headers = responseHeaders(lines);
    const isStream = headers.get('content-length') === undefined;
    this.sink.head(status, /^[ -~]*$/.test(statusText) ? statusText : undefined, headers);
    if (isStream) this.#flushUnlessBodyFollows();
    return true;
  }

  onData(chunk: Buffer): boolean {
    this.#awaitsBody = false;
    if (this.sink.write(chunk)) return true;
    if (!this.#hearsDrain) this.outgoing.exchange.response.on('drain', () => this.#resume?.());
    this.#hearsDrain = true;
    return false;
  }

  onComplete(): void {
    this.#settle();
    this.sink.end();
  }

  onError(error: Error): void {
    this.#settle();
    if (this.#isAbandoned) return;
    // undici misses the body of a 304 that states a length, which it may (RFC 9110 §8.6).
    if (this.#isWhole) this.sink.end();
    else this.outgoing.fail(error);
  }

  #settle(): void {
    this.outgoing.exchange.onAbandon = undefined;
    this.#awaitsBody = false;
    // The connection now serves another request, which a late drain must not resume.
    this.#resume = undefined;
  }

  /** An event stream's first event may be minutes away, and Node holds the head until there is a body. */
  #flushUnlessBodyFollows(): void {
    this.#awaitsBody = true;
    process.nextTick(() => this.#awaitsBody && this.sink.flush());
  }

  #body(): Buffer | Readable | undefined {
    const { body, exchange } = this.outgoing;
    // undici destroys its body when the upstream fails. The caller's stream must live to hear the 502.
    return body === 'stream' ? exchange.request.pipe(new PassThrough()) : body;
  }
}

function requestLines(headers: RequestHeaders): string[] {
  const lines: unknown[] = [];
  for (const name in headers) if (name !== 'host' && !HOP_BY_HOP.has(name)) lines.push(name, headers[name]);
  return lines as string[];
}

function responseHeaders(lines: readonly Buffer[]): HeaderList {
  const headers = new HeaderList();
  let connection: string | undefined;
  for (let index = 0; index < lines.length; index += 2) {
    const name = (lines[index] as Buffer).toString('latin1');
    const value = lines[index + 1]?.toString('latin1') ?? '';
    const lowerName = name.toLowerCase();
    if (!HOP_BY_HOP.has(lowerName)) headers.append(name, value, lowerName);
    else if (lowerName === 'connection')
      connection = connection === undefined ? value : `${connection},${value}`;
  }
  for (const name of connectionOptions(connection)) headers.delete(name);
  headers.delete('trailer');
  return headers;
}

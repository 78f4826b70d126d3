import type { Socket } from 'node:net';
import { FORMATS, formatOf } from '../../core/shape/formats/table.js';
import { codingsOf } from '../../http/codings.js';
import type { ResponseHeaders } from '../../http/headers.js';
import type { ExchangeWatcher, RequestResult, WatchedExchange } from '../pipeline/observer.js';
import { Answer } from './answer.js';
import { Decoder } from './decoder.js';
import type { Dialect } from './dialects.js';

/** The figures of one request to a model. One that is not known is undefined, and never 0. */
export interface ModelFigures {
  readonly inputTokens?: number | undefined;
  readonly outputTokens?: number | undefined;
  readonly firstTokenMs?: number | undefined;
  readonly isError?: boolean | undefined;
  /** The answer was cut short, so `outputTokens` is less than the model would have given. */
  readonly isPartial?: boolean | undefined;
}

/** Reads the figures of a model's answer as it passes, and reports them once the exchange has ended. */
export class AnswerWatcher implements ExchangeWatcher {
  /** When the request was handed on. Undefined if the gateway refused it first. */
  #sentAt: number | undefined;
  #status: number | undefined;
  /** Undefined unless the response is a success whose body can be read. */
  #answer: Answer | undefined;
  #decoder: Decoder | undefined;
  #hasEnded = false;

  constructor(
    private readonly exchange: WatchedExchange,
    private readonly dialect: Dialect,
    private readonly report: (figures: ModelFigures) => void,
  ) {}

  onUpgraded(): void {
    this.#sentAt = performance.now();
  }

  onHead(status: number, headers: ResponseHeaders): void {
    this.#status = status;
    if (status >= 300 || this.#hasEnded) return;
    const answer = new Answer(this.dialect, formatOf(headers.get('content-type')) === FORMATS.eventStream);
    try {
      const codings = codingsOf(headers.get('content-encoding'));
      if (codings.length > 0)
        this.#decoder = new Decoder(codings, this.exchange.lease.fork(), (bytes) => answer.write(bytes));
      this.#answer = answer;
    } catch {
      // The upstream used a coding that it was not offered, so only its status can be judged.
    }
  }

  onData(chunk: Buffer): void {
    (this.#decoder ?? this.#answer)?.write(chunk);
  }

  onEnd({ refusal }: RequestResult): void {
    this.#hasEnded = true;
    const sentAt = this.#sentAt;
    if (sentAt === undefined) return;
    const { request, response } = this.exchange;
    const hasCallerLeft = !response.writableEnded && refusal === undefined && wasClosedByPeer(request.socket);
    const hasFailed = refusal !== undefined || this.#status === undefined || this.#status >= 300;
    const report = (): void => this.report(this.#figures(sentAt, hasFailed, hasCallerLeft));
    this.#decoder?.end();
    if (this.#decoder) void this.#decoder.finished.then(report);
    else report();
  }

  #figures(sentAt: number, hasFailed: boolean, hasCallerLeft: boolean): ModelFigures {
    const answer = this.#answer;
    if (!answer) return { isError: hasFailed };
    answer.end();
    const { inputTokens, outputTokens, firstTokenAt, hasError, isComplete } = answer;
    const stopsEarly = !isComplete && !hasCallerLeft && !this.#decoder?.hasGivenUp;
    return {
      inputTokens,
      outputTokens,
      firstTokenMs: firstTokenAt === undefined ? undefined : firstTokenAt - sentAt,
      isError: hasFailed || hasError || stopsEarly,
      isPartial: !isComplete,
    };
  }
}

/** Tells a caller who left from a handler that destroyed its response. Both close the socket. */
function wasClosedByPeer({ readableEnded, errored }: Socket): boolean {
  return readableEnded || (errored !== null && 'syscall' in errored);
}

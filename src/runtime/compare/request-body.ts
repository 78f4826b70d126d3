import { isJson } from '../../core/shape/formats/table.js';
import type { RequestHeaders } from '../../http/headers.js';
import { HeldBody, type Lease } from '../pipeline/body/held-body.js';
import { watchBody } from '../pipeline/node-internals.js';
import type { WatchedExchange } from '../pipeline/observer.js';
import { setParsedBodyHeaders } from '../pipeline/request/body.js';
import { isUntouched, type ParsedRequest, serialiseParsed } from '../pipeline/request/parsed-body.js';
import { reasonOf, Skip } from './skip.js';

/** Keeps a request's body as the caller sent it, without changing how or when the request is read. */
export class KeptBody {
  readonly #held: HeldBody;
  #skip: Skip | undefined;

  /** `copies` are the headers of the copies, which must describe the bytes that are kept. */
  constructor(
    private readonly exchange: WatchedExchange,
    copies: readonly RequestHeaders[],
    lease: Lease,
  ) {
    const request: ParsedRequest = exchange.request;
    this.#held = new HeldBody(lease);
    if (exchange.inbound.body) this.#keep(exchange.inbound.body.bytes);
    else if (!request.readableEnded) watchBody(request, (chunk) => this.#keep(chunk));
    else this.#keepParsed(request, copies);
  }

  /** Throws a Skip unless the bytes are all there, and are what the serving upstream's body was made from. */
  take(): Buffer {
    const { inbound } = this.exchange;
    const request: ParsedRequest = this.exchange.request;
    if (this.#skip) throw this.#skip;
    const bytes = this.#held.take();
    // An app's edits are in the newest shape, and cannot be taken back to the caller's.
    const isEdited =
      request.body !== undefined &&
      isJson(request.headers['content-type']) &&
      !Buffer.isBuffer(request.body) &&
      !inbound.body?.isForUpstreamOnly &&
      !isUntouched(request, inbound.body?.bytes ?? bytes);
    if (!request.complete || isEdited) throw new Skip('request-body');
    return bytes;
  }

  #keepParsed(request: ParsedRequest, copies: readonly RequestHeaders[]): void {
    try {
      const bytes = serialiseParsed(request);
      for (const headers of copies) setParsedBodyHeaders({ headers, body: request.body }, bytes);
      this.#keep(bytes);
    } catch {
      this.#skip = new Skip('request-body');
    }
  }

  #keep(chunk: Buffer): void {
    try {
      if (!this.#skip) this.#held.add(chunk);
    } catch (error) {
      this.#held.takeAndRelease();
      this.#skip = new Skip(reasonOf(error));
    }
  }
}

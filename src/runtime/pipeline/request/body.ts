import type { IncomingMessage } from 'node:http';
import { Body } from '../../../core/shape/body.js';
import type { BodyProgram } from '../../../core/shape/change-set.js';
import type { BodyFormat } from '../../../core/shape/formats/format.js';
import { FORMATS, inCharset } from '../../../core/shape/formats/table.js';
import type { JsonDocument } from '../../../core/shape/json/document.js';
import type { HookCall } from '../../../core/shape/program.js';
import { BodyError } from '../../../http/body-error.js';
import { codingsOf } from '../../../http/codings.js';
import { declaresBody } from '../../../http/headers.js';
import { decode } from '../body/decode.js';
import type { BodyEffect } from '../body/effect.js';
import { HeldBody, type Lease } from '../body/held-body.js';
import { DIGEST_HEADERS } from '../validators.js';
import { isUntouched, type ParsedRequest, replaceParsed, serialiseParsed } from './parsed-body.js';

/** A request body that the gateway has read. It is read once and parsed once. */
export class RequestBody {
  /** The bytes for the upstream or the handler. The request's headers describe them. */
  bytes: Buffer;
  /** `bytes` were upgraded a second time for the upstream, and differ from what the app's handlers saw. */
  isForUpstreamOnly = false;
  /** The caller sent no body. */
  isCreated = false;
  #decoded: Body | undefined;

  private constructor(
    private readonly request: ParsedRequest,
    private readonly format: BodyFormat,
    private readonly lease: Lease,
    private readonly sent: Buffer,
  ) {
    this.bytes = sent;
  }

  static async read(request: IncomingMessage, format: BodyFormat, lease: Lease): Promise<RequestBody> {
    const held = new HeldBody(lease);
    if (!declaresBody(request.headers)) return new RequestBody(request, format, lease, Buffer.alloc(0));
    if (request.readableEnded) {
      held.add(setParsedBodyHeaders(request, serialiseParsed(request)));
    } else {
      held.expect(request.headers['content-length']);
      // Let Node parse what has arrived. Listening first would end the stream of an empty body, which may yet get defaults.
      if (request.headers['content-length'] === undefined) await Promise.resolve();
      await collect(request, held);
    }
    return new RequestBody(request, format, lease, held.take());
  }

  /** A body that the app has read, from a copy of its bytes. Undefined if they cannot be decoded within the limits. */
  static async copied(
    request: IncomingMessage,
    format: BodyFormat,
    lease: Lease,
    sent: Buffer,
  ): Promise<RequestBody | undefined> {
    const body = new RequestBody(request, format, lease, sent);
    try {
      await body.#decode();
      return body;
    } catch (error) {
      if (error instanceof BodyError && error.reason !== 'overloaded') return undefined;
      throw error;
    }
  }

  /** Gives a JSON body to a request that came without one. */
  static create(request: ParsedRequest, lease: Lease, bytes: Buffer): RequestBody {
    request.headers['content-type'] = 'application/json';
    const body = new RequestBody(request, FORMATS.json, lease, setBodyHeaders(request, bytes));
    body.isCreated = true;
    return body;
  }

  /** Whether the app has left `request.body` as its parser made it of `bytes`. */
  get isUntouched(): boolean {
    const decoded = this.bytes === this.sent ? this.#decoded?.bytes : undefined;
    return isUntouched(this.request, decoded ?? this.bytes);
  }

  /** The parsed body, or undefined if it is empty. */
  async document(): Promise<JsonDocument | undefined> {
    return (await this.#decode()).parse();
  }

  async upgrade(program: BodyProgram, call: HookCall): Promise<BodyEffect> {
    const body = await this.#decode();
    const reshaped = await body.reshape(program, call);
    if (reshaped.bytes !== body.bytes) this.#replace(reshaped.bytes);
    return reshaped;
  }

  /** Lets `change` edit a JSON body, as `upgrade` has left it. */
  async edit(change: (document: JsonDocument) => void): Promise<void> {
    const { lease } = this;
    const body =
      this.bytes === this.sent
        ? await this.#decode()
        : new Body(this.bytes, FORMATS.json, lease.limits, lease);
    const bytes = await body.edit(change);
    if (bytes !== body.bytes) this.#replace(bytes);
  }

  #replace(bytes: Buffer): void {
    this.lease.reserve(bytes.length);
    if (this.request.readableEnded) replaceParsed(this.request, bytes);
    this.bytes = setBodyHeaders(this.request, bytes);
  }

  /** Leaves the request without a body. */
  drop(): void {
    this.bytes = setBodyHeaders(this.request, Buffer.alloc(0));
    delete this.request.headers['content-length'];
    delete this.request.headers['content-type'];
  }

  /** Restores the body that the caller sent, so that it can be upgraded for another version. */
  revert(): void {
    if (this.#decoded && this.bytes !== this.sent)
      this.bytes = setBodyHeaders(this.request, this.#decoded.bytes);
    this.isForUpstreamOnly = true;
  }

  /** Puts the body back into the request stream, so that the app can read it as usual. */
  restoreToStream(): void {
    // A body parser ahead of the gate has found no body, and will not look again.
    const isGained = this.isCreated || (this.sent.length === 0 && this.bytes.length > 0);
    if (isGained && 'body' in this.request) replaceParsed(this.request, this.bytes);
    if (!this.request.readableEnded && this.bytes.length > 0) this.request.unshift(this.bytes);
  }

  async #decode(): Promise<Body> {
    const { request, sent, format, lease } = this;
    this.#decoded ??= new Body(
      await decode(sent, codingsOf(request.headers['content-encoding']), lease),
      inCharset(format, request.headers['content-type']),
      lease.limits,
      lease,
    );
    return this.#decoded;
  }
}

/** The body to forward. Undefined if it has not been read, and must be streamed from the request. */
export function bodyToForward(request: IncomingMessage, read: RequestBody | undefined): Buffer | undefined {
  // The stream of an empty body ends although no parser has read it.
  if (!request.readableEnded || read?.isForUpstreamOnly || (read?.bytes.length === 0 && isUnparsed(request)))
    return read?.bytes;
  return read?.isUntouched ? read.bytes : setParsedBodyHeaders(request, serialiseParsed(request));
}

function isUnparsed({ body }: ParsedRequest): boolean {
  return body === undefined;
}

/** Sets the headers for a body rebuilt from `request.body`, which has no content coding and is UTF-8 if it is text. */
export function setParsedBodyHeaders(
  request: Pick<ParsedRequest, 'headers' | 'body'>,
  bytes: Buffer,
): Buffer {
  const { headers, body } = request;
  if (headers['content-type'] && !Buffer.isBuffer(body)) {
    headers['content-type'] = headers['content-type'].replace(/charset=(?!"?utf-8)[^;]*/i, 'charset=utf-8');
  }
  return setBodyHeaders(request, bytes);
}

function setBodyHeaders({ headers }: Pick<IncomingMessage, 'headers'>, bytes: Buffer): Buffer {
  for (const name of ['content-encoding', 'transfer-encoding', ...DIGEST_HEADERS]) {
    if (headers[name] !== undefined) delete headers[name];
  }
  headers['content-length'] = String(bytes.length);
  return bytes;
}

/**
 * Reads the whole body without letting the stream emit `end`, after which `restoreToStream` could not refill it. A read
 * that asks for more than is buffered would emit `end`, so each asks for exactly that much.
 */
function collect(request: IncomingMessage, held: HeldBody): Promise<void> {
  return new Promise((resolve, reject) => {
    const settle = (error?: unknown): void => {
      request.off('readable', drain).off('close', abort);
      if (error) reject(error);
      else resolve();
    };
    const abort = (): void =>
      settle(request.complete ? undefined : new BodyError('invalid', 'was cut short'));
    const drain = (): void => {
      try {
        while (request.readableLength > 0) held.add(request.read(request.readableLength));
        if (request.complete) settle();
      } catch (error) {
        settle(error);
      }
    };
    if (request.complete) drain();
    else request.on('readable', drain).on('close', abort);
  });
}

import type { IncomingMessage } from 'node:http';
import { Body } from '../../../core/shape/body.js';
import type { BodyProgram, Change } from '../../../core/shape/change-set.js';
import type { BodyFormat } from '../../../core/shape/formats/format.js';
import type { JsonDocument } from '../../../core/shape/json/document.js';
import type { HookCall } from '../../../core/shape/program.js';
import { BodyError } from '../../../http/body-error.js';
import { codingsOf } from '../../../http/codings.js';
import { decode } from '../body/decode.js';
import { HeldBody, type Lease } from '../body/held-body.js';
import { DIGESTS } from '../validators.js';
import { isUntouched, type ParsedRequest, replaceParsed, serialiseParsed } from './parsed-body.js';

/** A request body that the gateway has read. It is read once and parsed once. */
export class RequestBody {
  /** What goes on to the upstream or the handler. The request's headers describe these bytes. */
  bytes: Buffer;
  /** `bytes` are for the upstream alone, and no longer what the app saw. */
  isRedone = false;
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
    if (request.readableEnded) {
      held.add(describeParsed(request, serialiseParsed(request)));
    } else {
      held.expect(Number(request.headers['content-length']));
      await collect(request, held);
    }
    return new RequestBody(request, format, lease, held.take());
  }

  /** Undefined for an empty body. */
  async document(): Promise<JsonDocument | undefined> {
    return (await this.#decode()).document();
  }

  /** Gives the changes that found something to change. */
  async upgrade(program: BodyProgram, call: HookCall): Promise<readonly Change[]> {
    const body = await this.#decode();
    const { bytes, changes } = await body.reshape(program, call);
    if (bytes === body.bytes) return changes;
    this.lease.take(bytes.length);
    if (this.request.readableEnded) replaceParsed(this.request, bytes);
    this.bytes = describe(this.request, bytes);
    return changes;
  }

  /** Goes back to the caller's shape. */
  revert(): void {
    if (this.#decoded && this.bytes !== this.sent) this.bytes = describe(this.request, this.#decoded.bytes);
    this.isRedone = true;
  }

  /** Lets the app read the body from the request, as if nothing had. */
  handBack(): void {
    if (!this.request.readableEnded && this.bytes.length > 0) this.request.unshift(this.bytes);
  }

  async #decode(): Promise<Body> {
    const { request, sent, format, lease } = this;
    this.#decoded ??= new Body(
      await decode(sent, codingsOf(request.headers['content-encoding']), lease),
      format,
      lease.limits,
    );
    return this.#decoded;
  }
}

/** The body to forward, unless it is still in the request's stream. */
export function bodyToForward(request: IncomingMessage, read: RequestBody | undefined): Buffer | undefined {
  if (!request.readableEnded || read?.isRedone) return read?.bytes;
  return read && isUntouched(request, read.bytes)
    ? read.bytes
    : describeParsed(request, serialiseParsed(request));
}

/** A parser has undone the coding, and text is sent on as UTF-8. */
function describeParsed(request: ParsedRequest, bytes: Buffer): Buffer {
  const { headers, body } = request;
  if (headers['content-type'] && !Buffer.isBuffer(body)) {
    headers['content-type'] = headers['content-type'].replace(/charset=(?!"?utf-8)[^;]*/i, 'charset=utf-8');
  }
  return describe(request, bytes);
}

function describe({ headers }: IncomingMessage, bytes: Buffer): Buffer {
  for (const name of ['content-encoding', 'transfer-encoding', ...DIGESTS]) {
    if (headers[name] !== undefined) delete headers[name];
  }
  headers['content-length'] = String(bytes.length);
  return bytes;
}

/**
 * Reads to the last byte but not past it: a read that empties an ended stream would make it emit `end`, and
 * `handBack` could no longer refill it. Each read therefore asks for exactly what is buffered.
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

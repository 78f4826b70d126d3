import type { ServerResponse } from 'node:http';
import type { Decision } from '../../../core/decision/decision.js';
import { NO_CHANGES, type UpgradedHead, union } from '../../../core/decision/upgraded-head.js';
import { Body } from '../../../core/shape/body.js';
import type { BodyProgram, Change } from '../../../core/shape/change-set.js';
import type { BodyFormat } from '../../../core/shape/formats/format.js';
import { FORMATS, formatOf, inCharset } from '../../../core/shape/formats/table.js';
import type { ResponseHead } from '../../../core/shape/head/edits.js';
import type { Transit } from '../../../core/shape/head/transit.js';
import { supplyBody } from '../../../core/shape/missing-body.js';
import { BodyError } from '../../../http/body-error.js';
import { codingsOf } from '../../../http/codings.js';
import type { ResponseHeaders } from '../../../http/headers.js';
import { addEffect, type BodyEffect, NO_EFFECT } from '../body/effect.js';
import type { Lease } from '../body/held-body.js';
import { RecordStream } from '../body/record-stream.js';
import type { ExchangeWatcher } from '../observer.js';
import { allowsByteRanges, isByteRange } from '../ranges.js';
import { DIGEST_HEADERS, suffixEtag } from '../validators.js';
import { downgradeHead } from './downgrade-head.js';
import { takeEvents } from './events-header.js';
import { addGatewayHeaders, type GatewayHeaderSource } from './head.js';
import { HeldResponse } from './held-response.js';
import { OptionalResponse } from './optional-response.js';
import type { Sink } from './sink.js';
import { StreamedResponse } from './streamed-response.js';

/** What a reply needs from its exchange. */
export interface ReplyOwner extends GatewayHeaderSource {
  readonly response: ServerResponse;
  readonly upgrade: UpgradedHead | undefined;
  readonly lease: Lease;
  readonly watchers?: readonly ExchangeWatcher[] | undefined;
  fail(error: unknown, direction: 'response'): void;
  /** The body passes as it is, although `program` is meant for it. */
  onUnreshaped?(program: BodyProgram, direction: 'response', contentType: string | undefined): void;
  onLinksUnmapped?(error: BodyError): void;
}

interface Reshaping {
  readonly program: BodyProgram;
  readonly format: BodyFormat;
}

const LENGTH_AND_DIGESTS = ['content-length', ...DIGEST_HEADERS];
const BODY_HEADERS = [
  'content-type',
  'content-encoding',
  'transfer-encoding',
  'trailer',
  ...LENGTH_AND_DIGESTS,
];

/** Takes a response as the upstream or handler sends it, and writes it as the caller expects it. */
export class Reply implements Sink {
  /** `waiting` is before the head. In `closed`, anything more from the upstream or the handler is ignored. */
  state: 'waiting' | 'passing' | 'reshaping' | 'closed' = 'waiting';
  /** The changes undone in this response. */
  changes = NO_CHANGES;
  bodyEffect = NO_EFFECT;
  /** The `Versiongate-Events` of the head and the trailers. */
  events: readonly string[] | undefined;
  #body: HeldResponse | OptionalResponse | StreamedResponse | undefined;
  #transit: Transit<ResponseHead> | undefined;

  constructor(
    private readonly owner: ReplyOwner,
    private readonly decision: Decision,
    private readonly sink: Sink,
  ) {}

  head(status: number, statusText: string | undefined, headers: ResponseHeaders): void {
    if (this.state !== 'waiting') return;
    const { upgrade, watchers } = this.owner;
    this.takeEvents(headers);
    if (watchers) for (const watcher of watchers) watcher.onHead?.(status, headers);
    const { decision } = this;
    const head = { status, headers };
    // A change may rename the media type, so the format is that of the type which the service sent.
    const sentType = upgrade?.responses && headers.get('content-type');
    if (upgrade) this.changes = downgradeHead(head, decision, upgrade);
    const text = head.status === status ? statusText : undefined;
    try {
      const reshaping = this.#reshapingOf(status, sentType, head);
      if (reshaping?.program.hasHooks) decision.dependOnContext();
      addGatewayHeaders(headers, this.owner);
      this.#transit = upgrade?.plan?.head?.responseTransit(head);
      if (reshaping && !this.#isOptional(reshaping))
        this.#body = this.#reshape(reshaping, status, head, text);
      else if (sentType) this.#body = this.#mapLinksIfPossible(status, sentType, head, text);
      if (!(this.#body instanceof HeldResponse)) this.#finishHead(reshaping?.program);
    } catch (error) {
      this.owner.fail(error, 'response');
      return;
    }
    if (!this.#body || this.#body instanceof StreamedResponse) this.sink.head(head.status, text, headers);
    this.state = this.#body ? 'reshaping' : 'passing';
  }

  takeEvents(headers: ResponseHeaders): void {
    this.events = takeEvents(headers, this.events);
  }

  flush(): void {
    if (this.state === 'passing' || this.#body instanceof StreamedResponse) this.sink.flush();
  }

  /** Whether a watcher wants the body. */
  get isWatched(): boolean {
    return this.owner.watchers?.some((watcher) => watcher.onData) ?? false;
  }

  /** Shows the watchers a chunk of the body. `write` and `end` do so themselves. */
  show(chunk: Buffer | undefined): void {
    const { watchers } = this.owner;
    if (watchers && chunk) for (const watcher of watchers) watcher.onData?.(chunk);
  }

  write(chunk: Buffer): boolean {
    this.show(chunk);
    if (this.state === 'passing') return this.sink.write(chunk);
    try {
      return this.#body?.write(chunk) ?? true;
    } catch (error) {
      this.owner.fail(error, 'response');
      return true;
    }
  }

  end(chunk?: Buffer): void {
    if (this.state === 'passing') {
      this.show(chunk);
      this.sink.end(chunk);
      return;
    }
    if (chunk) this.write(chunk);
    const body = this.#body;
    this.close();
    try {
      body?.end()?.catch((error) => this.owner.fail(error, 'response'));
    } catch (error) {
      this.owner.fail(error, 'response');
    }
  }

  close(): void {
    this.state = 'closed';
    this.#body = undefined;
  }

  /** How to reshape the body, if it needs that. Also corrects the headers that the plan makes untrue. */
  #reshapingOf(
    sentStatus: number,
    type: string | undefined,
    { status, headers }: ResponseHead,
  ): Reshaping | undefined {
    const plan = this.owner.upgrade?.responses;
    if (status !== sentStatus && status === 204) for (const name of BODY_HEADERS) headers.delete(name);
    // A 304 confirms the 200 that the caller has cached, so it must carry the same ETag as that 200.
    const program = plan?.response(sentStatus === 304 ? 200 : sentStatus);
    if (!plan || !program) return undefined;
    // Suffix the ETag whatever the media type, because a 304 has no Content-Type to decide by.
    suffixEtag(headers, plan.tag);
    const format = formatOf(type);
    const isReshapeable = format?.inResponses === true;
    if ((isReshapeable || !allowsByteRanges(program)) && /bytes/i.test(headers.get('accept-ranges') ?? ''))
      headers.delete('accept-ranges');
    if (sentStatus === 204 && status !== 204 && this.decision.view.method !== 'HEAD') {
      for (const name of BODY_HEADERS) headers.delete(name);
      return { program, format: FORMATS.json };
    }
    if (isByteRange({ status, headers }) && (isReshapeable || /^multipart\/byteranges/i.test(type ?? ''))) {
      throw new BodyError('invalid', 'is only a part of the representation');
    }
    const isBodyless = status === 204 || status === 304 || this.decision.view.method === 'HEAD';
    // The length and digests are those of the upstream's body, not of what a GET gives this caller (RFC 9110 §8.6).
    if (isBodyless && (isReshapeable || status === 304))
      for (const name of LENGTH_AND_DIGESTS) headers.delete(name);
    if (isBodyless) return undefined;
    if (isReshapeable) return { program, format: inCharset(format, type) };
    // Without a type or a length, a response nearly always turns out empty.
    const length = headers.get('content-length');
    if (length === undefined ? type !== undefined : length !== '0')
      this.owner.onUnreshaped?.(program, 'response', type);
    return undefined;
  }

  #reshape(
    { program, format }: Reshaping,
    sentStatus: number,
    { status, headers }: ResponseHead,
    text: string | undefined,
  ): HeldResponse | StreamedResponse {
    const { lease, response } = this.owner;
    const call = this.decision.hookCall(sentStatus);
    this.#transit?.attach(call);
    if (format.kind === 'document') {
      return new HeldResponse(
        headers,
        lease,
        (decoded) =>
          sentStatus === 204
            ? supplyBody(program, call, lease.limits)
            : new Body(decoded, format, lease.limits, lease).reshape(program, call),
        (reshaped) => {
          const { bytes } = reshaped;
          this.#addEffect(reshaped);
          if (sentStatus === 204 && bytes.length > 0) headers.set('Content-Type', 'application/json');
          this.#finishHead();
          this.sink.head(status, text, headers);
          this.sink.end(bytes);
        },
      );
    }
    const records = new RecordStream(
      format,
      program,
      call,
      codingsOf(headers.get('content-encoding')),
      lease,
      (effect) => this.#addEffect(effect),
    );
    for (const name of ['content-encoding', ...LENGTH_AND_DIGESTS]) headers.delete(name);
    records.output.on('error', (error) => this.owner.fail(error, 'response'));
    return new StreamedResponse(records, response, this.sink);
  }

  #isOptional({ program, format }: Reshaping): boolean {
    const isCallerCurrent = this.owner.upgrade?.responses?.isCallerCurrent === true;
    return isCallerCurrent && program.changes.length === 0 && format.kind === 'document';
  }

  /** For a JSON document that no change applies to, but whose links may be worth mapping. */
  #mapLinksIfPossible(
    sentStatus: number,
    type: string,
    head: ResponseHead,
    text: string | undefined,
  ): OptionalResponse | undefined {
    const { upgrade, lease } = this.owner;
    const { status, headers } = head;
    const links = upgrade?.responses?.optional?.();
    const format = links && formatOf(type);
    if (!links || format?.kind !== 'document' || !format.inResponses) return undefined;
    const isWhole =
      status !== 204 && status !== 304 && !isByteRange(head) && this.decision.view.method !== 'HEAD';
    if (!isWhole) return undefined;
    return new OptionalResponse(headers, lease, this.sink, {
      mayChange: links.mayChange,
      reshape: () =>
        this.#reshape(
          { program: links.program, format: inCharset(format, type) },
          sentStatus,
          head,
          text,
        ) as HeldResponse,
      sendHead: () => this.sink.head(status, text, headers),
      onGiveUp: (error) => this.owner.onLinksUnmapped?.(error),
    });
  }

  /** Runs the head's edits that have waited for the body. `program` is one that will run after the head is sent. */
  #finishHead(program?: BodyProgram): void {
    if (!this.#transit) return;
    this.#transit.finish(program?.transfers);
    this.#addChanges(this.#transit.changes);
  }

  #addEffect(effect: BodyEffect): void {
    this.#addChanges(effect.changes);
    this.bodyEffect = addEffect(this.bodyEffect, effect);
  }

  #addChanges(changes: readonly Change[]): void {
    this.changes = union(this.changes, changes);
  }
}

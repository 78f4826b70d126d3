import type { IncomingMessage, ServerResponse } from 'node:http';
import { gainedBody, isEmptyForm, losesBody, mayGainBody } from '../../../core/decision/body-presence.js';
import type { Decision } from '../../../core/decision/decision.js';
import { NO_CHANGES, UpgradedHead, union } from '../../../core/decision/upgraded-head.js';
import type { BodyProgram } from '../../../core/shape/change-set.js';
import type { BodyFormat, StreamFormat } from '../../../core/shape/formats/format.js';
import { FORMATS, formatOf, inCharset } from '../../../core/shape/formats/table.js';
import type { JsonDocument } from '../../../core/shape/json/document.js';
import type { Version } from '../../../core/versions/version.js';
import { ignoreInvalid } from '../../../http/body-error.js';
import { codingsOf, decodableOnly } from '../../../http/codings.js';
import { declaresBody, headerText, type RequestHeaders } from '../../../http/headers.js';
import { addEffect, type BodyEffect, NO_EFFECT } from '../body/effect.js';
import type { Lease } from '../body/held-body.js';
import { RecordStream } from '../body/record-stream.js';
import { dropDatePreconditions } from '../validators.js';
import { RequestBody } from './body.js';
import { BodyCopy } from './body-copy.js';
import { divertRequest } from './divert.js';
import { negotiateResponse, undoEdits } from './head.js';

/** The result of a request step: a promise only if the step has to wait, so that most requests allocate none. */
export type Step = Promise<void> | undefined;

const FRAMING = ['content-length', 'content-encoding', 'transfer-encoding'];

interface InboundOwner {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly lease: Lease;
  sendContinue(): void;
  onUnreshaped(program: BodyProgram, direction: 'request', contentType: string | undefined): void;
  fail(error: unknown, direction: 'request'): void;
}

/** Takes a request as the caller sends it, and turns it into what the upstream or handler expects. */
export class Inbound {
  upgrade: UpgradedHead | undefined;
  /** The body, if it had to be read. */
  body: RequestBody | undefined;
  /** The changes applied to this request. */
  changes = NO_CHANGES;
  bodyEffect = NO_EFFECT;
  /** The headers before and after a provisional upgrade, kept so that it can be undone. */
  #edited: { before: RequestHeaders; after: RequestHeaders } | undefined;
  #copy: BodyCopy | undefined;
  /** A request that is upgraded twice must count as unreshaped only once. */
  #isReported = false;

  constructor(private readonly owner: InboundOwner) {}

  async readForMetadata(): Promise<JsonDocument | undefined> {
    this.owner.sendContinue();
    this.body = await RequestBody.read(this.owner.request, FORMATS.json, this.owner.lease);
    return this.body.document().catch(ignoreInvalid);
  }

  upgradeFor(decision: Decision, speaks: Version | undefined): Step {
    const { headers } = this.owner.request;
    // In an app, the upgrade for the handlers is provisional if the route's upstream speaks another version.
    const isProvisional = decision.upstream !== undefined && decision.upstream.speaks !== speaks;
    const before = isProvisional ? { ...headers } : undefined;
    const upgrade = new UpgradedHead(decision, speaks, headers);
    this.upgrade = upgrade;
    this.changes = upgrade.changes;
    this.bodyEffect = NO_EFFECT;
    negotiateResponse(upgrade, headers);
    if (decision.mayHaveChangedShape) dropDatePreconditions(headers);
    // A model's answer is read for its figures, so it must come in a coding that the gateway can undo.
    if (decision.modelCall && headers['accept-encoding'] !== undefined)
      headers['accept-encoding'] = decodableOnly(headerText(headers, 'accept-encoding'));
    this.#edited = before && { before, after: { ...headers } };
    const upgraded = this.#upgradeContent(decision, upgrade, isProvisional);
    const edit = decision.modelCall?.edit;
    const step = edit ? Promise.resolve(upgraded).then(() => this.#editBody(edit)) : upgraded;
    if (!upgrade.transit) return step;
    return Promise.resolve(step).then(() => this.#finishHead(upgrade));
  }

  #upgradeContent(decision: Decision, upgrade: UpgradedHead, isProvisional: boolean): Step {
    const { headers, complete } = this.owner.request;
    const type = headers['content-type'];
    const program = upgrade.requestProgram(type);
    if (!program) return undefined;
    if (!declaresBody(headers) && !isEmptyForm(decision, upgrade, type))
      return mayGainBody(decision, upgrade, program)
        ? this.#createBody(decision, upgrade, program)
        : undefined;
    const format = formatOf(type);
    if (!format) {
      if (!this.#isReported) this.owner.onUnreshaped(program, 'request', type);
      this.#isReported = true;
      return undefined;
    }
    // Records that have streamed past cannot be upgraded again, so a provisional upgrade buffers them. So does one
    // whose head depends on them.
    if (format.kind === 'document' || complete || isProvisional || program.transfers.length > 0)
      return this.#upgradeBody(program, format, upgrade);
    this.#upgradeStream(program, inCharset(format, type), decision);
    return undefined;
  }

  /** Call this before an app gets a request that it may parse and then hand back to be forwarded. */
  keepSentBytes(): void {
    const { request, response, lease } = this.owner;
    const { headers } = request;
    if (this.body || !declaresBody(headers) || formatOf(headers['content-type'])?.kind !== 'document') return;
    this.#copy = new BodyCopy(request, response, lease);
  }

  /** Takes a request back from an app. It is upgraded again if its upstream speaks another version than the handlers. */
  upgradeForUpstream(decision: Decision): Step {
    const { request } = this.owner;
    const copy = this.#copy;
    this.#copy = undefined;
    const sent = copy?.take();
    const step = this.#upgradeAgain(decision);
    const format = sent && formatOf(request.headers['content-type']);
    if (step || !copy || !format) return step;
    return RequestBody.copied(request, format, copy.lease, sent).then((body) => {
      this.body = body;
    });
  }

  #upgradeAgain(decision: Decision): Step {
    if (!this.#edited) return undefined;
    if (this.body?.isCreated) {
      this.body.drop();
      this.body = undefined;
    }
    undoEdits(this.owner.request.headers, this.#edited.before, this.#edited.after);
    this.body?.revert();
    return this.upgradeFor(decision, decision.upstream?.speaks);
  }

  async #upgradeBody(program: BodyProgram, format: BodyFormat, upgrade: UpgradedHead): Promise<void> {
    this.owner.sendContinue();
    this.body ??= await RequestBody.read(this.owner.request, format, this.owner.lease);
    this.#addEffect(await this.body.upgrade(program, upgrade.hookCall()));
  }

  async #editBody(change: (document: JsonDocument) => void): Promise<void> {
    this.owner.sendContinue();
    this.body ??= await RequestBody.read(this.owner.request, FORMATS.json, this.owner.lease);
    await this.body.edit(change);
  }

  async #createBody(decision: Decision, upgrade: UpgradedHead, program: BodyProgram): Promise<void> {
    const gained = await gainedBody(decision, upgrade, program);
    if (gained.bytes.length === 0) return;
    this.body = RequestBody.create(this.owner.request, this.owner.lease, gained.bytes);
    this.#addEffect(gained);
  }

  #finishHead(upgrade: UpgradedHead): void {
    const { headers } = this.owner.request;
    upgrade.finish();
    if (this.body && losesBody(upgrade, this.body.bytes)) this.body.drop();
    if (!this.#edited) return;
    // Reverting the body sets its framing, so leave that out of what is undone.
    const { before } = this.#edited;
    this.#edited.after = { ...headers, ...Object.fromEntries(FRAMING.map((name) => [name, before[name]])) };
  }

  #upgradeStream(program: BodyProgram, format: StreamFormat, decision: Decision): void {
    const { request, response } = this.owner;
    // An upload may go on after its answer.
    const lease = this.owner.lease.fork();
    const codings = codingsOf(request.headers['content-encoding']);
    const records = new RecordStream(format, program, decision.hookCall(), codings, lease, (effect) =>
      this.#addEffect(effect),
    );
    records.output.on('error', (error) => {
      this.owner.fail(error, 'request');
      // A handler that is reading must learn that the body will not end.
      if (response.destroyed) request.destroy();
      else response.once('close', () => request.destroy());
    });
    records.output.on('close', () => lease.end());
    divertRequest(request, records);
  }

  #addEffect(effect: BodyEffect): void {
    this.changes = union(this.changes, effect.changes);
    this.bodyEffect = addEffect(this.bodyEffect, effect);
  }
}

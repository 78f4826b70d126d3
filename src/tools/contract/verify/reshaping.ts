import type { Limits } from '../../../config/schema/server.js';
import type { Schema, Variant } from '../../../core/openapi/schema.js';
import { Body } from '../../../core/shape/body.js';
import type { BodyProgram, Plan } from '../../../core/shape/change-set.js';
import { BODY, type EffectStep } from '../../../core/shape/effect.js';
import type { BodyFormat } from '../../../core/shape/formats/format.js';
import { FORMATS, formatOf } from '../../../core/shape/formats/table.js';
import type { Transit } from '../../../core/shape/head/transit.js';
import type { HookCall } from '../../../core/shape/hooks/hook.js';
import { supplyBody } from '../../../core/shape/missing-body.js';
import { patchProgram } from '../../../core/shape/patch/table.js';
import type { Direction } from '../../../core/shape/resource.js';
import { BodyError } from '../../../http/body-error.js';
import type { ResponseHeaders } from '../../../http/headers.js';
import { Refusal } from '../../../http/refusal.js';
import { rangeOf } from '../comparison/bounds.js';
import { removed } from '../effects/members.js';
import type { Applied, EffectRunner } from '../effects/message.js';
import { rewritten } from '../effects/paths.js';
import { stepsOf } from '../effects/steps.js';
import type { Reshaping } from './translation.js';
import type { Wire } from './wire.js';

export interface Engine {
  readonly plan: Plan;
  readonly limits: Limits;
  readonly runner: EffectRunner;
}

/** One message's part in a plan. */
export interface Leg {
  /** Has a status for a response. */
  readonly call: HookCall;
  /** Undefined if the body is of a type that is not reshaped. */
  readonly format: BodyFormat | undefined;
  /** Whether a missing body is made from `{}`, and if so whether it is sent although it stayed empty. */
  readonly suppliesBody: 'never' | 'unless-empty' | 'always';
  readonly isMergePatch?: boolean;
}

const SUPPLY_BODY: EffectStep = {
  effects: [{ kind: 'set', at: [], keys: [BODY], value: {}, overwrites: false }],
};

/** What a plan does to one message. */
export class PlannedReshaping implements Reshaping {
  readonly #program: BodyProgram | undefined;
  readonly #direction: Direction;

  constructor(
    private readonly engine: Engine,
    private readonly leg: Leg,
  ) {
    const { plan } = engine;
    const { status } = leg.call;
    this.#direction = status === undefined ? 'request' : 'response';
    const program = leg.format && (status === undefined ? plan.request : plan.response(status));
    this.#program = program && leg.isMergePatch ? patchProgram(program, 'mergePatch') : program;
  }

  apply(message: Schema): Applied {
    const { plan, runner } = this.engine;
    const { format, suppliesBody } = this.leg;
    const steps = stepsOf(plan.head, this.#program, this.#direction);
    if (!this.#program || suppliesBody === 'never')
      return runner.applyToMessage(message, steps, format === FORMATS.form);
    const applied = runner.applyToMessage(message, [SUPPLY_BODY, ...steps], format === FORMATS.form);
    const isAlwaysThere =
      suppliesBody === 'always' || message.variants[0]?.properties?.get('body')?.isRequired;
    return isAlwaysThere ? applied : { ...applied, schema: rewritten(applied.schema, withoutEmptyBody) };
  }

  async run(wire: Wire): Promise<Wire | { failure: string }> {
    const head = { query: wire.query, headers: { ...wire.headers } };
    try {
      const transit = this.#startHead(head);
      const call = { ...this.leg.call };
      transit?.attach(call);
      const body = await this.#runBody(wire.body, call);
      transit?.finish();
      return { ...head, body };
    } catch (error) {
      if (error instanceof BodyError) return { failure: `The body ${error.message}.` };
      if (error instanceof Refusal) return { failure: error.message };
      throw error;
    }
  }

  #startHead(head: {
    query: string;
    headers: Record<string, string>;
  }): Pick<Transit<unknown>, 'attach' | 'finish'> | undefined {
    const program = this.engine.plan.head;
    const { status } = this.leg.call;
    if (status === undefined) {
      program?.upgrade(head);
      return program?.requestTransit(head);
    }
    const response = { status, headers: responseHeaders(head.headers) };
    program?.downgrade(response);
    return program?.responseTransit(response);
  }

  async #runBody(text: string | undefined, call: HookCall): Promise<string | undefined> {
    const { format, suppliesBody } = this.leg;
    const { limits } = this.engine;
    if (!this.#program || (text === undefined && suppliesBody === 'never')) return text;
    if (text === undefined) {
      const { bytes } = await supplyBody(this.#program, call, limits);
      return bytes.toString() || (suppliesBody === 'always' ? '{}' : undefined);
    }
    // The schema of a stream describes one record, which is JSON.
    const body = new Body(Buffer.from(text), format === FORMATS.form ? format : FORMATS.json, limits);
    return (await body.reshape(this.#program, call)).bytes.toString();
  }
}

/** The format in which the gateway reshapes a body. Generated documents often give JSON a range of types, with `*`. */
export function formatFor(mediaType: string | undefined, direction: Direction): BodyFormat | undefined {
  const format =
    mediaType === undefined || /^(\*|application)\/\*/.test(mediaType) ? FORMATS.json : formatOf(mediaType);
  return direction === 'request' || format?.inResponses ? format : undefined;
}

function withoutEmptyBody(message: Variant): Variant[] {
  const body = message.properties?.get('body');
  const mayBeEmpty = body?.schema.variants.some((each) => each.properties && rangeOf(each)[0] === 0);
  return mayBeEmpty ? [message, removed(message, BODY)] : [message];
}

/** A view of headers whose names are in lower case. */
export function responseHeaders(headers: Record<string, string>): ResponseHeaders {
  const set = (name: string, value: string): void => {
    headers[name.toLowerCase()] = value;
  };
  return { get: (name) => headers[name], set, append: set, delete: (name) => delete headers[name] };
}

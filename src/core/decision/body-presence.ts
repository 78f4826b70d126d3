import type { Reshaped } from '../shape/body.js';
import type { BodyProgram } from '../shape/change-set.js';
import { FORMATS, formatOf } from '../shape/formats/table.js';
import { EMPTY_OBJECT, supplyBody } from '../shape/missing-body.js';
import type { Decision } from './decision.js';
import type { UpgradedHead } from './upgraded-head.js';

/* A request can gain or lose its body on the way to the service, when its method changes or its values move. */

const BODYLESS_METHODS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'DELETE']);

export function takesNoBody(method: string): boolean {
  return BODYLESS_METHODS.has(method);
}

/** Whether a request without a body has sent a form that has no fields. Some clients put that label on every request. */
export function isEmptyForm(
  { view }: Decision,
  upgrade: UpgradedHead,
  contentType: string | undefined,
): boolean {
  return !takesNoBody(view.method) && !takesNoBody(upgrade.method) && formatOf(contentType) === FORMATS.form;
}

/** Whether a request that came without a body may need one. */
export function mayGainBody(decision: Decision, upgrade: UpgradedHead, program: BodyProgram): boolean {
  if (upgrade.method === 'GET' || upgrade.method === 'HEAD') return false;
  return hasGainedMethod(decision, upgrade) || program.transfers.some(({ isInBodyNow }) => isInBodyNow);
}

/** The JSON body for a request that came without one. Its bytes are empty if it needs none after all. */
export async function gainedBody(
  decision: Decision,
  upgrade: UpgradedHead,
  program: BodyProgram,
): Promise<Reshaped> {
  const supplied = await supplyBody(program, upgrade.hookCall(), decision.snapshot.config.limits);
  // An endpoint whose parameters have moved into the body expects one, also when the caller sent none of them.
  const isExpected = hasGainedMethod(decision, upgrade) && program.transfers.length > 0;
  return supplied.bytes.length === 0 && isExpected ? { ...supplied, bytes: EMPTY_OBJECT } : supplied;
}

/** Whether the upgraded `body` is left out: all its values have moved, and the new method takes no body. */
export function losesBody({ method, transit }: UpgradedHead, body: Buffer): boolean {
  return transit !== undefined && takesNoBody(method) && (body.length === 0 || body.equals(EMPTY_OBJECT));
}

function hasGainedMethod({ view }: Decision, { method }: UpgradedHead): boolean {
  return takesNoBody(view.method) && !takesNoBody(method);
}

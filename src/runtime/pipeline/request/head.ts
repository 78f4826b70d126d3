import type { UpgradedHead } from '../../../core/decision/upgraded-head.js';
import { decodableOnly } from '../../../http/codings.js';
import { headerText, type RequestHeaders } from '../../../http/headers.js';
import { negotiateRange } from '../ranges.js';
import { translatePreconditions } from '../validators.js';

/** Edits the request's headers so that the service answers with a representation that can be reshaped. */
export function negotiateResponse(
  { method, target, responses: plan }: UpgradedHead,
  headers: RequestHeaders,
): void {
  const program = plan?.response(200);
  translatePreconditions(method, headers, program && plan?.tag);
  if (plan?.reshapesResponses)
    headers['accept-encoding'] = decodableOnly(headerText(headers, 'accept-encoding'));
  if (plan && program) negotiateRange(headers, target.path, program, plan.tag);
}

/** Undoes the edits that turned `before` into `after`, and keeps whatever has been edited since. */
export function undoEdits(headers: RequestHeaders, before: RequestHeaders, after: RequestHeaders): void {
  for (const name of Object.keys({ ...before, ...after })) {
    if (before[name] === after[name]) continue;
    if (before[name] === undefined) delete headers[name];
    else headers[name] = before[name];
  }
}

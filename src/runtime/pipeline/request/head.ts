import type { ResponsePlan } from '../../../core/decision/address/linked-responses.js';
import { decodableOnly } from '../../../http/codings.js';
import { headerText, type RequestHeaders } from '../../../http/headers.js';
import { translatePreconditions } from '../validators.js';

/** Edits the request's headers so that the service answers with a representation that `plan` can reshape. */
export function negotiateResponse(
  method: string,
  headers: RequestHeaders,
  plan: ResponsePlan | undefined,
): void {
  const tag = plan?.response(200) && plan.tag;
  translatePreconditions(method, headers, tag);
  if (plan?.reshapesResponses)
    headers['accept-encoding'] = decodableOnly(headerText(headers, 'accept-encoding'));
  // A byte range of a body cannot be reshaped, so ask for all of it. Ignoring Range is allowed (RFC 9110 §14.2).
  if (tag !== undefined && headers.range !== undefined) {
    delete headers.range;
    delete headers['if-range'];
  }
}

/** Undoes the edits that turned `before` into `after`, and keeps whatever has been edited since. */
export function undoEdits(headers: RequestHeaders, before: RequestHeaders, after: RequestHeaders): void {
  for (const name of Object.keys({ ...before, ...after })) {
    if (before[name] === after[name]) continue;
    if (before[name] === undefined) delete headers[name];
    else headers[name] = before[name];
  }
}

import { connectionOptions, HOP_BY_HOP, headerText, type RequestHeaders } from '../http/headers.js';
import type { Plan } from '../shape/change-set.js';
import { decodableOnly } from './codings.js';
import { translatePreconditions } from './validators.js';

/**
 * Removes the headers that only the gateway may set, and those that `Connection` confines to this hop. That
 * happens first, so that a caller cannot use `Connection` to strip what the gateway adds.
 */
export function dropUnforwardable(headers: RequestHeaders): void {
  for (const name in headers) {
    // CGI-style servers read an underscore as a hyphen.
    if (name.startsWith('versiongate-') || name.startsWith('versiongate_')) delete headers[name];
  }
  for (const name of connectionOptions(headerText(headers, 'connection'))) {
    if (!HOP_BY_HOP.has(name) && !OF_THE_MESSAGE.test(name)) delete headers[name];
  }
}

/** Without these, the service would read another message than the gateway did. */
const OF_THE_MESSAGE = /^(host|content-(length|type|encoding))$/;

/** Asks the service for a representation that `plan` can be applied to. */
export function askForReshapeable(method: string, headers: RequestHeaders, plan: Plan | undefined): void {
  const tag = plan?.response(200) && plan.tag;
  translatePreconditions(method, headers, tag);
  if (plan?.reshapesResponses)
    headers['accept-encoding'] = decodableOnly(headerText(headers, 'accept-encoding'));
  // A part of the new shape cannot be made into a part of the old. Ignoring Range is allowed (RFC 9110 §14.2).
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

import type { Decision } from '../decision/decision.js';
import { connectionOptions, HOP_BY_HOP, headerText, type RequestHeaders } from '../http/headers.js';
import type { Plan } from '../shape/change-set.js';
import type { Version } from '../versions/version.js';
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
    if (!HOP_BY_HOP.has(name) && name !== 'content-length' && name !== 'host') delete headers[name];
  }
}

/** Rewrites a request's headers for a service that speaks `speaks`. */
export function upgradeHeaders(
  headers: RequestHeaders,
  decision: Decision,
  speaks: Version | undefined,
  plan: Plan | undefined,
): void {
  const { version, forwardedFlags, snapshot, view } = decision;
  if (version && speaks) {
    const versionHeader = snapshot.versions?.lowerHeader;
    if (versionHeader !== undefined) headers[versionHeader] = speaks.label;
    headers['versiongate-version'] = version.label;
  }
  if (forwardedFlags) headers['versiongate-flags'] = forwardedFlags;

  const tag = plan?.response(200) && plan.tag;
  translatePreconditions(view.method, headers, tag);
  if (plan) headers['accept-encoding'] = decodableOnly(headerText(headers, 'accept-encoding'));
  // A part of the new shape cannot be made into a part of the old. Ignoring Range is allowed (RFC 9110 §14.2).
  if (tag !== undefined && headers.range !== undefined) {
    delete headers.range;
    delete headers['if-range'];
  }
}

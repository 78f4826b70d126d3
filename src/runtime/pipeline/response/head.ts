import type { Decision } from '../../../core/decision/decision.js';
import type { Vary } from '../../../core/decision/vary.js';
import type { Version } from '../../../core/versions/version.js';
import { listMembers, mergeNames, type ResponseHeaders } from '../../../http/headers.js';
import { addCorsHeaders } from './cors.js';

export interface GatewayHeaderSource {
  readonly decision: Decision | undefined;
  readonly requestId: string | undefined;
}

/** Adds the gateway's own headers to a response. */
export function addGatewayHeaders(
  headers: ResponseHeaders,
  { decision, requestId }: GatewayHeaderSource,
): void {
  if (decision) addDecisionHeaders(headers, decision);
  if (requestId !== undefined && headers.get('x-request-id') === undefined)
    headers.append('X-Request-Id', requestId);
}

/** Tells the caller which version it got, and tells caches what the response depends on. */
function addDecisionHeaders(headers: ResponseHeaders, decision: Decision): void {
  const { version, snapshot } = decision;
  if (version) {
    const versionHeader = snapshot.versions?.header;
    if (versionHeader !== undefined) headers.set(versionHeader, version.label);
    announceLifecycle(headers, version);
  }
  mergeVary(headers, decision.vary);
  if (decision.route) addCorsHeaders(headers, snapshot, decision.view.headers);
  if (decision.isPrivate) markPrivate(headers);
}

/**
 * Adds the version's Deprecation, Sunset and Link. If the upstream sent an earlier date for this endpoint, it is kept.
 */
function announceLifecycle(headers: ResponseHeaders, { deprecation, sunset, link, config }: Version): void {
  if (deprecation !== undefined) {
    const own = headers.get('deprecation');
    const isSooner = own?.startsWith('@') && Number(own.slice(1)) * 1000 < (config.deprecated as number);
    if (!isSooner) headers.set('Deprecation', deprecation);
  }
  if (sunset !== undefined) {
    const own = headers.get('sunset');
    const isSooner = own !== undefined && Date.parse(own) < (config.sunset as number);
    if (!isSooner) headers.set('Sunset', sunset);
  }
  if (link !== undefined) headers.append('Link', link);
}

function mergeVary(headers: ResponseHeaders, { text, names }: Vary): void {
  const existing = headers.get('vary');
  if (existing === undefined && text !== '') headers.append('Vary', text);
  else if (existing !== undefined && existing !== '*') mergeNames(headers, 'Vary', names);
}

function markPrivate(headers: ResponseHeaders): void {
  const directives = listMembers(headers.get('cache-control'));
  const kept = directives.filter((directive) => !/^(public|private|s-maxage)\s*(=|$)/i.test(directive));
  headers.set('Cache-Control', ['private', ...kept].join(', '));
  // Remove the headers that a CDN obeys in place of Cache-Control (RFC 9213 §2.2).
  headers.delete('cdn-cache-control');
  headers.delete('surrogate-control');
}

import { LinkMapper } from '../../../core/decision/address/link-mapper.js';
import type { Decision } from '../../../core/decision/decision.js';
import { NO_CHANGES, type UpgradedHead, union } from '../../../core/decision/upgraded-head.js';
import type { Change } from '../../../core/shape/change-set.js';
import type { ResponseHead } from '../../../core/shape/head/edits.js';
import { mapLinkTargets, mapRefreshTarget } from '../../../http/reference.js';

/** Rewrites a response's status and headers for the caller's version. Returns the changes that it undid. */
export function downgradeHead(
  head: ResponseHead,
  decision: Decision,
  upgrade: UpgradedHead,
): readonly Change[] {
  const { version, snapshot } = decision;
  const moves = mapHeaderLinks(head, decision, upgrade);
  if (version) snapshot.versions?.fields.setInResponse(head.headers, version, upgrade.mediaTypeVersions);
  const changes = upgrade.plan?.head?.downgrade(head) ?? NO_CHANGES;
  return moves.length === 0 ? changes : union(changes, moves);
}

/** Takes the URLs in a response's headers back to the caller's addresses. Returns the moves that it undid. */
export function mapHeaderLinks(
  { status, headers }: ResponseHead,
  decision: Decision,
  upgrade: UpgradedHead,
): readonly Change[] {
  let mapper: LinkMapper | undefined;
  for (const { name, lowerName } of decision.snapshot.links.headers) {
    const sent = headers.get(lowerName);
    if (sent === undefined) continue;
    mapper ??= new LinkMapper(decision, upgrade);
    const mapped = mapHeader(mapper, lowerName, sent, status);
    if (mapped !== sent) headers.set(name, mapped);
  }
  return mapper?.changes ?? NO_CHANGES;
}

function mapHeader(mapper: LinkMapper, lowerName: string, value: string, status: number): string {
  if (lowerName === 'link') return mapLinkTargets(value, (url) => mapper.map(url));
  if (lowerName === 'refresh') return mapRefreshTarget(value, (url) => mapper.map(url, 'get'));
  if (lowerName !== 'location' && lowerName !== 'content-location') return mapper.map(value);
  if (status < 300) return mapper.mapOwn(value);
  // These two redirects are followed with the request's own method (RFC 9110 §15.4.8).
  return mapper.map(value, status === 307 || status === 308 ? 'same-method' : 'get');
}

import type { Decision } from '../../../core/decision/decision.js';
import { NO_CHANGES, type UpgradedHead, union } from '../../../core/decision/upgraded-head.js';
import type { Change } from '../../../core/shape/change-set.js';
import type { ResponseHead } from '../../../core/shape/head/edits.js';
import { headerText } from '../../../http/headers.js';

const REFERENCE = /^((?:https?:)?\/\/([^/?#]*))?(\/[^#]*)(#.*)?$/i;

/** Rewrites a response's status and headers for the caller's version. Returns the changes that it undid. */
export function downgradeHead(
  head: ResponseHead,
  decision: Decision,
  { plan, speaks }: UpgradedHead,
): readonly Change[] {
  const isRedirect = head.status >= 300;
  let changes = plan?.head?.downgrade(head) ?? NO_CHANGES;
  if (decision.snapshot.changes.moves.isEmpty) return changes;
  for (const name of ['Location', 'Content-Location']) {
    const [, origin = '', host, url, fragment = ''] =
      REFERENCE.exec(head.headers.get(name.toLowerCase()) ?? '') ?? [];
    // Leave a redirect to another site alone, even if its path matches one of ours.
    if (url === undefined || (isRedirect && host !== undefined && !isOwnHost(host, decision))) continue;
    const back = decision.urlBack(url, speaks);
    if (!back) continue;
    head.headers.set(name, origin + back.url + fragment);
    changes = union(changes, back.changes);
  }
  return changes;
}

function isOwnHost(host: string, { view, upstream }: Decision): boolean {
  const own = [
    headerText(view.headers, 'host'),
    ...(upstream?.config.urls ?? []).map((url) => new URL(url).host),
  ];
  return own.some((each) => each?.toLowerCase() === host.toLowerCase());
}

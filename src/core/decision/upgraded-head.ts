import type { RequestHeaders } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import type { Change, Plan } from '../shape/change-set.js';
import type { Version } from '../versions/version.js';
import type { Decision } from './decision.js';

export const NO_CHANGES: readonly Change[] = [];

/** A request's method, URL and headers, translated to the version that the service speaks. */
export class UpgradedHead {
  readonly plan: Plan | undefined;
  readonly method: string;
  readonly url: string;
  /** The changes that edited the method, URL or headers. */
  readonly changes = NO_CHANGES;

  /** Edits `headers`. Throws a Refusal if the service is too old for the caller. */
  constructor(
    decision: Decision,
    readonly speaks: Version | undefined,
    headers: RequestHeaders,
  ) {
    const plan = decision.planFor(speaks);
    if (plan instanceof Refusal) throw plan;
    const moves = decision.movesFor(speaks);
    const { method, target } = moves.at(-1) ?? decision.view;
    this.plan = plan;
    this.method = method;
    this.url = target.url;
    if (moves.length > 0) this.changes = moves.map(({ compiled }) => compiled.change);
    if (plan?.head) {
      const head = { query: target.query, headers };
      plan.head.upgrade(head);
      if (head.query !== target.query)
        this.url = head.query === '' ? target.path : `${target.path}?${head.query}`;
      this.changes = union(this.changes, plan.head.requestChanges);
    }

    const { version, forwardedFlags, snapshot } = decision;
    if (version && speaks) {
      const versionHeader = snapshot.versions?.lowerHeader;
      if (versionHeader !== undefined) headers[versionHeader] = speaks.label;
      headers['versiongate-version'] = version.label;
    }
    if (forwardedFlags) headers['versiongate-flags'] = forwardedFlags;
  }
}

export function union(a: readonly Change[], b: readonly Change[]): readonly Change[] {
  return a.length === 0 ? b : [...new Set([...a, ...b])];
}

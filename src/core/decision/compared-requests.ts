import type { CompareSettings } from './compare-settings.js';
import type { Decision } from './decision.js';
import type { Upstream } from './upstreams.js';

/** The route's `compare`, if it applies to this request. A caller whom `with` already serves is not compared. */
export function compareOf({ route, view, upstream }: Decision): CompareSettings | undefined {
  const compare = route?.compare;
  return compare?.methods.includes(view.method) && upstream !== compare.with ? compare : undefined;
}

/** The method that `upstream` gets. A `moved` change can make it another than the caller's. */
export function methodAt(upstream: Upstream | undefined, decision: Decision): string {
  return (decision.movesFor(upstream?.speaks).at(-1) ?? decision.view).method;
}

/** Why a request that `compare` applies to cannot be copied, if it cannot. */
export function obstacleTo(compare: CompareSettings, decision: Decision): 'too-old' | 'method' | undefined {
  const { speaks } = compare.with;
  if (decision.version && speaks && decision.version.index > speaks.index) return 'too-old';
  return compare.methods.includes(methodAt(compare.with, decision)) ? undefined : 'method';
}

import { type Snapshot, withLayers } from '../../core/decision/snapshot.js';
import type { RuleLayer } from '../../core/rules/layers.js';
import type { Feeds } from '../sources/feeds.js';
import { applyOverrides, overriddenIn } from '../steering/apply-overrides.js';
import type { SteeringDocument } from '../steering/document.js';

/** A snapshot with the rules of this moment: its sources', its overrides, and each rollout at its share. */
export function withLiveRules(
  snapshot: Snapshot,
  feeds: Feeds,
  document: SteeringDocument | undefined,
  halted?: ReadonlyMap<string, unknown>,
): Snapshot {
  const [own, ...sources] = snapshot.layers;
  const layers = [
    { ...(own as RuleLayer), data: applyOverrides(snapshot.fileRules, document, halted) },
    ...sources.map((layer) => feeds.fill(layer)),
  ];
  return { ...withLayers(snapshot, layers), overridden: overriddenIn(snapshot.fileRules, document) };
}

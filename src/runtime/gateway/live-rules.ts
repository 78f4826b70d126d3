import { type Snapshot, withLayers } from '../../core/decision/snapshot.js';
import type { RuleLayer } from '../../core/rules/layers.js';
import type { RemoteSources } from '../sources/remote-sources.js';
import { applyOverrides, overriddenIn } from '../steering/apply-overrides.js';
import type { SteeringDocument } from '../steering/document.js';

/**
 * A snapshot with the current rules: those of remote sources, the overrides, and each rollout's percentage.
 */
export function withLiveRules(
  snapshot: Snapshot,
  sources: RemoteSources,
  document: SteeringDocument | undefined,
  unsavedRollbacks?: ReadonlyMap<string, unknown>,
): Snapshot {
  const [configLayer, ...sourceLayers] = snapshot.layers;
  const layers = [
    { ...(configLayer as RuleLayer), data: applyOverrides(snapshot, document, unsavedRollbacks) },
    ...sourceLayers.map((layer) => sources.withRules(layer)),
  ];
  return { ...withLayers(snapshot, layers), overridden: overriddenIn(snapshot, document) };
}

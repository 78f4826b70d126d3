import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Flag, Item, RuleData } from '../../core/rules/model.js';
import { variationName } from '../../core/rules/outcome.js';
import { planOf, withShare } from '../../core/rules/rollout-plan.js';
import type { SteeringDocument } from './document.js';

/**
 * Identifies a rollout by its flag and its two variations. Changing a variation starts a new rollout, and one
 * that was rolled back stays rolled back if it is removed from the config and added again.
 */
export function rolloutId(flag: Flag): string | undefined {
  const plan = planOf(flag)?.plan;
  return plan && JSON.stringify([flag.key, variationName(flag, plan.from), variationName(flag, plan.to)]);
}

/** The config's own flags and segments as they are served: with overrides, and each rollout at its share. */
export function applyOverrides(
  file: RuleData,
  document: SteeringDocument | undefined,
  unsavedRollbacks?: ReadonlyMap<string, unknown>,
): RuleData {
  const flags = withOverrides(file.flags, document?.flags).map(([key, flag]): [string, Flag] => {
    const id = rolloutId(flag);
    // Serve 0% until the stored state is known, because the rollout may have been rolled back.
    const percent =
      id === undefined || unsavedRollbacks?.has(id) ? 0 : (document?.rollouts.get(id)?.percent ?? 0);
    return [key, percent === 0 ? flag : withShare(flag, percent)];
  });
  return {
    flags: Object.fromEntries(flags),
    segments: Object.fromEntries(withOverrides(file.segments, document?.segments)),
  };
}

/**
 * The keys that are served from an override. An override has no effect while its item is not in the config
 * file.
 */
export function overriddenIn(file: RuleData, document: SteeringDocument | undefined): Snapshot['overridden'] {
  const activeKeys = (kind: keyof RuleData): Set<string> =>
    new Set([...(document?.[kind].keys() ?? [])].filter((key) => Object.hasOwn(file[kind], key)));
  return { flags: activeKeys('flags'), segments: activeKeys('segments') };
}

function withOverrides<T extends Item>(
  items: Record<string, T>,
  overrides: ReadonlyMap<string, T> | undefined,
): [string, T][] {
  return Object.entries(items).map(([key, item]) => [key, overrides?.get(key) ?? item]);
}

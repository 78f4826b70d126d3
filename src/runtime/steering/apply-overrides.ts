import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Flag, Item, RuleData } from '../../core/rules/model.js';
import { variationName } from '../../core/rules/outcome.js';
import { planOf, withShare } from '../../core/rules/rollout-plan.js';
import type { SteeringDocument } from './document.js';
import { activeOverrides, type ConfigFile } from './origins.js';

/** Identifies a rollout by its flag, its two variations and its `id`. Changing any of them starts a new one. */
export function rolloutId(flag: Flag): string | undefined {
  const plan = planOf(flag)?.plan;
  if (!plan) return undefined;
  const sides = [variationName(flag, plan.from), variationName(flag, plan.to)];
  return JSON.stringify([flag.key, ...sides, ...(plan.id === undefined ? [] : [plan.id])]);
}

/** The key of the flag in a `rolloutId`. */
export function flagKeyOf(id: string): string {
  return JSON.parse(id)[0];
}

/** The config's own flags and segments as they are served: with overrides, and each rollout at its share. */
export function applyOverrides(
  file: ConfigFile,
  document: SteeringDocument | undefined,
  unsavedRollbacks?: ReadonlyMap<string, unknown>,
): RuleData {
  const { flags, segments } = file.fileRules;
  const served = withOverrides(flags, activeOverrides(document, file, 'flag')).map(
    ([key, flag]): [string, Flag] => {
      const id = rolloutId(flag);
      // Serve 0% until the stored state is known, because the rollout may have been rolled back.
      const percent =
        id === undefined || unsavedRollbacks?.has(id) ? 0 : (document?.rollouts.get(id)?.percent ?? 0);
      return [key, percent === 0 ? flag : withShare(flag, percent)];
    },
  );
  return {
    flags: Object.fromEntries(served),
    segments: Object.fromEntries(withOverrides(segments, activeOverrides(document, file, 'segment'))),
  };
}

/** The keys that are served from an override. */
export function overriddenIn(
  file: ConfigFile,
  document: SteeringDocument | undefined,
): Snapshot['overridden'] {
  return {
    flags: new Set(activeOverrides(document, file, 'flag').keys()),
    segments: new Set(activeOverrides(document, file, 'segment').keys()),
  };
}

function withOverrides<T extends Item>(
  items: Record<string, T>,
  overrides: ReadonlyMap<string, T>,
): [string, T][] {
  return Object.entries(items).map(([key, item]) => [key, overrides.get(key) ?? item]);
}

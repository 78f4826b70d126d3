import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Flag, Item, RuleData } from '../../core/rules/model.js';
import { variationName } from '../../core/rules/outcome.js';
import { planOf, withShare } from '../../core/rules/rollout-plan.js';
import type { SteeringDocument } from './document.js';

/** A rollout between other variations is another rollout, and one that was rolled back stays so if it returns. */
export function rolloutId(flag: Flag): string | undefined {
  const plan = planOf(flag)?.plan;
  return plan && JSON.stringify([flag.key, variationName(flag, plan.from), variationName(flag, plan.to)]);
}

/** The config's own flags and segments as they are served: with overrides, and each rollout at its share. */
export function applyOverrides(
  file: RuleData,
  document: SteeringDocument | undefined,
  haltedHere?: ReadonlyMap<string, unknown>,
): RuleData {
  const flags = overlaid(file.flags, document?.flags).map(([key, flag]): [string, Flag] => {
    const id = rolloutId(flag);
    // Until its state is known, a rollout may be one that was rolled back.
    const percent = id === undefined || haltedHere?.has(id) ? 0 : (document?.rollouts.get(id)?.percent ?? 0);
    return [key, percent === 0 ? flag : withShare(flag, percent)];
  });
  return {
    flags: Object.fromEntries(flags),
    segments: Object.fromEntries(overlaid(file.segments, document?.segments)),
  };
}

/** The keys that are served from an override. One whose item has left the file lies dormant. */
export function overriddenIn(file: RuleData, document: SteeringDocument | undefined): Snapshot['overridden'] {
  const live = (kind: keyof RuleData): Set<string> =>
    new Set([...(document?.[kind].keys() ?? [])].filter((key) => Object.hasOwn(file[kind], key)));
  return { flags: live('flags'), segments: live('segments') };
}

function overlaid<T extends Item>(
  items: Record<string, T>,
  overrides: ReadonlyMap<string, T> | undefined,
): [string, T][] {
  return Object.entries(items).map(([key, item]) => [key, overrides?.get(key) ?? item]);
}

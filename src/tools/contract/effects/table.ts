import { undecided, type Variant } from '../../../core/openapi/schema.js';
import type { Effect, EffectKinds, EffectOf } from '../../../core/shape/effect.js';
import { sortBy } from './conditions.js';
import { convert, scale } from './conversions.js';
import { append, copy, drop, move, set, unwrap, wrap } from './fields.js';
import { merge } from './merge.js';
import { join, split } from './parts.js';
import { atPath } from './paths.js';
import { respell } from './texts.js';
import { transfer } from './transfers.js';
import { mapValues } from './values.js';
import { isSettled, type Medium, type Rewrite } from './variants.js';

type Kind = keyof EffectKinds;

/** What each kind of effect makes of the values that its `at` leads to. */
const REWRITERS: {
  [K in Kind]: (variant: Variant, effect: EffectOf<K>, medium: Medium) => readonly Variant[];
} = {
  move,
  transfer,
  brackets: respell,
  copy,
  drop,
  set,
  append,
  wrap,
  unwrap,
  map: mapValues,
  convert,
  scale,
  split,
  join,
  when: (variant, { conditions, effects }, medium) => {
    const [fitting, others] = sortBy(variant, conditions, medium);
    return [...fitting.flatMap(rewriteBy(effects, medium)), ...others];
  },
  unknown: (variant, { reason }) => [undecided(reason, variant.origin ?? variant)],
};

/** What `effects` make of a variant, one after the other. The result holds every value that the engine can give. */
export function rewriteBy(effects: readonly Effect[], medium: Medium): Rewrite {
  const rewrites = effects.map((effect) =>
    atPath(effect.at, (variant) => rewriteOne(effect.kind, variant, effect, medium)),
  );
  return (variant) =>
    rewrites.reduce(
      (variants, rewrite) => merge(variants.flatMap((each) => (isSettled(each) ? each : rewrite(each)))),
      [variant],
    );
}

function rewriteOne<K extends Kind>(
  kind: K,
  variant: Variant,
  effect: EffectOf<K>,
  medium: Medium,
): readonly Variant[] {
  return REWRITERS[kind](variant, effect, medium);
}

/** Whether the gateway can fail on a value because of one of `effects`. */
export function mayFail(effects: readonly Effect[]): boolean {
  return effects.some((effect) =>
    effect.kind === 'when'
      ? mayFail(effect.effects)
      : ['convert', 'scale', 'split', 'join', 'append', 'transfer'].includes(effect.kind),
  );
}

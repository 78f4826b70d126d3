import { NO_CHANGES, union } from '../../../core/decision/upgraded-head.js';
import type { Reshaped } from '../../../core/shape/body.js';

/** The changes that ran on a body, and those of them that altered it. */
export type BodyEffect = Pick<Reshaped, 'changes' | 'altered'>;

export const NO_EFFECT: BodyEffect = { changes: NO_CHANGES, altered: NO_CHANGES };

/** The effect on a body that is reshaped in several parts. It keeps no reference to their bytes. */
export function addEffect(earlier: BodyEffect, { changes, altered }: BodyEffect): BodyEffect {
  return { changes: union(earlier.changes, changes), altered: union(earlier.altered, altered) };
}

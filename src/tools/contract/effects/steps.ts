import { cached, identityOf } from '../../../core/openapi/cached.js';
import type { BodyProgram, ProgramStep } from '../../../core/shape/body-program.js';
import type { Effect, EffectStep } from '../../../core/shape/effect.js';
import type { HeadProgram } from '../../../core/shape/head/program.js';
import type { Direction } from '../../../core/shape/resource.js';

const joined = new WeakMap<readonly Effect[], Map<string, readonly Effect[]>>();

/** All that happens to one message, in the engine's order. A transfer is where the head's and the body's steps meet. */
export function stepsOf(
  head: HeadProgram | undefined,
  body: BodyProgram | undefined,
  direction: Direction,
): EffectStep[] {
  const waiting = [...(head?.steps(direction) ?? [])];
  const takeUpTo = (end: number): EffectStep[] =>
    waiting.splice(0, end).flatMap(({ effects }) => (effects ? { effects, isInHead: true } : []));
  const steps = (body?.groups ?? []).flatMap((group): readonly EffectStep[] => {
    const [{ edit, effects }] = group as [ProgramStep];
    const turn = waiting.findIndex(({ transfer }) => transfer === edit);
    return turn < 0 ? bodySteps(group) : [...takeUpTo(turn + 1), { effects }];
  });
  return [...steps, ...takeUpTo(waiting.length)];
}

/**
 * The engine finds a resource once for all its consecutive steps. That shows only where a step edits the fields
 * that `where` goes by, so other resources are found step by step, as the engine does when they are nested.
 */
function bodySteps(group: readonly ProgramStep[]): readonly EffectStep[] {
  const [{ sites, effects: first }] = group as [ProgramStep];
  // For a schema that cannot hold itself, the two ways are the same, and one pass is much less work.
  const isSimple = sites.every(({ outline }) => outline && !outline.canNest);
  if (group.length === 1 || (!isSimple && sites.some(({ path }) => path))) return group;
  // The same list for the same steps, so that endpoints share their results.
  const lists = group.map(({ effects }) => effects);
  const effects = cached(
    cached(joined, first, () => new Map()),
    identityOf(lists),
    () => lists.flat(),
  );
  return [{ sites, effects }];
}

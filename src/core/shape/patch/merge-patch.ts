import { BodyError } from '../../../http/body-error.js';
import { BodyProgram, type ProgramStep } from '../body-program.js';
import type { Effect, EffectOf } from '../effect.js';
import type { Container } from '../json/container.js';
import type { Key } from '../json/key.js';
import { Literal } from '../json/literal.js';
import { kindOf } from '../json/value.js';
import { get, put } from '../operations/members.js';
import { inContainerAt } from '../operations/operation.js';
import { isKeys } from '../path.js';
import { fixedPathsOf } from './places.js';

/*
 * In a merge patch (RFC 7396), a field that is left out keeps its stored value, and null removes one. Most edits are
 * right for that as they are. This file mends the three that are not.
 */

const NULL = new Literal(null);

type Mend = (container: Container) => void;

export function forMergePatch({ changes, groups }: BodyProgram): BodyProgram {
  const steps = groups
    .flat()
    .flatMap((step) => [
      ...mendingSteps(step, mendBefore),
      step,
      ...mendingSteps(step, (effect) => (effect.kind === 'split' ? clearMissingParts(effect) : undefined)),
    ]);
  return new BodyProgram(
    changes,
    steps.map((step) => [step]),
  );
}

/** A patch replaces a list whole, so what lies under a `*` needs no mending. */
function mendingSteps(step: ProgramStep, mendOf: (effect: Effect) => Mend | undefined): ProgramStep[] {
  const sites = fixedPathsOf(step.sites).map((path) => ({ path, where: [] }));
  return step.effects.flatMap((effect) => {
    const mend = sites.length > 0 && isKeys(effect.at) ? mendOf(effect) : undefined;
    return mend ? { change: step.change, edit: inContainerAt(effect.at, mend), effects: [], sites } : [];
  });
}

function mendBefore(effect: Effect): Mend | undefined {
  if (effect.kind === 'move' && effect.from.length > 1) return clearWithParent(effect);
  if (effect.kind !== 'join') return undefined;
  return (container) => {
    const sent = effect.parts.filter((keys) => get(container, keys) !== undefined);
    if (sent.length === 0 || sent.length === effect.parts.length) return;
    const names = effect.parts.map((keys) => keys.map(({ text }) => text).join('.'));
    throw new BodyError('invalid', `is a merge patch, and must have all or none of ${names.join(', ')}`);
  };
}

/** Removing the old parent of a field removes the field, wherever that is now. */
function clearWithParent({ from, to }: EffectOf<'move'>): Mend {
  const parents = from.slice(1).map((_, at) => from.slice(0, at + 1));
  return (container) => {
    const isNull = (keys: readonly Key[]): boolean => {
      const value = get(container, keys);
      return value !== undefined && kindOf(container.source, value) === 'null';
    };
    if (parents.some(isNull)) put(container, to, NULL);
  };
}

/** A text with fewer parts than before must not keep the stored rest. */
function clearMissingParts({ parts }: EffectOf<'split'>): Mend {
  return (container) => {
    const missing = parts.filter((keys) => get(container, keys) === undefined);
    if (missing.length < parts.length) for (const keys of missing) put(container, keys, NULL);
  };
}

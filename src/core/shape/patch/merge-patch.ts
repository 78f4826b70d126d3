import { BodyError } from '../../../http/body-error.js';
import { BodyProgram, type ProgramStep } from '../body-program.js';
import { type Effect, type EffectOf, onlyWhen } from '../effect.js';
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

interface Mend {
  edit(container: Container): void;
  /** What `edit` does, for `verify`. The paths start at the container. */
  readonly effects: readonly Effect[];
}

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
    const mend = sites.length > 0 ? mendOf(effect) : undefined;
    if (!mend || !isKeys(effect.at)) return [];
    const effects = onlyWhen([], mend.effects, effect.at);
    return { change: step.change, edit: inContainerAt(effect.at, mend.edit), effects, sites };
  });
}

function mendBefore(effect: Effect): Mend | undefined {
  if (effect.kind === 'move' && effect.from.length > 1) return clearWithParent(effect);
  return effect.kind === 'join' ? refuseSomeParts(effect) : undefined;
}

function refuseSomeParts({ parts }: EffectOf<'join'>): Mend {
  const names = parts.map((keys) => keys.map(({ text }) => text).join('.')).join(', ');
  const reason = `the gateway refuses a merge patch that has only some of ${names}`;
  return {
    edit(container) {
      const sent = parts.filter((keys) => get(container, keys) !== undefined);
      if (sent.length === 0 || sent.length === parts.length) return;
      throw new BodyError('invalid', `is a merge patch, and must have all or none of ${names}`);
    },
    effects: whereOnlySome(parts, () => [{ kind: 'unknown', at: [], reason }]),
  };
}

/** Removing the old parent of a field removes the field, wherever that is now. */
function clearWithParent({ from, to }: EffectOf<'move'>): Mend {
  const parents = from.slice(1).map((_, at) => from.slice(0, at + 1));
  return {
    edit(container) {
      const isNull = (keys: readonly Key[]): boolean => {
        const value = get(container, keys);
        return value !== undefined && kindOf(container.source, value) === 'null';
      };
      if (parents.some(isNull)) put(container, to, NULL);
    },
    effects: parents.flatMap((keys) => onlyWhen([{ keys, condition: null }], [settingNull(to)])),
  };
}

/** A text with fewer parts than before must not keep the stored rest. */
function clearMissingParts({ parts }: EffectOf<'split'>): Mend {
  return {
    edit(container) {
      const missing = parts.filter((keys) => get(container, keys) === undefined);
      if (missing.length < parts.length) for (const keys of missing) put(container, keys, NULL);
    },
    effects: whereOnlySome(parts, (missing) => [settingNull(missing)]),
  };
}

/** The effects for each part that is missing while another is there. */
function whereOnlySome(
  parts: readonly (readonly Key[])[],
  effectsFor: (missing: readonly Key[]) => Effect[],
): Effect[] {
  return parts.flatMap((missing) =>
    parts
      .filter((other) => other !== missing)
      .flatMap((other) =>
        onlyWhen(
          [
            { keys: missing, condition: { absent: true } },
            { keys: other, condition: { absent: false } },
          ],
          effectsFor(missing),
        ),
      ),
  );
}

function settingNull(keys: readonly Key[]): Effect {
  return { kind: 'set', at: [], keys, value: null, overwrites: true };
}

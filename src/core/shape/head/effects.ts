import type { ConditionsConfig } from '../../../config/schema/conditions.js';
import type { FieldEditsConfig } from '../../../config/schema/head-operations.js';
import { type Effect, type EffectCondition, type Effects, onlyWhen } from '../effect.js';
import type { Key } from '../json/key.js';
import { samePath } from '../path.js';
import { nameAfter, untestedBack } from './fields.js';
import { hasBrackets, type Slot, slotKeys } from './slot.js';
import { textPairs } from './value-map.js';

/** The effects of what `compileFieldEdits` compiles, on a message with the keys `query` and `header`. */
export function fieldEffects(
  part: Slot['part'],
  config: FieldEditsConfig,
  when: ConditionsConfig = {},
): Effects {
  const { rename, values } = config;
  const slot = (name: string): Slot => ({ part, name });
  const map = (isBack: boolean): Effect[] => {
    if (!values) return [];
    const pairs = textPairs(values).map(({ from, to }) => (isBack ? { from: to, to: from } : { from, to }));
    const separator = values.separator ?? (part === 'header' ? ',' : undefined);
    return [
      {
        kind: 'map',
        at: slotKeys(slot(nameAfter(config, values.name))),
        pairs,
        separator,
        isParameter: true,
      },
    ];
  };
  const untested = untestedBack(config, when);
  const testedBack = Object.entries(when).filter(([name]) => !untested.includes(name));
  return {
    request: onlyWhen(conditionsOn(part, Object.entries(when)), [
      ...[config.remove ?? []].flat().map((name): Effect => ({ kind: 'drop', ...placeOf(slot(name)) })),
      ...(rename ? renaming(slot(rename.from), slot(rename.to)) : []),
      ...map(false),
      ...Object.entries(config.default ?? {}).flatMap(([name, value]) => fillingIn(slot(name), value)),
      ...Object.entries(config.append ?? {}).flatMap(([name, value]) => appending(slot(name), value)),
    ]),
    response: onlyWhen(
      conditionsOn(
        part,
        testedBack.map(([name, condition]) => [nameAfter(config, name), condition]),
      ),
      [...map(true), ...(rename ? renaming(slot(rename.to), slot(rename.from)) : [])],
    ),
  };
}

/** The effects of a move from the query to a header, or the other way. */
export function moveEffects(from: Slot, to: Slot, when: ConditionsConfig): Effects {
  const brackets = { from: hasBrackets(from), to: hasBrackets(to) };
  const transfer: Effect = {
    kind: 'transfer',
    at: [],
    from: slotKeys(from),
    to: slotKeys(to),
    kept: 1,
    brackets,
  };
  return { request: onlyWhen(conditionsOn(from.part, Object.entries(when)), [transfer]), response: [] };
}

function conditionsOn(
  part: Slot['part'],
  when: readonly [string, ConditionsConfig[string]][],
): EffectCondition[] {
  return when.map(([name, condition]) => ({ keys: slotKeys({ part, name }), condition }));
}

function placeOf(slot: Slot): { at: Key[]; keys: Key[] } {
  const keys = slotKeys(slot);
  return { at: keys.slice(0, 1), keys: keys.slice(1) };
}

function respelling(from: Slot, to = from): Effect[] {
  const [had, has] = [hasBrackets(from), hasBrackets(to)];
  return had || has ? [{ kind: 'brackets', at: slotKeys(from), had, has }] : [];
}

function renaming(from: Slot, to: Slot): Effect[] {
  const { at, keys } = placeOf(from);
  const move: Effect = { kind: 'move', at, from: keys, to: placeOf(to).keys, ifBlocked: 'drop' };
  return [...respelling(from, to), ...(samePath(move.from, move.to) ? [] : [move])];
}

function fillingIn(slot: Slot, text: string): Effect[] {
  const value = hasBrackets(slot) ? [text] : text;
  return [{ kind: 'set', ...placeOf(slot), value, overwrites: false }, ...respelling(slot)];
}

function appending(slot: Slot, value: string): Effect[] {
  const separator = hasBrackets(slot) ? undefined : ',';
  const append: Effect = { kind: 'append', ...placeOf(slot), value, creates: true, separator };
  return [...respelling(slot), append, ...respelling(slot)];
}

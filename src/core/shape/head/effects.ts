import type { ConditionsConfig } from '../../../config/schema/conditions.js';
import type { FieldEditsConfig } from '../../../config/schema/head-operations.js';
import { type Effect, type Effects, onlyWhen } from '../effect.js';
import { Key } from '../json/key.js';
import { untestedBack } from './fields.js';
import { type Slot, slotKeys } from './slot.js';
import { textPairs } from './value-map.js';

/** The effects of what `compileFieldEdits` compiles, on a message with the keys `query` and `header`. */
export function fieldEffects(
  part: Slot['part'],
  config: FieldEditsConfig,
  when: ConditionsConfig = {},
): Effects {
  const { rename, values } = config;
  const at = [new Key(part)];
  const keysOf = (name: string): Key[] => slotKeys({ part, name }).slice(1);
  const newName = (name: string): string =>
    name.toLowerCase() === rename?.from.toLowerCase() ? rename.to : name;
  const move = (from: string, to: string): Effect => ({
    kind: 'move',
    at,
    from: keysOf(from),
    to: keysOf(to),
    ifBlocked: 'drop',
  });
  const map = (isBack: boolean): Effect[] => {
    if (!values) return [];
    const pairs = textPairs(values).map(({ from, to }) => (isBack ? { from: to, to: from } : { from, to }));
    const path = [...at, ...keysOf(newName(values.name))];
    // The parameter may be one value or a list, and each of the two effects leaves the other kind alone.
    return [
      { kind: 'map', at: path, pairs, separator: values.separator },
      { kind: 'map', at: path, pairs, dropsDuplicates: true },
    ];
  };
  const conditions = Object.entries(when);
  const untested = untestedBack(config, when);
  return {
    request: onlyWhen(
      conditions.map(([name, condition]) => ({ keys: slotKeys({ part, name }), condition })),
      [
        ...[config.remove ?? []].flat().map((name): Effect => ({ kind: 'drop', at, keys: keysOf(name) })),
        ...(rename ? [move(rename.from, rename.to)] : []),
        ...map(false),
        ...Object.entries(config.default ?? {}).map(
          ([name, value]): Effect => ({ kind: 'set', at, keys: keysOf(name), value, overwrites: false }),
        ),
        ...Object.entries(config.append ?? {}).map(
          ([name, value]): Effect => ({
            kind: 'append',
            at,
            keys: keysOf(name),
            value,
            creates: true,
            separator: name.endsWith('[]') ? undefined : ',',
          }),
        ),
      ],
    ),
    response: onlyWhen(
      conditions
        .filter(([name]) => !untested.includes(name))
        .map(([name, condition]) => ({ keys: slotKeys({ part, name: newName(name) }), condition })),
      [...map(true), ...(rename ? [move(rename.to, rename.from)] : [])],
    ),
  };
}

/** The effects of a move from the query to a header, or the other way. */
export function moveEffects(from: Slot, to: Slot, when: ConditionsConfig): Effects {
  const conditions = Object.entries(when).map(([name, condition]) => ({
    keys: slotKeys({ part: from.part, name }),
    condition,
  }));
  const isList = [from, to].some(({ name }) => name.endsWith('[]'));
  const transfer: Effect = {
    kind: 'transfer',
    at: [],
    from: slotKeys(from),
    to: slotKeys(to),
    kept: 1,
    isList,
  };
  return { request: onlyWhen(conditions, [transfer]), response: [] };
}

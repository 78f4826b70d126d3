import type { Effect, EffectKinds, EffectOf } from '../effect.js';
import type { Key } from '../json/key.js';
import { isPosition } from '../operations/operation.js';
import { EVERY, type Path } from '../path.js';
import { isWithin, type Pointer, tokensOf } from './pointer.js';

/**
 * What an effect does to an operation of a JSON Patch:
 *
 * - `keep`: nothing.
 * - `edit`: the operation's value holds all that the effect needs, and is edited like a body.
 * - `drop`: the operation is left out.
 * - `refuse`: the result depends on stored data, which the gateway does not have.
 * - `to`: the operation gets another path, or is repeated for several.
 */
export type Verdict = 'keep' | 'edit' | 'drop' | 'refuse' | { readonly to: readonly Pointer[] };

/** How to treat the pointers that concern one effect. All paths and pointers start at the effect's resource. */
export interface Rule {
  /** The fields that the effect reads or writes. A pointer that leads to, into or towards none of them is kept. */
  readonly fields: readonly Path[];
  /** For a pointer with at most this many tokens, the verdict is `edit`. */
  readonly editDepth: number;
  /** The verdict for a longer pointer. `isNull` tells that the operation's value is null. */
  deeper(pointer: Pointer, isNull: boolean): Verdict;
}

const RULES: { [Kind in keyof EffectKinds]: (effect: EffectOf<Kind>) => Rule } = {
  move: moved,
  copy: moved,
  drop: ({ at, keys }) => fixed([[...at, ...keys]], at.length, 'drop'),
  set: ({ at, keys }) => fixed([[...at, ...keys]], at.length, 'keep'),
  append: ({ at, keys }) => fixed([[...at, ...keys]], at.length + keys.length, 'keep'),
  scale: ({ at }) => fixed([at], at.length, 'keep'),
  convert: ({ at }) => fixed([at], at.length, 'refuse'),
  map: ({ at, pairs, dropsDuplicates }) => {
    const mapsContainers = pairs.some(({ from }) => typeof from === 'object' && from !== null);
    return fixed([at], at.length + Number(dropsDuplicates === true), mapsContainers ? 'refuse' : 'keep');
  },
  wrap: ({ at, keys }) => {
    const field = at.at(-1);
    // Only a wrapper in a field can have other members in the stored document, which writing it whole would erase.
    const isInField = field !== undefined && field !== EVERY && !isPosition(field) && !isPosition(keys[0]);
    return {
      fields: [at],
      editDepth: at.length - Number(isInField),
      deeper: (pointer, isNull) =>
        isNull && pointer.length === at.length ? 'keep' : { to: [replaced(pointer, at, [], keys)] },
    };
  },
  unwrap: ({ at, field, keys }) => {
    const wrapper = field ? [...at, field] : at;
    return {
      fields: [wrapper],
      editDepth: wrapper.length,
      deeper: (pointer) =>
        isWithin(pointer, [...wrapper, ...keys]) ? { to: [replaced(pointer, wrapper, keys, [])] } : 'refuse',
    };
  },
  split: (effect) => {
    const { at, whole, parts, isWrapped } = effect;
    return {
      ...partitioned(effect),
      deeper: (pointer) =>
        !isWrapped && isWithin(pointer, [...at, ...whole]) && pointer.length === at.length + whole.length
          ? { to: parts.map((part) => replaced(pointer, at, whole, part)) }
          : 'refuse',
    };
  },
  join: partitioned,
  when: ({ at, conditions, effects }) => {
    const inner = effects.map(ruleOf);
    const fields = inner.flatMap((rule) => rule.fields.map((field) => [...at, ...field]));
    // Without conditions of its own, it only leads to the items that an inner `when` tests.
    const depth = conditions.length > 0 ? 0 : Math.min(...inner.map(({ editDepth }) => editDepth));
    return fixed(fields, at.length + depth, 'refuse');
  },
  // These two concern the head. A step that transfers a value has its own rule.
  transfer: () => fixed([[]], -1, 'refuse'),
  brackets: () => fixed([], -1, 'keep'),
  unknown: ({ at }) => fixed([at], at.length, 'refuse'),
};

export function ruleOf<Kind extends keyof EffectKinds>(effect: Effect & EffectOf<Kind>): Rule {
  return RULES[effect.kind as Kind](effect);
}

export function fixed(fields: readonly Path[], editDepth: number, verdict: Verdict): Rule {
  return { fields, editDepth, deeper: () => verdict };
}

function moved({ at, from, to }: EffectOf<'move' | 'copy'>): Rule {
  const [oldPath, newPath] = [
    [...at, ...from],
    [...at, ...to],
  ];
  return {
    fields: [oldPath, newPath],
    editDepth: at.length,
    deeper(pointer) {
      if (isWithin(pointer, oldPath)) return { to: [replaced(pointer, at, from, to)] };
      return isWithin(pointer, newPath) ? 'keep' : 'refuse';
    },
  };
}

function partitioned({ at, whole, parts, isWrapped }: EffectOf<'split' | 'join'>): Rule {
  const fields = [whole, ...parts].map((keys) => [...at, ...keys]);
  return fixed(fields, at.length + (isWrapped ? whole.length : 0), 'refuse');
}

/** `pointer`, with `to` in the place of the keys `from`, which come after `at`. */
function replaced(pointer: Pointer, at: Path, from: readonly Key[], to: readonly Key[]): Pointer {
  return pointer.toSpliced(at.length, from.length, ...tokensOf(to));
}

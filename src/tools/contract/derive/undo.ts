import { isScalar, type Json, type Scalar } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import { Schema, typeOf, type Variant } from '../../../core/openapi/schema.js';
import type { Effect, EffectOf } from '../../../core/shape/effect.js';
import type { Key } from '../../../core/shape/json/key.js';
import type { Direction } from '../../../core/shape/resource.js';
import { takes } from '../comparison/text.js';
import { sortBy } from '../effects/conditions.js';
import { memberOf } from '../effects/members.js';
import { merge } from '../effects/merge.js';
import { atPath, lookUp, put, rewritten, vacate } from '../effects/paths.js';
import { rewriteBy } from '../effects/table.js';
import { mapValues } from '../effects/values.js';
import {
  constant,
  constants,
  edited,
  isSettled,
  type Medium,
  madeFrom,
  narrowed,
  plainJson,
  type Rewrite,
} from '../effects/variants.js';
import { listPattern, splitPattern } from './patterns.js';

/*
 * An operation's effects say exactly what the gateway sends. A document says what a version allowed, which is more: any
 * value where the gateway sends a constant, and each old value where it sends the first. These rewrites add that.
 */

/** A sentence about a value whose unit has changed. */
interface UnitNote {
  readonly sentence: string;
  /** Whether it only corrects a description that was written for the later unit, and says nothing without one. */
  readonly isCorrection: boolean;
}

/** A variant with what a document has to say of it, beyond what `verify` needs. */
export interface Undone extends Variant {
  /** Why it may differ: the hooks that it has gone through, which are taken to leave its shape alone. */
  readonly hooks?: readonly string[];
  readonly units?: readonly UnitNote[];
  /** For a string that the gateway takes apart: the pattern of those whose pieces are valid. */
  readonly piecesPattern?: string | undefined;
}

export interface Undoing {
  readonly direction: Direction;
  readonly medium: Medium;
  /** When the change was made, like `in 2.0.0`. */
  readonly since: string;
  /** A patch gets nothing filled in. */
  readonly isPatch: boolean;
  /** Gives the schema of a field that the change removed. `value` is what responses have in its place. */
  removedField(keys: readonly Key[], value: Json): Schema;
}

const TIME_UNITS: Partial<Record<string, string>> = {
  unix: 'seconds since 1970',
  unixMs: 'milliseconds since 1970',
  rfc3339: 'an RFC 3339 time',
};

type Undoers = { [Kind in Effect['kind']]?: (effect: EffectOf<Kind>, undoing: Undoing) => Rewrite };

const UNDOERS: Undoers = {
  when: ({ conditions, effects }, undoing) => {
    const inner = undoBy(effects, undoing);
    return (variant) => {
      const [fitting, others] = sortBy(variant, conditions, undoing.medium);
      return [...fitting.flatMap(inner), ...others];
    };
  },
  set: ({ keys, value }, undoing) => declaring(keys, () => undoing.removedField(keys, plainJson(value))),
  copy: undoCopy,
  map: (effect, undoing) => (variant) => undoMap(variant, effect, undoing),
  append: ({ keys }, { isPatch }) => (isPatch ? (variant) => [variant] : optional(keys)),
  convert: undoConvert,
  scale: (effect, { medium, since }) => {
    const factor = Number((1 / effect.factor).toPrecision(12));
    const sentence = `This describes the value as it became ${since}, which is ${factor} times the one here.`;
    return inOtherUnit(rewriteBy([{ ...effect, at: [] }], medium), { sentence, isCorrection: true });
  },
  join: undoSplit,
  unknown:
    ({ reason }) =>
    (variant: Undone) => {
      const hooked: Undone = { ...narrowed(variant, {}), hooks: [...(variant.hooks ?? []), reason] };
      return [hooked];
    },
};

/** Takes a variant back through an operation whose effects on a response are `effects`. */
export function undoBy(effects: readonly Effect[], undoing: Undoing): Rewrite {
  return inOrder(
    effects.map((effect) => {
      const undoer = UNDOERS[effect.kind] as ((effect: Effect, undoing: Undoing) => Rewrite) | undefined;
      const rewrite = undoer?.(effect, undoing) ?? rewriteBy([{ ...effect, at: [] }], undoing.medium);
      // The gateway fails on values that it cannot convert, so no caller sees them.
      return atPath(effect.at, (variant) => rewrite(variant).filter(({ failure }) => !failure));
    }),
  );
}

/** For an operation that leaves responses alone: the effects that bring back what it drops from requests, or appends. */
export function restoring(effects: readonly Effect[]): Effect[] {
  return effects.flatMap((effect): Effect | [] => {
    if (effect.kind === 'when') return { ...effect, effects: restoring(effect.effects) };
    if (effect.kind === 'append') return effect;
    return effect.kind === 'drop' ? { ...effect, kind: 'set', value: null, overwrites: false } : [];
  });
}

/** Takes a message back through the effects that an edit of its query or headers has on a request. */
export function undoHeadBy(effects: readonly Effect[], undoing: Undoing): Rewrite {
  return inOrder(effects.toReversed().map((effect) => undoHeadEffect(effect, undoing)));
}

function undoHeadEffect(effect: Effect, undoing: Undoing): Rewrite {
  switch (effect.kind) {
    case 'when': {
      // A list of parameters has no way to state a condition, so it gets both outcomes.
      const inner = undoHeadBy(effect.effects, undoing);
      const isGuardOfTransfer =
        effect.effects[0]?.kind === 'transfer' &&
        effect.conditions.length === 1 &&
        effect.conditions[0]?.keys[0]?.text === 'body';
      return (message) => [...inner(message), ...(isGuardOfTransfer ? [] : [message])];
    }
    case 'move':
      return undoBy([{ ...effect, from: effect.to, to: effect.from }], undoing);
    case 'transfer':
      return (message) => moveBack(message, effect);
    case 'map':
      return undoBy([{ ...effect, pairs: swapped(effect.pairs) }], undoing);
    case 'drop':
      return undoBy(restoring([effect]), undoing);
    case 'set':
      return atPath(effect.at, optional(effect.keys, plainJson(effect.value)));
    case 'append':
      return atPath(effect.at, optional(effect.keys));
    default:
      return (message) => [message];
  }
}

/** Unlike the effect itself, this keeps the value's type: a parameter's schema tells what its text spells. */
function moveBack(message: Variant, { from, to }: EffectOf<'transfer'>): Variant[] {
  const remove = atPath(to.slice(0, 1), (part) => vacate(part, to.slice(1)));
  return lookUp(message, to).flatMap(({ variant, value }) =>
    value ? put(variant, from, value).flatMap((each) => remove(each.variant)) : variant,
  );
}

function undoConvert(effect: EffectOf<'convert'>, { direction, medium, since }: Undoing): Rewrite {
  const { from, to, separator } = effect;
  const convert = rewriteBy([{ ...effect, at: [] }], medium);
  const [newUnit, oldUnit] = [TIME_UNITS[from], TIME_UNITS[to]];
  if (newUnit && oldUnit) {
    const sentence = `In this version it is ${oldUnit}. It became ${newUnit} ${since}.`;
    return inOtherUnit(convert, { sentence, isCorrection: false });
  }
  if (from !== 'list') return convert;
  return (list) => {
    if (!list.items) return convert(list);
    if (separator !== undefined) {
      const text: Undone = {
        type: 'string',
        min: list.min ? 1 : undefined,
        piecesPattern: listPattern(list, separator),
      };
      return [madeFrom(list, text)];
    }
    // An empty list comes back as null, but null does not go out as an empty list.
    return convert(direction === 'response' || list.min ? list : narrowed(list, { min: 1 }));
  };
}

function inOtherUnit(rewrite: Rewrite, note: UnitNote): Rewrite {
  return (variant: Undone) =>
    rewrite(variant).map(
      (each): Undone => ({ ...narrowed(each, {}), units: [...(variant.units ?? []), note] }),
    );
}

function undoSplit(effect: EffectOf<'join'>, { medium }: Undoing): Rewrite {
  const join = rewriteBy([{ ...effect, at: [] }], medium);
  return (variant) => {
    const pieces = effect.parts.map((keys) => {
      const cases = lookUp(variant, keys);
      const variants = [...new Set(cases.flatMap(({ value }) => value?.variants ?? []))];
      return { variants, isRequired: cases.every(({ value }) => value) };
    });
    const piecesPattern = splitPattern(pieces, effect.separator);
    const marked = (each: Variant): Undone[] => [
      each.type === 'string' && !each.values ? { ...each, piecesPattern } : each,
    ];
    return join(variant).flatMap(atPath(effect.whole, marked));
  };
}

function undoCopy(effect: EffectOf<'copy'>, { direction, medium }: Undoing): Rewrite {
  const { from: successor, to: field, fallback } = effect;
  const value = direction === 'response' && fallback !== undefined ? plainJson(fallback) : undefined;
  return (variant) => {
    const cases = lookUp(variant, successor);
    const schemas = cases.flatMap((each) => each.value ?? []);
    const [schema] = schemas;
    const isCovered =
      value === undefined || (isScalar(value) && schema?.variants.some((each) => allows(each, value)));
    const copy = { ...effect, at: [], fallback: isCovered ? undefined : fallback };
    if (!schema || cases.every((each) => each.value) || !isCovered) {
      const copied = rewriteBy([copy], medium)(variant);
      // The old field is enough for a request, as it fills in its successor.
      return direction === 'request' ? copied.flatMap(optional(successor)) : copied;
    }
    // The field is optional where its successor is, and so are the parents that the copy makes.
    const copies = new Schema(() => merge(schemas.flatMap(({ variants }) => variants)), schema.annotation);
    const copied = put(variant, field, schemas.length === 1 ? schema : copies);
    return [...copied.map((each) => each.variant), variant];
  };
}

function undoMap(variant: Variant, effect: EffectOf<'map'>, undoing: Undoing): Variant[] {
  const { medium, direction } = undoing;
  const mapped = mapValues(variant, effect, medium);
  const single = { ...effect, isParameter: false, dropsDuplicates: false };
  const { items } = variant;
  if (items && (effect.isParameter || effect.dropsDuplicates))
    return [
      edited(variant, {
        items: rewritten(items, (item) => undoMap(item, single, undoing)),
        isUnique: mapped[0]?.isUnique,
      }),
    ];
  if (items || variant.properties) return mapped;

  const forward = { ...single, pairs: swapped(effect.pairs), fallback: undefined };
  const accepted = { ...variant, isText: medium.isForm };
  const arrives = (old: Scalar): boolean =>
    mapValues(constant(old), forward, medium).some((each) =>
      each.values?.some((value) => takes(accepted, value, each)),
    );
  const olds = effect.pairs
    .map(({ to }) => plainJson(to))
    .filter(isScalar)
    .filter(arrives);
  const kept = mapped.flatMap((each) => {
    const values = direction === 'request' ? each.values?.filter(arrives) : each.values;
    return values?.length === 0
      ? []
      : values?.length === each.values?.length
        ? each
        : narrowed(each, { values });
  });
  const all = [
    ...kept,
    ...constants(
      variant,
      olds.filter((old) => !kept.some((each) => allows(each, old))),
    ),
  ];
  if (!variant.values || all.some(({ values }) => !values)) return all;
  // Each old value takes the place of its new one in the list.
  const place = (old: Scalar): number => {
    const pair = effect.pairs.find(({ to }) => plainJson(to) === old);
    return variant.values?.indexOf(pair ? (plainJson(pair.from) as Scalar) : old) ?? 0;
  };
  const values = all.flatMap((each) => each.values ?? []).sort((a, b) => place(a) - place(b));
  const isUniform = values.every((value) => typeOf(value) === variant.type);
  if (!isUniform || values.length === 0) return all;
  return [
    values.join() === variant.values.join() ? variant : narrowed(variant, { values: [...new Set(values)] }),
  ];
}

function swapped(pairs: EffectOf<'map'>['pairs']): EffectOf<'map'>['pairs'] {
  return pairs.map(({ from, to }) => ({ from: to, to: from }));
}

function inOrder(rewrites: readonly Rewrite[]): Rewrite {
  return (variant) =>
    rewrites.reduce(
      (variants, rewrite) => merge(variants.flatMap((each) => (isSettled(each) ? each : rewrite(each)))),
      [variant],
    );
}

/** Gives an object an optional field. */
function declaring(keys: readonly Key[], schemaOf: () => Schema): Rewrite {
  return (variant) =>
    variant.properties
      ? put(variant, keys, schemaOf()).flatMap((each) => optional(keys)(each.variant))
      : [variant];
}

/** Makes a field optional. `filledIn` becomes its default. */
function optional(keys: readonly Key[], filledIn?: Json): Rewrite {
  const key = keys.at(-1) as Key;
  return atPath(keys.slice(0, -1), (parent) => {
    const member = parent.properties && memberOf(parent, key);
    if (!member) return [parent];
    const { schema } = member;
    const annotation = (keyword: string): Json | undefined =>
      keyword === 'default' ? filledIn : schema.annotation(keyword);
    const field = {
      ...member,
      isRequired: false,
      schema: filledIn === undefined ? schema : new Schema(() => schema.variants, annotation),
    };
    return [edited(parent, { properties: new Map(parent.properties).set(key.text, field) })];
  });
}

import { NEVER, Schema, union, type Variant } from '../../../core/openapi/schema.js';
import { REPEATED, separatorOf } from '../../../core/openapi/styles.js';
import type { EffectOf } from '../../../core/shape/effect.js';
import type { Key } from '../../../core/shape/json/key.js';
import { textOf } from '../comparison/text.js';
import { removed, replaced } from './members.js';
import { atPath, lookUp, put, restricted, vacate, wrapped } from './paths.js';
import { spelling } from './texts.js';
import {
  constant,
  constants,
  edited,
  failing,
  isBlank,
  type Medium,
  madeFrom,
  plainJson,
} from './variants.js';

/* The effects that move, add and remove fields. */

export function move(variant: Variant, { from, to, ifBlocked }: EffectOf<'move'>): Variant[] {
  return lookUp(variant, from).flatMap(({ variant: holder, value }) => {
    if (!value) return holder;
    return put(holder, to, value).flatMap((result) =>
      result.isBlocked && ifBlocked === 'keep' ? result.variant : vacate(result.variant, from),
    );
  });
}

export function copy(variant: Variant, { from, to, overwrites, fallback }: EffectOf<'copy'>): Variant[] {
  return lookUp(variant, from).flatMap(({ variant: holder, value }) => {
    if (fallback === undefined) return value ? write(holder, to, value, overwrites) : holder;
    // Unlike a copy, the fallback makes no parents.
    const fallBack = atPath(to.slice(0, -1), (parent) =>
      write(parent, to.slice(-1), Schema.of(constant(plainJson(fallback))), true),
    );
    if (!value) return fallBack(holder);
    if (value.variants.every(({ type }) => type !== 'null')) return write(holder, to, value, overwrites);
    return value.variants.flatMap((each) => {
      const part = restricted(holder, from, each);
      return each.type === 'null' ? fallBack(part) : write(part, to, Schema.of(each), overwrites);
    });
  });
}

export function set(variant: Variant, { keys, value, overwrites }: EffectOf<'set'>): Variant[] {
  return write(variant, keys, Schema.of(constant(plainJson(value))), overwrites);
}

function write(variant: Variant, keys: readonly Key[], value: Schema, overwrites: boolean): Variant[] {
  return (overwrites ? [{ variant, value: undefined }] : lookUp(variant, keys)).flatMap((each) =>
    each.value ? each.variant : put(each.variant, keys, value).map((result) => result.variant),
  );
}

export function drop(variant: Variant, { keys }: EffectOf<'drop'>): readonly Variant[] {
  const key = keys.at(-1) as Key;
  return atPath(keys.slice(0, -1), (parent) =>
    lookUp(parent, [key]).map((each) => (each.value ? removed(each.variant, key) : each.variant)),
  )(variant);
}

export function wrap(variant: Variant, { keys }: EffectOf<'wrap'>): readonly Variant[] {
  return variant.type === 'null' ? [variant] : wrapped(keys, Schema.of(variant)).variants;
}

export function unwrap(variant: Variant, { keys, field }: EffectOf<'unwrap'>): Variant[] {
  if (!field) return lookUp(variant, keys).flatMap((each) => each.value?.variants ?? each.variant);
  const wrapperType = (keys[0] as Key).index >= 0 ? 'array' : 'object';
  return lookUp(variant, [field]).flatMap(({ variant: holder, value }) => {
    if (!value) return holder;
    return value.variants
      .flatMap((wrapper) => lookUp(wrapper, keys))
      .map(({ variant: wrapper, value: content }) => {
        if (content) return replaced(holder, field, content);
        return wrapper.type === wrapperType && holder.properties
          ? removed(holder, field)
          : restricted(holder, [field], wrapper);
      });
  });
}

export function append(variant: Variant, effect: EffectOf<'append'>, medium: Medium): Variant[] {
  const { keys, creates, separator } = effect;
  const value = plainJson(effect.value);
  const added = Schema.of(constant(value));
  const extend = (sent: Variant): Variant[] => {
    if (sent.type === 'object') return [failing(sent, 'append needs a list, and this is an object')];
    const list = sent.spells;
    if (list?.items && separator !== undefined && separatorOf(list) === separator)
      return extend(list).map(spelling);
    if (sent.items) {
      const { items, min = 0, max, style } = sent;
      // The engine takes a plain name for a list with commas, so `a=1&a=2` becomes `a=1&a=2,3`.
      const joinsLast = separator !== undefined && style === REPEATED;
      return [
        edited(sent, {
          items: union([
            max === 0 ? NEVER : items,
            added,
            joinsLast ? Schema.of(madeFrom(sent, { type: 'string' })) : NEVER,
          ]),
          min: Math.max(min, 1),
          max: max === undefined ? max : max + 1,
          style: joinsLast ? `${REPEATED}${separator}3` : style,
        }),
      ];
    }
    const others = sent.values?.filter((each) => !isBlank(each, medium));
    if (separator !== undefined) {
      const extended = (text: string): string =>
        [...new Set([...text.split(separator).filter(Boolean), value])].join(separator);
      return sent.values
        ? constants(sent, sent.values.map(textOf).map(extended))
        : [madeFrom(sent, { type: 'string', min: 1 })];
    }
    const items = others?.length === 0 ? added : union([Schema.of(edited(sent, { values: others })), added]);
    return [madeFrom(sent, { type: 'array', items, min: 1, max: 2, isUnique: true })];
  };
  const created = separator === undefined ? Schema.of(constant([value])) : added;
  return lookUp(variant, keys).flatMap((each) => {
    if (each.value) return atPath(keys, extend)(each.variant);
    return creates ? write(each.variant, keys, created, true) : each.variant;
  });
}

import { Schema, type Variant } from '../../../core/openapi/schema.js';
import { BRACKETS, delimited, hasBrackets, REPEATED, separatorOf } from '../../../core/openapi/styles.js';
import type { EffectOf } from '../../../core/shape/effect.js';
import type { Key } from '../../../core/shape/json/key.js';
import { rangeOf } from '../comparison/bounds.js';
import { drop } from './fields.js';
import { atPath, lookUp, put, restricted, vacate } from './paths.js';
import { joinedText, listOfOne, spelling, textVariant, withLoneValues } from './texts.js';
import { failing, isSettled, narrowed } from './variants.js';

type Transfer = EffectOf<'transfer'>;

/** Moves a value between the query, the headers and the body. */
export function transfer(variant: Variant, effect: Transfer): Variant[] {
  const { from, to, kept } = effect;
  const remove = atPath(from.slice(0, kept), (holder) => vacate(holder, from.slice(kept)));
  return lookUp(variant, from).flatMap(({ variant: holder, value }) => {
    if (!value) return holder;
    const isNull = ({ type }: Variant): boolean => type === 'null' && partOf(from) === 'body';
    const present = value.variants.filter((each) => !isNull(each));
    const unfit = present.filter((each) => partOf(to) === 'header' && !fitsHeader(each));
    const fit = present.filter((each) => !unfit.includes(each));
    const arriving = fit.flatMap((each) =>
      isSettled(each) ? each : read(each, effect).flatMap((text) => write(text, effect)),
    );
    const moved = put(holder, to, new Schema(() => arriving, value.annotation)).map((each) =>
      each.isBlocked ? failing(each.variant, 'a value has no place in the body') : each.variant,
    );
    // A query has no way to write an empty list or object.
    const mayVanish = partOf(to) === 'query' && partOf(from) === 'body' && fit.some(mayBeEmpty);
    const results = [
      ...(fit.length > 0 ? moved : []),
      ...(value.variants.some(isNull) ? [holder] : []),
      ...(mayVanish ? drop(holder, { kind: 'drop', at: [], keys: to }) : []),
    ];
    const failed = unfit.map((each) =>
      restricted(holder, from, failing(each, 'it cannot be sent as a header')),
    );
    return [...results.flatMap(remove), ...failed];
  });
}

function partOf(keys: readonly Key[]): string | undefined {
  return keys[0]?.text;
}

function fitsHeader(variant: Variant): boolean {
  const values = variant.items && variant.max !== 0 ? variant.items.variants : variant.items ? [] : [variant];
  return values.every((each) => isSettled(each) || !(each.items ?? each.properties));
}

function mayBeEmpty(variant: Variant): boolean {
  if (variant.items) return rangeOf(variant)[0] === 0;
  const required = [...(variant.properties?.values() ?? [])].filter(({ isRequired }) => isRequired);
  return (
    variant.properties !== undefined &&
    required.every(({ schema }) => schema.variants.some(({ items, properties }) => items ?? properties))
  );
}

/** The value as the engine takes it from its place. */
function read(variant: Variant, { from, brackets }: Transfer): Variant[] {
  if (partOf(from) === 'body') return [textVariant(variant)];
  const list = variant.spells;
  const separator = list && separatorOf(list);
  // The engine reads `a[]=1,2` as a list of one text.
  if (list && separator && hasBrackets(list))
    return [listOfOne(spelling(narrowed(list, { style: delimited(separator) })))];
  return (brackets.from ? [variant] : withLoneValues(variant)).map((each) => {
    if (each.items)
      return narrowed(textVariant(each), { style: undefined, isText: false, min: each.min || 1 });
    if (each.properties) return narrowed(textVariant(each), { style: undefined });
    return brackets.from ? listOfOne(textVariant(each)) : textVariant(each);
  });
}

function write(variant: Variant, { to, brackets }: Transfer): Variant | Variant[] {
  if (partOf(to) === 'body' || variant.properties) return variant;
  if (partOf(to) === 'header') return variant.items ? joinedText(variant, ',') : variant;
  const list = variant.spells;
  const separator = list && separatorOf(list);
  if (list && separator) return spelling(narrowed(list, { style: delimited(separator, brackets.to) }));
  if (!variant.items) return brackets.to ? listOfOne(variant, BRACKETS) : variant;
  const style = brackets.to || !fitsHeader(variant) ? BRACKETS : REPEATED;
  return narrowed(variant, { style, isText: true, min: variant.min || 1 });
}

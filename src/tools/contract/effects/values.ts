import { isScalar, type Json, type Scalar } from '../../../core/openapi/json.js';
import { typeOf, type Variant } from '../../../core/openapi/schema.js';
import { separatorOf } from '../../../core/openapi/styles.js';
import type { EffectOf } from '../../../core/shape/effect.js';
import { textOf } from '../comparison/text.js';
import { isSameValue, valuesAmong } from './conditions.js';
import { rewritten, withChildren } from './paths.js';
import { spelling } from './texts.js';
import { asSent, constants, edited, loose, type Medium, madeFrom, narrowed, plainJson } from './variants.js';

export function mapValues(variant: Variant, effect: EffectOf<'map'>, medium: Medium): Variant[] {
  if (effect.isParameter) return mapParameter(variant, { ...effect, isParameter: false }, medium);
  if (effect.dropsDuplicates) return [mapItems(variant, effect, medium)];
  const pairs = effect.pairs.map(({ from, to }) => ({ from: plainJson(from), to: plainJson(to) }));
  if (!variant.values && (variant.items || variant.properties)) return mapContainers(variant, pairs);

  const { separator } = effect;
  const fallback = effect.fallback === undefined ? undefined : plainJson(effect.fallback);
  const mapOne = (value: Scalar): Json => {
    const pair = pairs.find(({ from }) => isSameValue(value, from, medium));
    const result = pair ? pair.to : fallback === undefined || value === null ? value : fallback;
    // A form writes an empty list or object as `a=`.
    return medium.isForm && !isScalar(result) && Object.keys(result).length === 0 ? '' : result;
  };
  const map = (value: Scalar): Json => {
    if (separator === undefined) return mapOne(asSent(value, variant));
    return [...new Set(textOf(value).split(separator).map(mapOne))].join(separator);
  };
  if (variant.values) {
    const kept = variant.values.filter((value) => map(value) === asSent(value, variant));
    if (kept.length === variant.values.length) return [variant];
    const results = constants(variant, variant.values.filter((value) => !kept.includes(value)).map(map));
    return kept.length > 0 ? [narrowed(variant, { values: kept }), ...results] : results;
  }
  if (separator !== undefined && variant.type === 'string')
    return [madeFrom(variant, { type: 'string', isText: true })];
  const results = valuesAmong(variant, pairs.map(({ from }) => from).filter(isScalar), medium).map(map);
  // The values that were mapped away still count among the rest, which only allows too much.
  if (fallback === undefined)
    return [results.length > 0 ? loose(variant) : variant, ...constants(variant, results)];
  return constants(variant, [...results, fallback]);
}

function mapParameter(variant: Variant, effect: EffectOf<'map'>, medium: Medium): Variant[] {
  const list = variant.spells;
  if (list?.items && effect.separator !== undefined && separatorOf(list) === effect.separator)
    return [spelling(mapItems(list, { ...effect, separator: undefined }, medium))];
  if (variant.properties) return [variant];
  return variant.items ? [mapItems(variant, effect, medium)] : mapValues(variant, effect, medium);
}

function mapContainers(variant: Variant, pairs: readonly { from: Json; to: Json }[]): Variant[] {
  const { min = 0, max = Number.POSITIVE_INFINITY } = variant;
  const sizeOf = (value: Json): number => Object.keys(value as object).length;
  const fitting = pairs.filter(
    ({ from }) => typeOf(from) === variant.type && sizeOf(from) >= min && sizeOf(from) <= max,
  );
  if (fitting.length === 0) return [variant];
  const takesEmpty = fitting.some(({ from }) => sizeOf(from) === 0);
  const rest =
    takesEmpty && max === 0
      ? []
      : [narrowed(variant, takesEmpty ? { min: 1, isLoose: fitting.length > 1 } : { isLoose: true })];
  return [
    ...rest,
    ...constants(
      variant,
      fitting.map(({ to }) => to),
    ),
  ];
}

function mapItems(variant: Variant, effect: EffectOf<'map'>, medium: Medium): Variant {
  const { items, min, properties } = variant;
  const rewrite = (item: Variant): Variant[] =>
    mapValues(item, { ...effect, dropsDuplicates: false }, medium);
  if (!items) return properties ? withChildren(variant, (schema) => rewritten(schema, rewrite)) : variant;
  // Items that fall back are not dropped, and may be equal.
  const isUnique = variant.isUnique && effect.fallback === undefined;
  return edited(variant, { items: rewritten(items, rewrite), min: min && 1, isUnique });
}

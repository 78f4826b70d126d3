import type { Scalar } from '../../../core/openapi/json.js';
import { Schema, type Variant } from '../../../core/openapi/schema.js';
import type { EffectOf } from '../../../core/shape/effect.js';
import type { Key } from '../../../core/shape/json/key.js';
import { textOf } from '../comparison/text.js';
import { merge } from './merge.js';
import { lookUp, put, restricted, vacate } from './paths.js';
import {
  constant,
  failing,
  hasHiddenLimits,
  isBlank,
  isSettled,
  loose,
  type Medium,
  madeFrom,
  narrowed,
} from './variants.js';

/* The effects of `split` and `join`. */

/** With more listed values than this, a part is taken as any string. */
const MAX_LISTED = 16;

const NOT_TEXT = 'it is not a string';

interface Filled {
  readonly variant: Variant;
  /** The value of each part, or undefined where it is absent. */
  readonly values: readonly (Variant | undefined)[];
}

export function split(
  variant: Variant,
  { whole, parts, separator, isWrapped }: EffectOf<'split'>,
  medium: Medium,
): Variant[] {
  return eachValue(variant, whole, medium).flatMap(([holder, value]) => {
    if (!value) return holder;
    if (value.failure || value.items || value.properties)
      return restricted(holder, whole, failing(value, value.failure ?? NOT_TEXT));
    if (isBlankValue(value, medium) && isWrapped) return holder;
    const outcomes =
      isBlankValue(value, medium) || value.undecided
        ? [parts.map(() => value)]
        : piecesOf(value, parts.length, separator);
    return outcomes.flatMap((pieces) =>
      replace(hasHiddenLimits(value) || value.isLoose ? loose(holder) : holder, [whole], parts, pieces),
    );
  });
}

function piecesOf(value: Variant, count: number, separator: string): Variant[][] {
  const [listed] = value.values ?? [];
  if (listed !== undefined) {
    const pieces = textOf(listed).split(separator);
    const last = pieces.length >= count ? [pieces.splice(count - 1).join(separator)] : [];
    return [[...pieces, ...last].map((piece) => madeFrom(value, constant(piece)))];
  }
  const piece = madeFrom(value, { type: 'string', max: value.type === 'string' ? value.max : undefined });
  if (value.type === 'number' && !/[\d.e+-]/i.test(separator)) return [[narrowed(value, { isText: true })]];
  return Array.from({ length: count }, (_, extra) => Array.from({ length: extra + 1 }, () => piece));
}

export function join(
  variant: Variant,
  { whole, parts, separator, isWrapped }: EffectOf<'join'>,
  medium: Medium,
): Variant[] {
  let cases: Filled[] = [{ variant, values: [] }];
  for (const part of parts) {
    cases = cases.flatMap(({ variant, values }) =>
      eachValue(variant, part, medium).map(([holder, value]) => ({
        variant: holder,
        values: [...values, value],
      })),
    );
  }
  return cases.flatMap(({ variant: holder, values }) => {
    const present = values.filter((value) => value !== undefined);
    const unfit = values.findIndex((value) => value && (value.failure || value.items || value.properties));
    if (unfit >= 0)
      return restricted(holder, parts[unfit] as Key[], failing(values[unfit] as Variant, NOT_TEXT));
    if (present.length > 0) {
      const joined = joinedValue(
        present.filter((value) => !isBlankValue(value, medium)),
        separator,
      );
      return replace(
        holder,
        parts.filter((_, at) => values[at]),
        [whole],
        [madeFrom(present[0] as Variant, joined)],
      );
    }
    if (!isWrapped) return holder;
    // A wrapper without its content stands for an absent field.
    return eachValue(holder, whole, medium).flatMap(([each, wrapper]) =>
      wrapper?.items || wrapper?.properties ? vacate(each, whole) : each,
    );
  });
}

function joinedValue(values: readonly Variant[], separator: string): Variant {
  if (values.length === 0) return constant(null);
  const unknown = values.find(({ undecided }) => undecided);
  if (unknown) return unknown;
  if (values.every((each) => each.values))
    return constant(values.map((each) => textOf(each.values?.[0] as Scalar)).join(separator));
  const length = (bound: 'min' | 'max', otherwise: number): number =>
    values.reduce(
      (sum, each) => {
        const own = each.values
          ? textOf(each.values[0] as Scalar).length
          : each.type === 'string'
            ? each[bound]
            : undefined;
        return sum + (own ?? otherwise);
      },
      separator.length * (values.length - 1),
    );
  const max = length('max', Number.POSITIVE_INFINITY);
  return { type: 'string', min: length('min', 0), max: Number.isFinite(max) ? max : undefined };
}

/** Splits `variant` until each case has one kind of value at `keys`: none, one listed value, or one open variant. */
function eachValue(variant: Variant, keys: readonly Key[], medium: Medium): [Variant, Variant | undefined][] {
  const apart = (value: Variant): Variant[] => {
    const mayBeBlank = medium.isForm && value.type === 'string' && !value.min && !isSettled(value);
    if (!value.values) return mayBeBlank ? [value, narrowed(value, { values: [''] })] : [value];
    if (value.values.length > MAX_LISTED) return apart(narrowed(value, { values: undefined, isLoose: true }));
    return value.values.map((each) => narrowed(value, { values: [each] }));
  };
  return lookUp(variant, keys).flatMap(({ variant: holder, value }): [Variant, Variant | undefined][] =>
    value
      ? value.variants.flatMap(apart).map((each) => [restricted(holder, keys, each), each])
      : [[holder, undefined]],
  );
}

function isBlankValue({ values }: Variant, medium: Medium): boolean {
  return values?.every((value) => isBlank(value, medium)) === true;
}

/** Removes `sources`, and writes `values` to the first of `targets`. */
function replace(
  variant: Variant,
  sources: readonly (readonly Key[])[],
  targets: readonly (readonly Key[])[],
  values: readonly Variant[],
): Variant[] {
  let results = [variant];
  for (const keys of sources.toReversed()) results = results.flatMap((each) => vacate(each, keys));
  for (const [at, value] of values.entries()) {
    results = merge(results)
      .flatMap((each) => put(each, targets[at] as Key[], Schema.of(value)))
      .map(({ variant: each, isBlocked }) =>
        isBlocked ? failing(each, 'a part has no place in the body') : each,
      );
  }
  return results;
}

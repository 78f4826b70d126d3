import type { ConditionConfig } from '../../../config/schema/conditions.js';
import { isObject, type Json, type Scalar } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import type { Variant } from '../../../core/openapi/schema.js';
import type { EffectCondition } from '../../../core/shape/effect.js';
import { readingsOf, textOf } from '../comparison/text.js';
import { lookUp, restricted } from './paths.js';
import { asSent, hasHiddenLimits, isSettled, loose, type Medium, narrowed, plainJson } from './variants.js';

/** The values that fit, and the others. A value of which that is not known is in both. */
export type Sorted = readonly [fitting: Variant[], others: Variant[]];

/** Sorts the values of `variant` by whether they fit all `conditions`, as those of `when` and `where`. */
export function sortBy(variant: Variant, conditions: readonly EffectCondition[], medium: Medium): Sorted {
  let fitting = [variant];
  const others: Variant[] = [];
  for (const { keys, condition } of conditions) {
    const test = readCondition(condition);
    fitting = fitting
      .flatMap((each) => lookUp(each, keys))
      .flatMap(({ variant: holder, value }) => {
        const sorted = value?.variants.map((each) => sortValues(each, test, medium));
        const [yes, no] = sorted
          ? [sorted.flatMap(([each]) => each), sorted.flatMap(([, each]) => each)]
          : [[], []];
        if (sorted ? no.length === 0 : isObject(test) && test.absent === true) return holder;
        const holding = (each: Variant): Variant => {
          const part = restricted(holder, keys, each);
          return each.isLoose || hasHiddenLimits(each) ? loose(part) : part;
        };
        others.push(...(yes.length === 0 ? [holder] : no.map(holding)));
        return yes.map(holding);
      });
  }
  return fitting.length === 0 ? [[], [variant]] : [fitting, others];
}

/** A list of values, or a test like `{ type: string }`. */
function readCondition(condition: ConditionConfig): Scalar[] | Record<string, Json> {
  const plain = plainJson(condition as Json);
  return isObject(plain) ? plain : ([plain].flat() as Scalar[]);
}

function sortValues(variant: Variant, test: ReturnType<typeof readCondition>, medium: Medium): Sorted {
  if (isSettled(variant)) return [[variant], [variant]];
  const all = (fits: boolean): Sorted => (fits ? [[variant], []] : [[], [variant]]);
  const some = (values: readonly Scalar[]): Variant[] =>
    values.length === 0
      ? []
      : [values.length === variant.values?.length ? variant : narrowed(variant, { values })];
  if (!Array.isArray(test) && test.type === undefined) return all(test.absent === false);
  const fits = (value: Scalar): boolean => {
    if (Array.isArray(test)) return test.some((each) => isSameValue(asSent(value, variant), each, medium));
    const readings = medium.isForm ? readingsOf(textOf(value)) : [asSent(value, variant)];
    return readings.some((reading) => typeof reading === test.type && reading !== null);
  };
  if (variant.values)
    return [some(variant.values.filter(fits)), some(variant.values.filter((value) => !fits(value)))];
  // A repeated parameter fits if any of its values does.
  if (Array.isArray(test) && variant.items && medium.isForm) return [[loose(variant)], [loose(variant)]];
  if (Array.isArray(test)) return [some(valuesAmong(variant, test, medium)), [variant]];

  const type = test.type === 'list' ? 'array' : test.type;
  if (!medium.isForm)
    return all(type === (variant.isText && variant.type === 'number' ? 'string' : variant.type));
  // In a form, a string may read as a number, and a list of one as its item.
  const isOpen =
    (variant.type === 'string' && /number|boolean/.test(`${type}`)) || (variant.items && type !== 'object');
  return isOpen
    ? [[loose(variant)], [loose(variant)]]
    : all(type === variant.type || (type === 'string' && variant.type === 'number'));
}

/** Whether the engine takes a value for one that a config names. */
export function isSameValue(sent: Scalar, named: Json, { isForm }: Medium): boolean {
  if (!isForm) return sent === named;
  const isEmpty = typeof named === 'object' && named !== null && Object.keys(named).length === 0;
  return isEmpty ? textOf(sent) === '' : readingsOf(textOf(sent)).includes(named as Scalar);
}

/** The values of a variant without a list of its own that the engine takes for one of `named`. */
export function valuesAmong(variant: Variant, named: readonly Scalar[], medium: Medium): Scalar[] {
  return [...new Set(named.flatMap((each) => readingsOf(textOf(each))))].filter(
    (value) =>
      allows(variant, value) && named.some((each) => isSameValue(asSent(value, variant), each, medium)),
  );
}

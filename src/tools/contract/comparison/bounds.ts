import { isInteger } from '../../../core/openapi/scalars.js';
import { fieldOf, NEVER, type Variant } from '../../../core/openapi/schema.js';
import type { Mismatch } from './mismatch.js';
import { counted } from './words.js';

/** A lower bound, or an upper bound with its sign turned. */
interface Bound {
  readonly limit: number;
  readonly isExclusive: boolean;
}

const UNITS: Partial<Record<Variant['type'], string>> = {
  string: 'character',
  array: 'item',
  object: 'field',
};

const FORMAT_RANGES = new Map([
  ['int32', [-(2 ** 31), 2 ** 31 - 1]],
  ['uuid', [36, 36]],
  ['date', [10, 10]],
  ['date-time', [20, 64]],
  ['email', [3, Number.POSITIVE_INFINITY]],
  ['uri', [2, Number.POSITIVE_INFINITY]],
]);

/** Compares the bounds on a number, on a string's length, or on the count of items or fields. */
export function compareBounds(sent: Variant, accepted: Variant): Mismatch[] {
  return ([1, -1] as const).flatMap((sign): Mismatch | [] => {
    const allowed = statedBound(accepted, sign);
    const reached = effectiveBound(sent, sign);
    const isInside =
      reached.limit > allowed.limit ||
      (reached.limit === allowed.limit && (reached.isExclusive || !allowed.isExclusive));
    if (isInside) return [];
    const beyond = [allowed.limit - (allowed.isExclusive ? 0 : 1), reached.limit].filter(Number.isFinite);
    const unit = UNITS[sent.type];
    const amount = unit ? counted(sign * allowed.limit, unit) : sign * allowed.limit;
    const [outside, atLeast, moreThan] =
      sign > 0
        ? [unit ? 'fewer than' : 'less than', 'at least', 'more than']
        : ['more than', 'at most', 'less than'];
    return {
      kind: 'bound',
      // A pattern can limit a string's length too.
      certainty:
        sent.patterns?.length || (sent.formats?.length && sent.type === 'string') ? 'possible' : 'definite',
      variant: sent,
      sent: allowed.isExclusive ? `${amount} or ${sign > 0 ? 'less' : 'more'}` : `${outside} ${amount}`,
      accepted: `${allowed.isExclusive ? moreThan : atLeast} ${amount}`,
      witnesses: [
        ...beyond.map((limit) => ({
          ...sent,
          min: sign * limit + 0,
          max: sign * limit + 0,
          excludesMin: false,
          excludesMax: false,
        })),
        sign > 0
          ? { ...sent, max: allowed.limit, excludesMax: true }
          : { ...sent, min: -allowed.limit, excludesMin: true },
      ],
    };
  });
}

/** The least and the greatest amount that a variant can have. */
export function rangeOf(variant: Variant): [number, number] {
  return [effectiveBound(variant, 1).limit, -effectiveBound(variant, -1).limit];
}

function statedBound({ min, max, excludesMin, excludesMax }: Variant, sign: 1 | -1): Bound {
  const limit = sign > 0 ? min : max;
  if (limit === undefined) return { limit: Number.NEGATIVE_INFINITY, isExclusive: false };
  return { limit: sign * limit, isExclusive: (sign > 0 ? excludesMin : excludesMax) === true };
}

/** The stated bound, tightened by what else is known: an integer above 0 is at least 1. */
function effectiveBound(variant: Variant, sign: 1 | -1): Bound {
  const stated = statedBound(variant, sign);
  const ranges = [...(variant.formats ?? []).map((format) => FORMAT_RANGES.get(format)), countRange(variant)];
  const limits = ranges.flatMap((range) => (range ? sign * (range[sign > 0 ? 0 : 1] as number) : []));
  if (variant.type === 'number' && isInteger(variant)) {
    const step = Math.max(...(variant.multipleOf ?? []).filter(Number.isInteger), 1);
    const steps = stated.limit / step;
    limits.push(step * (stated.isExclusive ? Math.floor(steps) + 1 : Math.ceil(steps)));
  }
  const limit = Math.max(...limits);
  return limit > stated.limit ? { limit, isExclusive: false } : stated;
}

function countRange(variant: Variant): [number, number] | undefined {
  if (variant.type === 'number') return undefined;
  // A query or a form has no way to write an empty list.
  if (variant.items) return [variant.isText ? 1 : 0, variant.items === NEVER ? 0 : Number.POSITIVE_INFINITY];
  if (variant.type !== 'object') return [0, Number.POSITIVE_INFINITY];
  const fields = [...(variant.properties?.keys() ?? [])].flatMap((key) => fieldOf(variant, key) ?? []);
  const isOpen = variant.additional !== undefined && variant.additional !== NEVER;
  return [
    fields.filter(({ isRequired }) => isRequired).length,
    isOpen ? Number.POSITIVE_INFINITY : fields.length,
  ];
}

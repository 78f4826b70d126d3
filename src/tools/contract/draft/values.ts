import { distance } from 'fastest-levenshtein';
import { cached } from '../../../core/openapi/cached.js';
import type { Scalar } from '../../../core/openapi/json.js';
import { isInteger } from '../../../core/openapi/scalars.js';
import { Schema, type Variant } from '../../../core/openapi/schema.js';
import { type Difference, doubted, type Evidence, type Guess, type Member, type Steps } from './guess.js';
import { overlap, plainText, unitsIn, wordsOfName } from './prose.js';
import { declaredIn, fieldsOf, shareType } from './slots.js';

/* Guesses about a value as a whole: its enum, its type, or a wrapper around it. */

/** Values are paired one against another only up to this many pairs. */
const MAX_COMPARISONS = 40_000;

interface ValueSignal extends Evidence {
  /** Only values with the same key can fit. */
  keyOf(value: string): string;
  fits?(old: string, now: string): boolean;
}

const VALUE_SIGNALS: readonly ValueSignal[] = [
  { evidence: 'the values differ only in case or punctuation', isSure: true, keyOf: spelling },
  {
    // In a short word or a number, or at the start of a word, one character can reverse the meaning.
    evidence: 'the values are long, and differ by one letter',
    isSure: true,
    keyOf: (value) => `${wordsOfName(value).map(([initial]) => initial)} ${value.replace(/\D/g, '')}`,
    fits: (old, now) => old.length >= 16 && old.length !== now.length && distance(old, now) === 1,
  },
  {
    evidence: 'the values are spelt alike',
    isSure: false,
    keyOf: () => '',
    fits: (old, now) => distance(old.toLowerCase(), now.toLowerCase()) <= old.length / 4,
  },
  { evidence: 'one value is gone, and one is new', isSure: false, keyOf: () => '' },
];

/** Signs are kept: `-date` and `date`, or `A+` and `A-`, are different values. */
function spelling(value: string): string {
  return value.toLowerCase().replace(/(?<=\p{L})[\s_.-]+(?=[\p{L}\p{N}])/gu, '');
}

export function compareValues(old: Variant, now: Variant): Guess[] {
  const [before, after] = [new Set(old.values), new Set(now.values)];
  const lost = new Set([...before].filter((value) => !after.has(value)));
  const gained = new Set([...after].filter((value) => !before.has(value)));
  return VALUE_SIGNALS.flatMap(({ keyOf, fits = () => true, ...evidence }): Guess | [] => {
    const groups = new Map<string, [Scalar[], Scalar[]]>();
    for (const [side, values] of [lost, gained].entries())
      for (const value of values)
        cached(groups, keyOf(`${value}`), (): [Scalar[], Scalar[]] => [[], []])[side]?.push(value);
    const pairs = [...groups.values()].flatMap(([olds, news]) =>
      olds.length * news.length > MAX_COMPARISONS
        ? []
        : onlyFits(olds, news, (from, to) => fits(`${from}`, `${to}`)),
    );
    for (const [from, to] of pairs) {
      lost.delete(from);
      gained.delete(to);
    }
    return pairs.length > 0 ? { edit: { kind: 'values', field: [], pairs }, ...evidence } : [];
  });
}

/** The pairs whose values fit each other and no other. */
function onlyFits(
  olds: readonly Scalar[],
  news: readonly Scalar[],
  fits: (from: Scalar, to: Scalar) => boolean,
): [Scalar, Scalar][] {
  return olds.flatMap((from): [Scalar, Scalar][] => {
    const [to, ...others] = news.filter((each) => fits(from, each));
    const isOnly =
      to !== undefined && others.length === 0 && olds.every((each) => each === from || !fits(each, to));
    return isOnly ? [[from, to]] : [];
  });
}

/** By the old unit and the new. An amount of money seldom names its unit until that is cents. */
const FACTORS: Readonly<Record<string, number>> = {
  'seconds milliseconds': 1000,
  'milliseconds seconds': 0.001,
  'minutes seconds': 60,
  'dollars cents': 100,
  'euros cents': 100,
  ' cents': 100,
};

/** `verify` cannot see that a number now counts something else, so this is worth a doubtful guess. */
export function compareUnits({ old, now, oldWay, way }: Member): Guess[] {
  if (![old, now].every(({ variants }) => variants.some(({ type }) => type === 'number'))) return [];
  const unitOf = (schema: Schema, steps: Steps): string =>
    unitsIn(`${steps.at(-1)} ${plainText(schema.annotation('description'))}`).join();
  const [from, to] = [unitOf(old, oldWay), unitOf(now, way)];
  const by = FACTORS[`${from} ${to}`];
  if (!by || (from === '' && old.variants.some(isInteger))) return [];
  const evidence = `its name or description now speaks of ${to}${from && `, and spoke of ${from}`}`;
  return [{ edit: { kind: 'scale', field: way, by }, evidence, isSure: false }];
}

/** One version's value, and the schema that it is a variant of. */
export interface Described {
  readonly variant: Variant;
  readonly schema: Schema;
}

/** For a value whose type has changed. */
export function compareTypes(old: Described, now: Described): Difference {
  const wrapping = wrapped(old, now) ?? reversed(wrapped(now, old));
  if (wrapping) return wrapping;
  const [from, to] = [conversionType(old, now), conversionType(now, old)];
  if (!from || !to) return { guesses: [], members: [] };
  const [before, after] = [old, now].map(({ schema }) => plainText(schema.annotation('description'))) as [
    string,
    string,
  ];
  const edit = { kind: 'convert', field: [], from, to } as const;
  if (from === 'rfc3339' || to === 'rfc3339') {
    const isStated = /\b(milli)?seconds\b|\bms\b/i.test(from === 'rfc3339' ? after : before);
    const guess = { edit, evidence: 'one is a date-time and the other a number', isSure: true };
    return {
      guesses: [doubted(guess, isStated ? undefined : 'nothing says whether that counts seconds')],
      members: [],
    };
  }
  const guess = { edit, evidence: 'the field has kept its name', isSure: true };
  const isPlain = [old, now].every(({ variant }) => !variant.values || variant.type === 'boolean');
  // `"19.90"` that becomes an integer is more likely 1990 than 19.9.
  const objection = !isPlain
    ? 'its values may need a map'
    : before !== after || before === ''
      ? 'no description shows that it means the same'
      : undefined;
  return { guesses: [doubted(guess, objection)], members: [] };
}

function conversionType({ variant, schema }: Described, other: Described): string | undefined {
  const isTime = ({ formats }: Variant): boolean => formats?.includes('date-time') === true;
  if (isTime(variant) && other.variant.type === 'number') return 'rfc3339';
  if (isTime(other.variant) && variant.type === 'number')
    return unitsIn(plainText(schema.annotation('description'))).includes('milliseconds') ? 'unixMs' : 'unix';
  if (variant.items)
    return shareType(variant.items, other.schema) && !other.variant.properties ? 'list' : undefined;
  return variant.properties ? undefined : variant.type;
}

/** For two objects of which one only wraps the other, as in `{ data: … }`. */
export function compareEnvelopes(old: Variant, now: Variant): Difference | undefined {
  const inside = (content: Variant, wrapper: Variant): Difference | undefined => {
    const keys = fieldsOf([content]);
    if (keys.size < 2 || overlap(keys, fieldsOf([wrapper])) > 0) return undefined;
    const holders = declaredIn([wrapper]).filter(
      ([, { variants }]) => overlap(keys, fieldsOf(variants)) > 0.5,
    );
    const [key, schema] = holders[0] ?? [];
    if (key === undefined || !schema || holders.length > 1) return undefined;
    return wrapping(Schema.of(content), key, schema, {
      evidence: 'the one holds the other, with mostly the same fields',
      isSure: true,
    });
  };
  return inside(old, now) ?? reversed(inside(now, old));
}

function wrapped(content: Described, wrapper: Described): Difference | undefined {
  const holders = declaredIn([wrapper.variant]).filter(([, schema]) =>
    shareType(Schema.of(content.variant), schema),
  );
  const description = content.schema.annotation('description');
  const alike = holders.filter(
    ([, schema]) => description !== undefined && schema.annotation('description') === description,
  );
  const [key, schema] = alike[0] ?? holders[0] ?? [];
  if (key === undefined || !schema) return undefined;
  if (alike.length === 1)
    return wrapping(content.schema, key, schema, {
      evidence: 'they have the same type and description',
      isSure: true,
    });
  if (holders.length > 1) return undefined;
  // A list in an envelope is the same list. A number may have another unit, and a string another meaning.
  const evidence = {
    evidence: 'it is the only field of that type in the object',
    isSure: content.variant.type === 'array',
  };
  return wrapping(content.schema, key, schema, evidence);
}

function wrapping(content: Schema, key: string, field: Schema, evidence: Evidence): Difference {
  return {
    guesses: [{ edit: { kind: 'rename', from: [], to: [key] }, ...evidence }],
    members: evidence.isSure ? [{ old: content, now: field, oldWay: [], way: [key] }] : [],
  };
}

/** The unwrapping that undoes a wrapping. */
function reversed(difference: Difference | undefined): Difference | undefined {
  return (
    difference && {
      guesses: difference.guesses.map(({ edit, ...rest }) => ({
        ...rest,
        edit: edit.kind === 'rename' ? { ...edit, from: edit.to, to: edit.from } : edit,
      })),
      members: difference.members.map(({ old, now, oldWay, way }) => ({
        old: now,
        now: old,
        oldWay: way,
        way: oldWay,
      })),
    }
  );
}

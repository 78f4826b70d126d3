import { cached, identityOf } from '../../../core/openapi/cached.js';
import { ANY, fieldOf, type Schema, type Variant } from '../../../core/openapi/schema.js';
import type { Direction } from '../../../core/shape/resource.js';
import { compareFields } from './fields.js';
import type { Difference, Guess, Steps } from './guess.js';
import { overlap } from './prose.js';
import { declaredIn, fieldsOf, haveNoCommonValue, type Slots, withoutNull } from './slots.js';
import { compareEnvelopes, compareTypes, compareValues } from './values.js';

/** One value, as the old and the new document have it. */
export interface Pair {
  readonly old: Variant;
  readonly now: Variant;
  readonly guesses: readonly Guess[];
  /** The new variant is not this value but its content, which was in a wrapper. */
  readonly isUnwrapped: boolean;
  inner(): readonly Inner[];
}

/** The pairs at one place inside a value: one for each branch of a union. */
export interface Inner {
  readonly pairs: readonly Pair[];
  readonly oldWay: Steps;
  readonly way: Steps;
}

/** Lines the two documents' schemas up by where they are used, so that a schema may have changed its name. */
export class Pairs {
  readonly #pairs = new Map<string, Pair>();

  constructor(
    private readonly direction: Direction,
    private readonly slots: Slots,
  ) {}

  of(old: Schema, now: Schema): Pair[] {
    if (old === ANY || now === ANY) return [];
    const [before, after] = [withoutNull(old), withoutNull(now)];
    const [onlyOld, onlyNew] = [before, after].map((each) => (each.length === 1 ? each[0] : undefined));
    if (onlyOld && onlyNew && onlyOld.type !== onlyNew.type) {
      return [
        this.#pair(onlyOld, onlyNew, [old, now], () =>
          compareTypes({ variant: onlyOld, schema: old }, { variant: onlyNew, schema: now }),
        ),
      ];
    }
    return before.flatMap((variant) => {
      if (!variant.properties && !variant.items && !variant.values) return [];
      return counterpartsOf(variant, before, after).map((other) =>
        this.#pair(variant, other, [], () => this.#compare(variant, other)),
      );
    });
  }

  #pair(old: Variant, now: Variant, context: readonly Schema[], compare: () => Difference): Pair {
    return cached(this.#pairs, identityOf([old, now, ...context]), () => {
      const { guesses, members } = compare();
      let inner: Inner[] | undefined;
      return {
        old,
        now,
        guesses,
        isUnwrapped: guesses.some(({ edit }) => edit.kind === 'rename' && edit.to.length === 0),
        inner: () => {
          inner ??= members.map(({ old: before, now: after, ...ways }) => ({
            pairs: this.of(before, after),
            ...ways,
          }));
          return inner;
        },
      };
    });
  }

  #compare(old: Variant, now: Variant): Difference {
    if (old.properties && now.properties)
      return compareEnvelopes(old, now) ?? compareFields(old, now, this.direction, this.slots);
    if (old.items && now.items)
      return {
        guesses: [],
        members: [{ old: old.items, now: now.items, oldWay: [undefined], way: [undefined] }],
      };
    return { guesses: compareValues(old, now), members: [] };
  }
}

/** The new branch that an old one became: its namesake, or else the most alike. */
function counterpartsOf(variant: Variant, before: readonly Variant[], after: readonly Variant[]): Variant[] {
  const [rivals, ofType] = [before, after].map((all) => all.filter(({ type }) => type === variant.type)) as [
    Variant[],
    Variant[],
  ];
  if (rivals.length === 1 && ofType.length === 1) return ofType;
  // The values of an enum that is written as a union are in no one branch.
  if (variant.values) return [];
  const namesakes = ofType.filter(({ name }) => name !== undefined && name === variant.name);
  if (namesakes.length === 1) return namesakes;
  const free =
    namesakes.length > 0
      ? namesakes
      : ofType.filter(({ name }) => !name || !rivals.some((each) => each.name === name));
  const namesIn = (each: Variant): Set<string> => fieldsOf(each.items?.variants ?? [each]);
  const score = (other: Variant): number =>
    overlap(namesIn(variant), namesIn(other)) + (hasOtherTag(variant, other) ? 0 : 1);
  const [best] = free.map((other) => ({ other, score: score(other) })).sort((a, b) => b.score - a.score);
  return best && best.score > 1 ? [best.other] : [];
}

function hasOtherTag(variant: Variant, other: Variant): boolean {
  return declaredIn([variant]).some(([key, schema]) => {
    const field = fieldOf(other, key);
    return field && haveNoCommonValue(schema, field.schema);
  });
}

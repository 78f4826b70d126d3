import { distance } from 'fastest-levenshtein';
import { isInteger } from '../../../core/openapi/scalars.js';
import type { Schema } from '../../../core/openapi/schema.js';
import { folded, overlap, predecessorsIn, successorsIn, unitsIn, wordsOfName } from './prose.js';
import { fieldsOf, haveNoCommonValue, type Slot, shareType, withoutNull } from './slots.js';

/** One kind of evidence that an old field became a new one. */
export interface Signal {
  readonly evidence: string;
  fits(old: Slot, now: Slot): boolean;
  /**
   * Whether that is enough to apply the guess, if no other field fits too. Without this, it never is.
   * `isAccompanied`: the signal finds other fields that go from the same object to the same object.
   */
  suffices?(old: Slot, now: Slot, isAccompanied: boolean): boolean;
  /** It may point to a field that the old version already had. */
  readonly takesShared?: boolean;
  /** It may involve a field inside an object that both versions have. */
  readonly takesNested?: boolean;
  /** The old value is the first item of the new list. */
  readonly isListed?: boolean;
}

/** Names that many unrelated fields have. */
const COMMON_NAME =
  /^(id|name|type|kind|status|state|code|value|description|title|url|reference|data|key|date|message|amount|count)$/;

const always = (): boolean => true;
const haveSameType = (old: Slot, now: Slot): boolean => shareType(old.schema, now.schema);
const areSiblings = (old: Slot, now: Slot): boolean => old.path.length === 1 && now.path.length === 1;
const haveSameDescription = (old: Slot, now: Slot): boolean =>
  old.words.size > 1 &&
  old.description.toLowerCase() === now.description.toLowerCase() &&
  haveSameType(old, now);

/** One of the two is directly in the object: the field went into another, or came out of one, and not across. */
const movesStraight = (old: Slot, now: Slot): boolean => old.path.length === 1 || now.path.length === 1;

const isAmong = (names: readonly string[], { path }: Slot): boolean => names.includes(path.join('.'));

/** Strongest first. A field that one signal has paired is left out of those after it. */
export const SIGNALS: readonly Signal[] = [
  {
    evidence: 'the names differ only in case, punctuation or nesting',
    fits: (old, now) => old.foldedPath === now.foldedPath && !(isIdOf(old, now) || isIdOf(now, old)),
    suffices: always,
    takesShared: true,
    takesNested: true,
  },
  {
    evidence: 'one is the id of the object that the other names',
    fits: (old, now) => isIdOf(old, now) || isIdOf(now, old),
    suffices: haveSameType,
    takesShared: true,
    takesNested: true,
  },
  {
    evidence: "the old field's deprecation notice names the new one",
    fits: (old, now) => old.notice !== '' && isAmong(successorsIn(old.notice), now),
    suffices: (old, now) => haveSameType(old, now) && new Set(successorsIn(old.notice)).size === 1,
    takesShared: true,
    takesNested: true,
  },
  {
    evidence: "the new field's description names the old one",
    fits: (old, now) => now.description.includes(old.name) && isAmong(predecessorsIn(now.description), old),
    suffices: haveSameType,
    takesShared: true,
  },
  {
    evidence: 'the new field is a list of the same type, and its name is the plural',
    fits: (old, now) =>
      areSiblings(old, now) &&
      [`${old.foldedName}s`, `${old.foldedName}es`, old.foldedName.replace(/y$/, 'ies')].includes(
        now.foldedName,
      ) &&
      now.schema.variants.some(({ items }) => items && shareType(old.schema, items)),
    suffices: always,
    isListed: true,
  },
  {
    evidence: 'it has the same name, type and description in a new place',
    fits: (old, now) =>
      old.foldedName === now.foldedName && movesStraight(old, now) && haveSameDescription(old, now),
    suffices: always,
    takesNested: true,
  },
  {
    evidence: 'they have the same type and description',
    fits: (old, now) =>
      haveSameDescription(old, now) &&
      (now.standing === 'own' ? movesStraight(old, now) : areSiblings(old, now)),
    suffices: (old, now) =>
      areSiblings(old, now) && now.standing === 'own' && old.isDistinctive && now.isDistinctive,
    takesShared: true,
  },
  {
    evidence: 'they are objects with mostly the same fields',
    fits: (old, now) =>
      areSiblings(old, now) && overlap(fieldsOf(old.schema.variants), fieldsOf(now.schema.variants)) >= 0.5,
  },
  {
    evidence: 'it has the same name and type in a new place',
    fits: (old, now) =>
      old.foldedName === now.foldedName &&
      haveSameType(old, now) &&
      (movesStraight(old, now) || (old.standing === 'own' && now.standing === 'own')) &&
      (!COMMON_NAME.test(old.foldedName) || old.path.length + now.path.length <= 3),
    suffices: (old, now, isAccompanied) =>
      movesStraight(old, now) &&
      (old.words.size > 0 && now.words.size > 0 ? overlap(old.words, now.words) >= 0.5 : isAccompanied),
    takesNested: true,
  },
  {
    evidence: 'they have the same type, and their descriptions share half their words',
    fits: (old, now) =>
      old.path.length === 1 && haveSameType(old, now) && overlap(old.words, now.words) >= 0.5,
  },
  {
    evidence: 'they have the same type and similar names',
    fits: (old, now) => areSiblings(old, now) && haveSameType(old, now) && areSimilar(old.name, now.name),
  },
  {
    evidence: 'they have the same type, and their names start alike',
    fits: (old, now) =>
      areSiblings(old, now) &&
      haveSameType(old, now) &&
      formatsOf(old.schema) === formatsOf(now.schema) &&
      stemOf(old.name) === stemOf(now.name),
    takesShared: true,
  },
];

/** The last resort, for an object that has lost one field of a type and gained one. */
export const ONLY_ONE_LEFT: Signal = {
  evidence: 'it is the only new field of that type',
  fits: (old, now) => areSiblings(old, now) && haveSameType(old, now),
};

/** What speaks against a pair, whichever signal found it. */
export function objectionTo(old: Slot, now: Slot): string | undefined {
  const [before, after] = [old, now].map(({ name, description }) =>
    unitsIn(`${name} ${description}`).join(' and '),
  );
  const [wasInteger, isNowInteger] = [old, now].map(({ schema }) => {
    const number = schema.variants.find(({ type }) => type === 'number');
    return number && isInteger(number);
  });
  const mayBeAmount = wasInteger !== undefined || isNowInteger !== undefined;
  const isRewording = old.foldedPath === now.foldedPath && !(before && after);
  if (mayBeAmount && before !== after && !isRewording)
    return `the unit may differ (${before || 'none named'}, then ${after || 'none named'})`;
  if (wasInteger === false && isNowInteger)
    return 'it had fractions and is now an integer, so the unit may differ';
  if (haveNoCommonValue(old.schema, now.schema)) return 'they have no value in common';
  // The values of a copy are never mapped, as the field that it is taken from stays as it is.
  if (now.standing === 'shared' && !haveSameType(old, now)) return 'their types differ';
  return undefined;
}

/** Like `customerId` and `customer.id`. */
function isIdOf(flat: Slot, nested: Slot): boolean {
  return (
    nested.path.length === flat.path.length + 1 &&
    nested.foldedName === 'id' &&
    flat.foldedPath === nested.foldedPath
  );
}

function formatsOf(schema: Schema): string {
  return withoutNull(schema)
    .flatMap(({ formats = [] }) => formats)
    .join();
}

function stemOf(name: string): string {
  return (wordsOfName(name)[0] ?? name).slice(0, 5);
}

/** One has all the words of the other, or they differ by a slip of spelling. */
function areSimilar(a: string, b: string): boolean {
  const [fewer, more] = [a, b].map(wordsOfName).sort((x, y) => x.length - y.length) as [string[], string[]];
  return (
    (fewer.length > 0 && fewer.every((word) => more.includes(word))) ||
    distance(folded(a), folded(b)) <= a.length / 5
  );
}

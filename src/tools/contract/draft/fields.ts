import { valuesOf } from '../../../core/openapi/branch-tests.js';
import { cached } from '../../../core/openapi/cached.js';
import { isScalar, type Json } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import { fieldOf, NEVER, type Variant } from '../../../core/openapi/schema.js';
import type { Direction } from '../../../core/shape/resource.js';
import { type Difference, doubted, type Guess, type Member } from './guess.js';
import { folded, overlap } from './prose.js';
import { ONLY_ONE_LEFT, objectionTo, SIGNALS, type Signal } from './signals.js';
import { declaredIn, fieldsOf, keysOf, type Slot, type Slots, withoutNull } from './slots.js';
import { compareUnits } from './values.js';

interface Match {
  readonly old: Slot;
  readonly now: Slot;
  readonly guess: Guess;
}

/** Guesses what became of the fields of an object. */
export function compareFields(old: Variant, now: Variant, direction: Direction, slots: Slots): Difference {
  const displaced = displacedField(old, now);
  if (displaced) {
    const [from, to] = displaced;
    const properties = new Map(
      [...(old.properties ?? [])].map(([key, field]) => [key === from ? to : key, field]),
    );
    const { guesses, members } = compareFields({ ...old, properties }, now, direction, slots);
    const evidence = 'its fields are now under another name, and its own name holds something else';
    return {
      guesses: [{ edit: { kind: 'rename', from: [from], to: [to] }, evidence, isSure: true }, ...guesses],
      members,
    };
  }
  const matches = hasLostField(old, now) ? matchSlots(slots.of(old, now), slots.of(now, old)) : [];
  const sure = matches.filter(({ guess }) => guess.isSure);
  const kept = declaredIn([old]).flatMap(([key, schema]) => {
    const field = fieldOf(now, key);
    return field ? { old: schema, now: field.schema, oldWay: [key], way: [key] } : [];
  });
  const moved = sure.flatMap(({ old: from, now: to, guess: { edit } }): Member | [] => {
    if (edit.kind !== 'rename') return [];
    const item = edit.to.length > to.path.length ? withoutNull(to.schema)[0]?.items : undefined;
    return { old: from.schema, now: item ?? to.schema, oldWay: edit.from, way: edit.to };
  });
  // `*` would also reach the declared fields, so only a plain map is looked into.
  const isMap = old.additional && now.additional && now.properties?.size === 0;
  const others = isMap
    ? [{ old: old.additional, now: now.additional, oldWay: [undefined], way: [undefined] }]
    : [];

  const replaced = new Set(sure.flatMap((match) => (match.now.path.length === 1 ? match.now.path : [])));
  const renamed = matches
    .filter(({ guess, now: to }) => guess.edit.kind === 'rename' && guess.edit.to.length === to.path.length)
    .map(
      ({ old: from, now: to }): Member => ({
        old: from.schema,
        now: to.schema,
        oldWay: from.path,
        way: to.path,
      }),
    );
  const guesses = [
    ...(direction === 'response' ? hiddenFields(old, now, replaced) : []),
    ...matches.map(({ guess }) => guess),
    ...[...kept, ...renamed].flatMap(compareUnits),
    ...(direction === 'request' ? defaults(old, now, matches) : []),
  ];
  return { guesses, members: [...kept, ...moved, ...others] };
}

/** The old and the new key of an object whose old key has been given to an object with other fields. */
function displacedField(old: Variant, now: Variant): [from: string, to: string] | undefined {
  const added = declaredIn([now]).filter(([key]) => !fieldOf(old, key));
  for (const [key, schema] of added.length > 0 ? declaredIn([old]) : []) {
    const [fields, occupant] = [fieldsOf(schema.variants), fieldOf(now, key)?.schema];
    if (fields.size < 2 || !occupant || overlap(fields, fieldsOf(occupant.variants)) > 0) continue;
    const [heir, ...others] = added.filter(([, each]) => overlap(fields, fieldsOf(each.variants)) === 1);
    if (heir && others.length === 0) return [key, heir[0]];
  }
  return undefined;
}

/** Most objects have not, which spares listing their slots. */
function hasLostField(old: Variant, now: Variant): boolean {
  return declaredIn([old]).some(([key, { variants }]) => {
    const counterpart = fieldOf(now, key)?.schema.variants;
    return (
      !counterpart || [...keysOf(variants)].some((name) => !counterpart.some((each) => fieldOf(each, name)))
    );
  });
}

function matchSlots(oldSlots: readonly Slot[], newSlots: readonly Slot[]): Match[] {
  const lost = oldSlots.filter(({ standing }) => standing !== 'shared');
  const matches: Match[] = [];
  for (const signal of [...SIGNALS, ONLY_ONE_LEFT]) {
    // A doubtful match does not rule a rival out, so it cannot make another guess the only one.
    const sure = matches.filter(({ guess }) => guess.isSure);
    const rivals = candidates(
      signal,
      lost.filter((slot) => isFree(slot, 'old', sure)),
      newSlots.filter((slot) => isFree(slot, 'now', sure)),
    );
    const counts = new Map<Slot, number>();
    for (const slot of rivals.flat()) counts.set(slot, cached(counts, slot, () => 0) + 1);
    for (const [old, now] of rivals.sort((a, b) => likeness(b) - likeness(a))) {
      const isOnly = counts.get(old) === 1 && counts.get(now) === 1;
      if (
        !isFree(old, 'old', matches) ||
        !isFree(now, 'now', matches) ||
        (signal === ONLY_ONE_LEFT && !isOnly)
      )
        continue;
      const edit = {
        kind: now.standing === 'shared' ? ('copy' as const) : ('rename' as const),
        from: old.path,
        to: signal.isListed ? [...now.path, 0] : now.path,
      };
      const isAccompanied = rivals.some(
        (other) => other[0] !== old && parentsOf(other) === parentsOf([old, now]),
      );
      const guess = {
        edit,
        evidence: signal.evidence,
        isSure: signal.suffices?.(old, now, isAccompanied) === true,
      };
      matches.push({
        old,
        now,
        guess: doubted(guess, isOnly ? objectionTo(old, now) : 'another field fits too'),
      });
    }
  }
  return matches;
}

function candidates(signal: Signal, lost: readonly Slot[], newSlots: readonly Slot[]): [Slot, Slot][] {
  const takes = ({ standing }: Slot): boolean =>
    standing === 'own' || (standing === 'nested' ? signal.takesNested : signal.takesShared) === true;
  const targets = newSlots.filter(takes);
  return lost.filter(takes).flatMap((old) =>
    targets
      // What happened inside an object that both versions have is found when that object is compared.
      .filter((now) => old.path[0] !== now.path[0] && (old.standing === 'own' || now.standing !== 'shared'))
      .filter((now) => signal.fits(old, now))
      .map((now): [Slot, Slot] => [old, now]),
  );
}

/** Whether a slot is not in a match, nor inside or around one. */
function isFree({ path }: Slot, side: 'old' | 'now', matches: readonly Match[]): boolean {
  return !matches.some((match) => match[side].path.every((key, at) => (path[at] ?? key) === key));
}

function parentsOf(pair: readonly Slot[]): string {
  return JSON.stringify(pair.map(({ path }) => path.slice(0, -1)));
}

/** Pairs near the top come first, and among those the ones that are described alike, or by the old parent's name. */
function likeness([old, now]: readonly [Slot, Slot]): number {
  const namesParent = old.path.slice(0, -1).some((key) => now.words.has(folded(key)));
  return (overlap(old.words, now.words) + Number(namesParent)) / 2 - old.path.length - now.path.length;
}

/** New fields do no harm, unless the old schema forbids all that it does not declare. */
function hiddenFields(old: Variant, now: Variant, replaced: ReadonlySet<string>): Guess[] {
  if (old.additional !== NEVER) return [];
  return [...keysOf([now])]
    .filter((key) => !fieldOf(old, key) && !replaced.has(key))
    .map((key) => ({
      edit: { kind: 'hide', field: [key] },
      evidence: 'it is new, and the old schema allows no other fields',
      isSure: true,
    }));
}

/** What to fill into a request for a field that is now required, or whose default has changed. */
function defaults(old: Variant, now: Variant, matches: readonly Match[]): Guess[] {
  return [...(now.properties ?? [])].flatMap(([key, { schema, isRequired }]): Guess | [] => {
    const match = matches.find((each) => each.now.path[0] === key);
    const isRenamed =
      match?.guess.isSure &&
      match.guess.edit.kind === 'rename' &&
      match.old.path.length + match.now.path.length === 2;
    const before = old.properties?.get(isRenamed ? `${match.old.path[0]}` : key);
    if ((match && !isRenamed) || before?.isRequired) return [];
    const [oldDefault, newDefault] = [before?.schema, schema].map((each) => each?.annotation('default'));
    const guess = (value: Json, evidence: string): Guess => ({
      edit: { kind: 'default', field: [key], value },
      evidence,
      isSure: true,
    });
    if (before) {
      const isAllowed = isScalar(oldDefault) && schema.variants.some((each) => allows(each, oldDefault));
      const isNeeded = isRequired || (newDefault !== undefined && newDefault !== oldDefault);
      return isAllowed && isNeeded ? guess(oldDefault, 'that was its default in the old document') : [];
    }
    if (!isRequired) return [];
    // Generators write `default: ""` or `{}` where a field merely has its language's zero value.
    if (isScalar(newDefault) && newDefault !== '')
      return guess(newDefault, 'it is new and required, and that is its default');
    const [only, ...others] = valuesOf(schema) ?? [];
    return only !== undefined && others.length === 0
      ? guess(only, 'it is new and required, and has no other value')
      : [];
  });
}

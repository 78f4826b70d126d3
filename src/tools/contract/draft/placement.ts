import { valuesOf } from '../../../core/openapi/branch-tests.js';
import { cached } from '../../../core/openapi/cached.js';
import { doubted, type Edit, type Guess, keyOf, prefixed, type Steps } from './guess.js';
import type { Inner, Pair } from './pairs.js';

/** A guess that no schema can carry is handed outwards, this far and this often at most. */
const MAX_LEVELS = 12;
const MAX_HANDED = 100_000;

/** A guess, seen from the value whose change will hold it. */
export interface Placed extends Guess {
  /** How many values outwards it was handed. Within a change, outer operations come first. */
  readonly level: number;
  /** The innermost old schema with a name, and the edit as seen from there. */
  readonly origin: { readonly schema: string | undefined; readonly edit: Edit };
}

/**
 * Decides which change holds each guess, among the bodies of one kind, such as all requests. A guess goes to the
 * nearest named schema of the new document, provided that it holds for every old schema which that one replaces.
 * Otherwise it goes further out, and in the end to the body itself.
 */
export class Placement {
  /** Inner schemas come before those that hold them. */
  readonly bySchema = new Map<string, Placed[]>();
  readonly #atTop = new Map<Inner, Placed[]>();
  readonly #holders = new Map<Pair, { outer: Pair | undefined; inner: Inner }[]>();
  readonly #named = new Map<string, Pair[]>();

  constructor(bodies: readonly Inner[]) {
    const pairs = this.#walk(bodies);
    for (const pair of pairs) {
      for (const name of pair.isUnwrapped ? [] : (pair.now.names ?? [])) {
        cached(this.#named, name, () => []).push(pair);
        cached(this.bySchema, name, () => []);
      }
    }
    const own = (pair: Pair): Placed[] =>
      pair.guesses.map((guess) => ({
        ...guess,
        level: 0,
        origin: { schema: oldOwner(pair, guess.edit), edit: guess.edit },
      }));
    let waiting = new Map(pairs.map((pair) => [pair, own(pair)]));
    for (let level = 0; level < MAX_LEVELS && waiting.size > 0; level++) waiting = this.#settle(waiting);
  }

  /** The guesses that are left for one of the bodies. */
  atTopOf(body: Inner): readonly Placed[] {
    return this.#atTop.get(body) ?? [];
  }

  /** Every pair, each after those inside it as far as cycles allow. A stack of its own, as a chain can be long. */
  #walk(bodies: readonly Inner[]): Pair[] {
    const finished: Pair[] = [];
    const entered = new Set<Pair>();
    const stack: { pair: Pair; isDone: boolean }[] = [];
    const push = (outer: Pair | undefined, all: readonly Inner[]): void => {
      for (const inner of all.toReversed()) {
        for (const pair of inner.pairs) {
          cached(this.#holders, pair, () => []).push({ outer, inner });
          stack.push({ pair, isDone: false });
        }
      }
    };
    push(undefined, bodies);
    for (let next = stack.pop(); next; next = stack.pop()) {
      const { pair, isDone } = next;
      if (isDone) finished.push(pair);
      if (entered.has(pair)) continue;
      entered.add(pair);
      stack.push({ pair, isDone: true });
      push(pair, pair.inner());
    }
    return finished;
  }

  /** Places what it can, and returns the rest as seen from one value further out. */
  #settle(waiting: ReadonlyMap<Pair, Placed[]>): Map<Pair, Placed[]> {
    const keys = new Map([...waiting].map(([pair, guesses]) => [pair, new Set(guesses.map(keyOf))]));
    const agreed = new Map<string, boolean>();
    const handed = new Map<Pair, Placed[]>();
    let count = 0;
    for (const [pair, guesses] of waiting) {
      for (const guess of guesses) {
        const key = keyOf(guess);
        const shares = (other: Pair): boolean => keys.get(other)?.has(key) === true;
        const name = namesFor(pair, guess.edit).find((each) =>
          cached(agreed, `${each} ${key}`, () => this.#named.get(each)?.every(shares) === true),
        );
        if (name !== undefined) {
          this.bySchema.get(name)?.push(guess);
          continue;
        }
        for (const { outer, inner } of this.#holders.get(pair) ?? []) {
          const clashes = inner.pairs.some((other) => !shares(other) && isTouched(other, pair, guess.edit));
          const outward = seenFrom(
            outer,
            inner,
            doubted(guess, clashes ? 'it would also change another branch of the union' : undefined),
          );
          if (!outer) cached(this.#atTop, inner, () => []).push(outward);
          else if (count++ < MAX_HANDED) cached(handed, outer, () => []).push(outward);
        }
      }
    }
    return handed;
  }
}

function seenFrom(outer: Pair | undefined, { way, oldWay }: Inner, guess: Placed): Placed {
  const { origin } = guess;
  const edit = prefixed(origin.edit, way, oldWay);
  return {
    ...guess,
    edit: prefixed(guess.edit, way),
    level: guess.level + 1,
    origin: origin.schema === undefined ? { schema: outer && oldOwner(outer, edit), edit } : origin,
  };
}

function pathsOf(edit: Edit): { from: Steps; to: Steps } {
  return 'field' in edit ? { from: edit.field, to: edit.field } : edit;
}

/** The schema that declares the field comes first, so that one change covers all that extend it. */
function namesFor({ now, isUnwrapped }: Pair, edit: Edit): string[] {
  const owner = now.properties?.get(`${pathsOf(edit).to[0]}`)?.owner;
  return isUnwrapped
    ? []
    : ([owner, now.name].filter((name) => name !== undefined && now.names?.includes(name)) as string[]);
}

function oldOwner({ old }: Pair, edit: Edit): string | undefined {
  return old.properties?.get(`${pathsOf(edit).from[0]}`)?.owner ?? old.name;
}

/** Whether an edit for one branch of a union would find something to do in another. */
function isTouched(other: Pair, own: Pair, edit: Edit): boolean {
  const { from, to } = pathsOf(edit);
  if (from.length === 0 || to.length === 0 || from[0] === undefined)
    return edit.kind === 'rename' || other.now.type === own.now.type;
  const listed = from.length === 1 ? other.now.properties?.get(`${from[0]}`)?.schema : undefined;
  // A tag that only this branch has can be mapped for the whole union.
  if (
    listed &&
    edit.kind === 'values' &&
    valuesOf(listed)?.every((value) => !edit.pairs.flat().includes(value))
  )
    return false;
  if (edit.kind === 'default') return other.now.type === 'object';
  return other.old.properties?.has(`${from[0]}`) === true || other.now.properties?.has(`${to[0]}`) === true;
}

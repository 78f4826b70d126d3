import type { Place } from '../../../config/place.js';
import type { ConditionsConfig } from '../../../config/schema/conditions.js';
import { compileValueTest } from '../condition.js';
import { type Effect, type EffectCondition, onlyWhen } from '../effect.js';
import type { FieldHistory } from '../field-history.js';
import type { Value } from '../json/container.js';
import type { Key } from '../json/key.js';
import { lookUp } from '../json/value.js';
import { areNested, compilePath, EVERY, type Path, sharedLength } from '../path.js';
import type { Matcher } from './equality.js';
import { atPath, type Edit, type FieldCondition, type Operation } from './operation.js';

/** An operation that `when` is to limit. */
export interface Limited {
  readonly operation: Operation;
  /** Every path that it reads or writes. */
  readonly paths: readonly Path[];
  /** The same operation, for the value that the first `depth` segments of its paths lead to. */
  below(depth: number): Operation | undefined;
}

/** Makes an operation run only where the resource fits `when`. */
export function limit(
  { operation, paths, below }: Limited,
  when: ConditionsConfig,
  place: Place,
): Operation | undefined {
  const tests = Object.entries(when).flatMap(([name, condition]): FieldCondition | [] => {
    const path = compilePath(name, place.at(name));
    return path ? { name, path, condition } : [];
  });
  const stray = tests.find(({ path }) => !sharesItems(path, paths));
  if (stray) {
    place
      .at(stray.name)
      .error(
        'the operation does not work on each item of this *',
        'Keep the paths equal up to the last * of the condition, or name one item, like items.0.kind.',
        { onKey: true },
      );
    return undefined;
  }
  const depth = Math.max(0, ...tests.map(({ path }) => depthOf(path)));
  const items = paths[0]?.slice(0, depth) ?? [];
  const inner = depth === 0 ? operation : below(depth);
  const { history } = operation;
  const testsBack = tests.flatMap((test) => testBack(test, paths, history) ?? []);
  return {
    ...operation,
    request: inner?.request && guard(inner.request, tests, items),
    patchRequest: inner?.patchRequest && guard(inner.patchRequest, tests, items),
    response: inner?.response && guard(inner.response, testsBack, items),
    effects: {
      request: guardEffects(inner?.effects.request ?? [], tests, items),
      patchRequest: guardEffects(inner?.effects.patchRequest ?? [], tests, items),
      response: guardEffects(inner?.effects.response ?? [], testsBack, items),
    },
    history: history && uncertain(history),
    when: {
      operation,
      request: tests,
      response: testsBack,
      fits: { request: fitsAll(tests, 0), response: fitsAll(testsBack, 0) },
    },
  };
}

/** The history of an operation that may not have run: older changes must also look where the field is now. */
function uncertain(history: FieldHistory): FieldHistory | undefined {
  if (history.kind === 'added') return undefined;
  if (history.kind !== 'mapped') return { ...history, kind: 'copied' };
  return { ...history, oldValues: (value) => [...history.oldValues(value), value] };
}

/** The number of segments up to and including the last `*`. */
function depthOf(path: Path): number {
  return path.lastIndexOf(EVERY) + 1;
}

function sharesItems(condition: Path, paths: readonly Path[]): boolean {
  const depth = depthOf(condition);
  return depth === 0 || (paths.length > 0 && paths.every((path) => sharedLength(path, condition) >= depth));
}

/** The test for the new shape. Undefined if the operation has overwritten what it looks at. */
function testBack(
  test: FieldCondition,
  paths: readonly Path[],
  history: FieldHistory | undefined,
): FieldCondition | undefined {
  if (history && 'oldPath' in history && sharedLength(test.path, history.oldPath) === history.oldPath.length)
    return { ...test, path: [...history.path, ...test.path.slice(history.oldPath.length)] };
  return paths.some((path) => areNested(path, test.path)) ? undefined : test;
}

/** Walks `items` from `depth` on, tests each condition at its last `*`, and runs `edit` where all fit. */
function guard(edit: Edit, tests: readonly FieldCondition[], items: Path, depth = 0): Edit {
  const next = items.indexOf(EVERY, depth) + 1;
  const inner = next === 0 ? edit : atPath(items.slice(depth, next), guard(edit, tests, items, next));
  const fits = fitsAll(tests, depth);
  return (parent, index) => {
    if (fits(parent.source, parent.values[index] as Value)) inner(parent, index);
  };
}

/** For effects what `guard` is for an edit. `at` leads from the previous `*` to `depth`. */
function guardEffects(
  effects: readonly Effect[],
  tests: readonly FieldCondition[],
  items: Path,
  depth = 0,
  at: Path = [],
): readonly Effect[] {
  const next = items.indexOf(EVERY, depth) + 1;
  const inner = next === 0 ? effects : guardEffects(effects, tests, items, next, items.slice(depth, next));
  return onlyWhen(conditionsAt(tests, depth), inner, at);
}

function conditionsAt(tests: readonly FieldCondition[], depth: number): EffectCondition[] {
  return tests
    .filter(({ path }) => depthOf(path) === depth)
    .map(({ path, condition }) => ({ keys: path.slice(depth) as Key[], condition }));
}

function fitsAll(tests: readonly FieldCondition[], depth: number): Matcher {
  const own = conditionsAt(tests, depth).map(({ keys, condition }) => ({
    keys,
    fits: compileValueTest(condition),
  }));
  return (source, value) => own.every(({ keys, fits }) => fits(source, lookUp(source, value, keys)));
}

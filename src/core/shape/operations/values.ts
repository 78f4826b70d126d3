import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { JsonValue, Scalar } from '../../../config/schema/values.js';
import { VerbatimNumber } from '../../../config/verbatim-number.js';
import type { Effect } from '../effect.js';
import type { Container, Value } from '../json/container.js';
import { filterItems } from '../json/lists.js';
import { isJsonNumber, Literal } from '../json/literal.js';
import type { TokenSource } from '../json/token-source.js';
import { type Constant, compileConstant, indexOfLiteral, kindOf } from '../json/value.js';
import { compilePath, EVERY, type Path } from '../path.js';
import { compileMatcher, identityOf, isScalar } from './equality.js';
import { atPath, type Edit, type Operation } from './operation.js';

type Config = OperationConfigs['values'];

/** In each direction, the first pair that matches a value decides. */
export interface ValuePair {
  readonly from: JsonValue;
  readonly to: JsonValue;
}

/** Returns the position of the first entry that a value equals, or -1. */
type Search = (source: TokenSource, value: Value) => number;

const NULL = new Literal(null);

export function compileValues(config: Config, place: Place): Operation | undefined {
  const path = compilePath(config.field, place.at('field'));
  const pairs = readPairs(config);
  checkMap(config, place.at('map'));
  if (!path) return undefined;
  if (config.unique !== undefined && path.at(-1) !== EVERY)
    place.at('unique').error('unique goes only with a field that ends in *', 'Remove it.');
  const reversed = pairs.map(({ from, to }) => ({ from: to, to: from }));
  const fallback = config.fallback === undefined ? undefined : new Literal(config.fallback);
  const isSet = config.unique !== false && path.at(-1) === EVERY;
  return {
    request: compileMap(path, pairs, undefined, isSet),
    response: compileMap(path, reversed, fallback, isSet),
    effects: {
      request: [mapEffect(path, pairs, undefined, isSet)],
      response: [mapEffect(path, reversed, config.fallback, isSet)],
    },
    history: { kind: 'mapped', path, oldValues: (value) => oldValuesOf(value, pairs) },
  };
}

export function readPairs({ map }: Config): ValuePair[] {
  if (Array.isArray(map)) return map;
  return Object.entries(map).flatMap(([key, news]) =>
    [news].flat().map((to) => ({ from: readKey(key), to })),
  );
}

/** Restores the type of a map key. Keys are always strings here, whatever their type was in YAML. */
function readKey(key: string): Scalar | null {
  if (isJsonNumber(key)) return new VerbatimNumber(key, Number(key));
  return key === 'true' || key === 'false' || key === 'null' ? JSON.parse(key) : key;
}

function checkMap({ map }: Config, place: Place): void {
  const olds = Array.isArray(map) ? map.map(({ from }) => from) : Object.keys(map).map(readKey);
  if (olds.length === 0) place.error('the map is empty', 'Write old: new, like enabled: active.');
  const identities = olds.map(identityOf);
  const repeated = olds.find((_, index) => identities.indexOf(identities[index] as string) < index);
  if (repeated !== undefined) place.error(`${showValue(repeated)} is mapped twice`, 'Keep one entry for it.');
}

export function showValue(value: JsonValue): string {
  return isScalar(value) ? new Literal(value).encoded.json : JSON.stringify(value);
}

function oldValuesOf(value: Literal, pairs: readonly ValuePair[]): Literal[] {
  const isValue = (each: JsonValue): boolean => isScalar(each) && new Literal(each).equals(value);
  const mapped = pairs.flatMap(({ from, to }) => (isValue(to) && isScalar(from) ? new Literal(from) : []));
  return pairs.some(({ from }) => isValue(from)) ? mapped : [...mapped, value];
}

function merges(pairs: readonly ValuePair[]): boolean {
  return new Set(pairs.map(({ to }) => identityOf(to))).size < pairs.length;
}

function mapEffect(
  path: Path,
  pairs: readonly ValuePair[],
  fallback: JsonValue | undefined,
  isSet: boolean,
): Effect {
  const dropsDuplicates = isSet && merges(pairs);
  return { kind: 'map', at: dropsDuplicates ? path.slice(0, -1) : path, pairs, fallback, dropsDuplicates };
}

function compileMap(
  path: Path,
  pairs: readonly ValuePair[],
  fallback: Literal | undefined,
  isSet: boolean,
): Edit {
  const edit = translate(pairs, fallback);
  if (!isSet || !merges(pairs)) return atPath(path, edit);
  const dropDuplicates = compileDropDuplicates(pairs);
  const editItems = atPath([EVERY], edit);
  return atPath(path.slice(0, -1), (parent, index) => {
    dropDuplicates(parent, index);
    editItems(parent, index);
  });
}

function compileSearch(entries: readonly JsonValue[]): Search {
  if (entries.every(isScalar)) {
    const literals = entries.map((each) => new Literal(each));
    return (source, value) => indexOfLiteral(source, value, literals);
  }
  const matchers = entries.map(compileMatcher);
  return (source, value) => matchers.findIndex((matches) => matches(source, value));
}

function translate(pairs: readonly ValuePair[], fallback: Literal | undefined): Edit {
  const search = compileSearch(pairs.map(({ from }) => from));
  // A value that maps to itself is left alone, so that it keeps its original text.
  const results = pairs.map(({ from, to }) =>
    identityOf(from) === identityOf(to) ? undefined : resultOf(to),
  );
  return (parent, index) => {
    const value = parent.values[index] as Value;
    const found = search(parent.source, value);
    if (found >= 0) {
      const result = results[found];
      if (result) parent.set(index, result(parent.source));
    } else if (fallback) {
      const kind = kindOf(parent.source, value);
      if (kind === 'string' || kind === 'number' || kind === 'boolean') parent.set(index, fallback);
    }
  };
}

/** In a form, an empty list or object would have no pair. It is written as `a=`, which clears the field. */
function resultOf(value: JsonValue): Constant {
  const make = compileConstant(value);
  const isEmpty = !isScalar(value) && Object.keys(value).length === 0;
  return isEmpty ? (source) => (source.isForm ? NULL : make(source)) : make;
}

/** Drops each item of a list that would become the same as an earlier, different item. */
function compileDropDuplicates(pairs: readonly ValuePair[]): Edit {
  // The results are searched too, as an item that the map lacks may equal one.
  const search = compileSearch([...pairs.map(({ from }) => from), ...pairs.map(({ to }) => to)]);
  const results = pairs.map(({ to }) => identityOf(to));
  const newFilter = ({ source }: Container): ((item: Value) => boolean) => {
    const firstWithResult = new Map<string, number>();
    return (item) => {
      const found = search(source, item);
      if (found < 0) return true;
      const result = results[found % results.length] as string;
      if (!firstWithResult.has(result)) firstWithResult.set(result, found);
      return firstWithResult.get(result) === found;
    };
  };
  return (parent, index) => {
    const list = parent.open(index);
    if (!list || list.keys) return;
    const filtered = filterItems(list, newFilter(list));
    if (filtered) parent.set(index, filtered);
  };
}

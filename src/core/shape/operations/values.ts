import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Scalar } from '../../../config/schema/values.js';
import { VerbatimNumber } from '../../../config/verbatim-number.js';
import type { Value } from '../json/container.js';
import { isJsonNumber, Literal } from '../json/literal.js';
import { indexOfLiteral, kindOf } from '../json/value.js';
import { compilePath } from '../path.js';
import { atPath, type Edit, type Operation } from './operation.js';

export function compileValues(config: OperationConfigs['values'], place: Place): Operation | undefined {
  const path = compilePath(config.field, place.at('field'));
  const { olds, news } = readPairs(config);
  if (olds.length === 0) place.at('map').error('the map is empty', 'Write old: new, like enabled: active.');
  const repeated = olds.find((old, index) => olds.findIndex((each) => each.equals(old)) < index);
  if (repeated) place.at('map').error(`${repeated.encoded.json} is mapped twice`, 'Keep one entry for it.');
  if (!path) return undefined;
  const fallback = config.fallback === undefined ? undefined : new Literal(config.fallback);
  const oldValues = (value: Literal): Literal[] => {
    const mapped = olds.filter((_, index) => news[index]?.equals(value));
    return olds.some((old) => old.equals(value)) ? mapped : [...mapped, value];
  };
  return {
    request: atPath(path, translate(olds, news, undefined)),
    response: atPath(path, translate(news, olds, fallback)),
    history: { kind: 'mapped', path, oldValues },
  };
}

export function readPairs({ map }: OperationConfigs['values']): { olds: Literal[]; news: Literal[] } {
  const pairs = Array.isArray(map)
    ? map
    : Object.entries(map).map(([key, to]) => ({ from: readKey(key), to }));
  return { olds: pairs.map(({ from }) => new Literal(from)), news: pairs.map(({ to }) => new Literal(to)) };
}

/** Restores the type of a map key. Keys are always strings here, whatever their type was in YAML. */
function readKey(key: string): Scalar | null {
  if (isJsonNumber(key)) return new VerbatimNumber(key, Number(key));
  return key === 'true' || key === 'false' || key === 'null' ? JSON.parse(key) : key;
}

function translate(from: readonly Literal[], to: readonly Literal[], fallback: Literal | undefined): Edit {
  // A value that maps to itself is left alone, so that it keeps its original text.
  const results = to.map((each, index) => (from[index]?.equals(each) ? undefined : each));
  return (parent, index) => {
    const value = parent.values[index] as Value;
    const found = indexOfLiteral(parent.source, value, from);
    if (found >= 0) {
      const result = results[found];
      if (result) parent.set(index, result);
    } else if (fallback) {
      const kind = kindOf(parent.source, value);
      if (kind === 'string' || kind === 'number' || kind === 'boolean') parent.set(index, fallback);
    }
  };
}

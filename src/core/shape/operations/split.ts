import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Container, Value } from '../json/container.js';
import type { Key } from '../json/key.js';
import { Literal } from '../json/literal.js';
import { isBlank, kindOf, textOf } from '../json/value.js';
import { isKeys, type Path, sharedLength } from '../path.js';
import { get, put, removeAndPrune } from './members.js';
import { compileField, fieldError, inContainerAt, type Operation } from './operation.js';

/**
 * A field's keys below the prefix that all the operation's paths share, and its path as the config wrote it.
 */
interface NamedPath {
  readonly keys: readonly Key[];
  readonly name: string;
}

/** A string field and the fields that it is split into. */
interface Split {
  readonly whole: NamedPath;
  readonly parts: readonly NamedPath[];
  readonly separator: string;
  /** Whether the parts lie inside the whole, as `name.first` does in `name`. */
  readonly isWrapped: boolean;
}

export function compileSplit(config: OperationConfigs['split'], place: Place): Operation | undefined {
  return compileParts(config.from, config.to, config.separator, place.at('from'), place.at('to'));
}

export function compileJoin(config: OperationConfigs['join'], place: Place): Operation | undefined {
  const split = compileParts(config.to, config.from, config.separator, place.at('to'), place.at('from'));
  if (!split) return undefined;
  const { request, response } = split.effects;
  return {
    request: split.response,
    response: split.request,
    effects: { request: response, response: request },
  };
}

function compileParts(
  wholeName: string,
  partNames: readonly string[],
  separator: string,
  wholePlace: Place,
  partsPlace: Place,
): Operation | undefined {
  const wholePath = compileField(wholeName, wholePlace)?.path;
  const paths = partNames
    .flatMap((name, at) => compileField(name, partsPlace.at(at)) ?? [])
    .map(({ path }) => path);
  if (!wholePath || paths.length < partNames.length) return undefined;
  const shared = Math.min(
    wholePath.length - 1,
    ...paths.map((path) => Math.min(path.length - 1, sharedLength(path, wholePath))),
  );
  const branches = [wholePath, ...paths].map((path) => path.slice(shared));
  if (!branches.every(isKeys)) {
    partsPlace.error(
      'the paths differ before a *',
      'Keep them equal up to the last *, like items.*.a and items.*.b.',
    );
    return undefined;
  }
  if (paths.some((a) => paths.some((b) => a !== b && startsWith(a, b)))) {
    partsPlace.error('one part is, or lies inside, another', 'Give each part a field of its own.');
    return undefined;
  }
  const [wholeKeys = [], ...partKeys] = branches as (readonly Key[])[];
  const whole = { keys: wholeKeys, name: wholeName };
  const parts = partKeys.map((keys, at) => ({ keys, name: partNames[at] as string }));
  const isWrapped = paths.every((path) => startsWith(path, wholePath));
  const fields = { whole, parts, separator, isWrapped };
  const prefix = wholePath.slice(0, shared);
  const partition = { at: prefix, whole: wholeKeys, parts: partKeys, separator, isWrapped };
  return {
    request: inContainerAt(prefix, (container) => split(container, fields)),
    response: inContainerAt(prefix, (container) => join(container, fields)),
    effects: { request: [{ kind: 'split', ...partition }], response: [{ kind: 'join', ...partition }] },
  };
}

function startsWith(path: Path, prefix: Path): boolean {
  return sharedLength(path, prefix) === prefix.length;
}

function split(container: Container, { whole, parts, separator, isWrapped }: Split): void {
  const value = get(container, whole.keys);
  if (value === undefined) return;
  if (isBlank(container.source, value)) {
    if (!isWrapped)
      replace(
        container,
        [whole],
        parts,
        parts.map(() => value),
      );
    return;
  }
  const text = textOf(container.source, value);
  if (text === undefined) throw fieldError(whole.name, 'is not a string');
  const pieces = text.split(separator, parts.length - 1);
  const used = pieces.join(separator).length;
  if (used < text.length) pieces.push(text.slice(used + separator.length));
  replace(
    container,
    [whole],
    parts,
    pieces.map((piece) => new Literal(piece)),
  );
}

function join(container: Container, { whole, parts, separator, isWrapped }: Split): void {
  const { source } = container;
  const present: NamedPath[] = [];
  const texts: string[] = [];
  for (const part of parts) {
    const value = get(container, part.keys);
    if (value === undefined) continue;
    present.push(part);
    if (isBlank(source, value)) continue;
    const text = textOf(source, value);
    if (text === undefined) throw fieldError(part.name, 'is not a string');
    texts.push(text);
  }
  if (present.length > 0) {
    replace(container, present, [whole], [new Literal(texts.length > 0 ? texts.join(separator) : null)]);
    return;
  }
  // A wrapper object without any of the parts means that the whole is absent.
  const wrapper = isWrapped ? get(container, whole.keys) : undefined;
  const kind = wrapper === undefined ? undefined : kindOf(source, wrapper);
  if (kind === 'object' || kind === 'array') removeAndPrune(container, whole.keys);
}

/** Removes `sources`, and writes `values` to the first of `targets`, where the first source stood. */
function replace(
  container: Container,
  sources: readonly NamedPath[],
  targets: readonly NamedPath[],
  values: readonly Value[],
): void {
  let position = Math.min(...sources.map(({ keys }) => container.find(keys[0] as Key)));
  for (const { keys } of sources.toReversed()) removeAndPrune(container, keys);
  for (const [at, value] of values.entries()) {
    const { keys, name } = targets[at] as NamedPath;
    const size = container.values.length;
    if (!put(container, keys, value, Math.min(position, size)))
      throw fieldError(name, 'has no place in the body');
    if (container.values.length > size) position++;
  }
}

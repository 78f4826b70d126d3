import { Container, type Value } from '../json/container.js';
import type { Key } from '../json/key.js';
import { countMembers } from '../json/lists.js';
import type { TokenSource } from '../json/token-source.js';
import { kindOf } from '../json/value.js';
import { type Edit, type Field, inContainerAt, isPosition } from './operation.js';

/* Reading and writing along a path without `*`. `depth` is the number of keys already followed. */

export function get(container: Container, keys: readonly Key[], depth = 0): Value | undefined {
  const index = container.find(keys[depth] as Key);
  if (index < 0) return undefined;
  if (depth === keys.length - 1) return container.values[index] as Value;
  const child = container.open(index);
  return child && get(child, keys, depth + 1);
}

/** Nests `value` under `keys` in new objects, or in new lists where a key is a position. */
export function wrap(source: TokenSource, keys: readonly Key[], value: Value, depth = 0): Value {
  const key = keys[depth];
  if (!key) return value;
  const container = new Container(source, isPosition(key) ? undefined : [], []);
  container.insert(0, key, wrap(source, keys, value, depth + 1));
  return container;
}

/**
 * Writes `value` at `keys`, creating any parents that are missing or null. An object's member is replaced,
 * while a list's later items shift. A new key of `container` is inserted at `position`. Returns false if a
 * value of another type is in the way.
 */
export function put(
  container: Container,
  keys: readonly Key[],
  value: Value,
  position = container.values.length,
  depth = 0,
): boolean {
  const { source } = container;
  const key = keys[depth] as Key;
  const isLast = depth === keys.length - 1;
  const index = container.find(key);
  if (index < 0 || (isLast && !container.keys)) {
    // A list can grow only by the item after its last.
    if (!container.keys && index < 0 && key.index !== countMembers(container)) return false;
    const at = container.keys ? position : index < 0 ? container.values.length : index;
    container.insert(at, key, wrap(source, keys, value, depth + 1));
    return true;
  }
  if (isLast || kindOf(source, container.values[index] as Value) === 'null') {
    container.set(index, wrap(source, keys, value, depth + 1));
    return true;
  }
  const child = container.open(index);
  return child !== undefined && put(child, keys, value, child.values.length, depth + 1);
}

/** Removes a value that has moved, and the parents that this leaves empty. */
export function removeAndPrune(container: Container, keys: readonly Key[], depth = 0): void {
  const index = container.find(keys[depth] as Key);
  if (index < 0) return;
  if (depth < keys.length - 1) {
    const child = container.open(index);
    if (!child) return;
    removeAndPrune(child, keys, depth + 1);
    const holdsAPosition = !container.keys && index < container.values.length - 1;
    if (child.values.length > 0 || holdsAPosition) return;
  }
  container.remove(index);
}

export function dropField({ parent, key }: Field): Edit {
  const edit = inContainerAt(parent, (container) => {
    const index = container.locate(key);
    if (index >= 0) container.remove(index);
  });
  const isOwnKey = parent.length === 0 && !isPosition(key);
  return isOwnKey ? Object.assign(edit, { keyChange: { from: key, to: undefined } }) : edit;
}

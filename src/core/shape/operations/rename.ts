import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Container, Value } from '../json/container.js';
import type { Key } from '../json/key.js';
import { kindOf, lookUp } from '../json/value.js';
import { compilePath, EVERY } from '../path.js';
import { get, put, vacate, wrap } from './members.js';
import {
  compileFork,
  type Edit,
  type Fork,
  inside,
  isPosition,
  type Operation,
  within,
} from './operation.js';

/** What becomes of a value whose destination lies under a string, a number or the like. */
type WhenBlocked = 'keep' | 'drop';

export function compileRename(config: OperationConfigs['rename'], place: Place): Operation | undefined {
  const oldPath = compilePath(config.from, place.at('from'));
  const path = compilePath(config.to, place.at('to'));
  const fork = oldPath && path && compileFork(oldPath, path, place);
  if (!fork) return undefined;
  return {
    // A request loses nothing, and a response leaks nothing.
    request: compileMove(fork, 'keep'),
    response: compileMove({ stem: fork.stem, from: fork.to, to: fork.from }, 'drop'),
    history: { kind: 'moved', path, oldPath },
  };
}

function compileMove(fork: Fork, whenBlocked: WhenBlocked): Edit {
  const { stem, from, to } = fork;
  if (from.length === 0) return within(stem, wrapIn(to));
  if (to.length === 0) return compileUnwrap(fork);
  if (from.length === 1 && to.length === 1 && !isPosition(from[0]) && !isPosition(to[0])) {
    return within(stem, renameKey(from[0] as Key, to[0] as Key));
  }
  return inside(stem, (container) => {
    const value = get(container, from);
    if (value === undefined) return;
    const moved = put(container, to, value, positionFor(container, from, to));
    if (moved || whenBlocked === 'drop') vacate(container, from);
  });
}

/** Where the value stands now, once duplicates that would shift it are gone. */
function positionFor(container: Container, from: readonly Key[], to: readonly Key[]): number {
  container.find(to[0] as Key);
  return container.find(from[0] as Key);
}

function renameKey(from: Key, to: Key): Edit {
  const edit: Edit = (parent, index) => {
    const object = parent.open(index);
    if (!object) return;
    let found = object.find(from);
    if (found < 0) return;
    const occupant = object.find(to);
    if (occupant >= 0) {
      object.remove(occupant);
      found = object.find(from);
    }
    object.rename(found, to);
  };
  return Object.assign(edit, { rekey: { from, to } });
}

function wrapIn(keys: readonly Key[]): Edit {
  return (parent, index) => {
    const value = parent.values[index] as Value;
    if (kindOf(parent.source, value) !== 'null') parent.set(index, wrap(parent.source, keys, value));
  };
}

function compileUnwrap({ stem, from }: Fork): Edit {
  const key = stem.at(-1);
  if (key === undefined || key === EVERY) return within(stem, (parent, index) => unwrap(parent, index, from));
  const wrapperKind = isPosition(from[0]) ? 'array' : 'object';
  return within(stem.slice(0, -1), (parent, index) => {
    const container = parent.open(index);
    const found = container ? container.find(key) : -1;
    if (!container || found < 0 || unwrap(container, found, from)) return;
    // A wrapper without its content stands for an absent field.
    const isWrapper = kindOf(container.source, container.values[found] as Value) === wrapperKind;
    if (isWrapper && container.keys) container.remove(found);
  });
}

function unwrap(parent: Container, index: number, keys: readonly Key[]): boolean {
  const content = lookUp(parent.source, parent.values[index] as Value, keys);
  if (content !== undefined) parent.set(index, content);
  return content !== undefined;
}

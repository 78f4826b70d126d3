import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Effect } from '../effect.js';
import type { Container, Value } from '../json/container.js';
import type { Key } from '../json/key.js';
import { kindOf, lookUp } from '../json/value.js';
import { compilePath, EVERY } from '../path.js';
import { get, put, removeAndPrune, wrap } from './members.js';
import {
  atPath,
  compilePathPair,
  type Edit,
  inContainerAt,
  isPosition,
  type Operation,
  type PathPair,
} from './operation.js';
import { compileTransfer } from './transfer.js';

/**
 * What to do with a value whose destination cannot be created, because a string or a number is in the way.
 */
type WhenBlocked = 'keep' | 'drop';

export function compileRename(config: OperationConfigs['rename'], place: Place): Operation | undefined {
  const { from, to } = config;
  if (typeof from !== 'string' || typeof to !== 'string') return compileTransfer(config, place);
  const oldPath = compilePath(from, place.at('from'));
  const path = compilePath(to, place.at('to'));
  const pair = oldPath && path && compilePathPair(oldPath, path, place);
  if (!pair) return undefined;
  const back = { prefix: pair.prefix, from: pair.to, to: pair.from };
  return {
    // When blocked, a request keeps the value so that nothing is lost, and a response drops it so that the
    // new field does not leak.
    request: compileMove(pair, 'keep'),
    response: compileMove(back, 'drop'),
    effects: { request: [moveEffect(pair, 'keep')], response: [moveEffect(back, 'drop')] },
    history: { kind: 'moved', path, oldPath },
  };
}

function moveEffect({ prefix, from, to }: PathPair, ifBlocked: WhenBlocked): Effect {
  if (from.length === 0) return { kind: 'wrap', at: prefix, keys: to };
  if (to.length > 0) return { kind: 'move', at: prefix, from, to, ifBlocked };
  const field = prefix.at(-1);
  if (field === undefined || field === EVERY) return { kind: 'unwrap', at: prefix, keys: from };
  return { kind: 'unwrap', at: prefix.slice(0, -1), keys: from, field };
}

function compileMove(pair: PathPair, whenBlocked: WhenBlocked): Edit {
  const { prefix, from, to } = pair;
  if (from.length === 0) return atPath(prefix, wrapIn(to));
  if (to.length === 0) return compileUnwrap(pair);
  if (from.length === 1 && to.length === 1 && !isPosition(from[0]) && !isPosition(to[0])) {
    return atPath(prefix, renameKey(from[0] as Key, to[0] as Key));
  }
  return inContainerAt(prefix, (container) => {
    const value = get(container, from);
    if (value === undefined) return;
    const moved = put(container, to, value, positionFor(container, from, to));
    if (moved || whenBlocked === 'drop') removeAndPrune(container, from);
  });
}

/** The position of the value to move, after duplicate keys that would shift it have been removed. */
function positionFor(container: Container, from: readonly Key[], to: readonly Key[]): number {
  container.find(to[0] as Key);
  return container.find(from[0] as Key);
}

function renameKey(from: Key, to: Key): Edit {
  const edit: Edit = (parent, index) => {
    const object = parent.open(index);
    if (!object) return;
    let found = object.locate(from);
    if (found < 0) return;
    const occupant = object.locate(to);
    if (occupant >= 0) {
      object.remove(occupant);
      found = object.locate(from);
    }
    object.rename(found, to);
  };
  return Object.assign(edit, { keyChange: { from, to } });
}

function wrapIn(keys: readonly Key[]): Edit {
  return (parent, index) => {
    const value = parent.values[index] as Value;
    if (kindOf(parent.source, value) !== 'null') parent.set(index, wrap(parent.source, keys, value));
  };
}

function compileUnwrap({ prefix, from }: PathPair): Edit {
  const key = prefix.at(-1);
  if (key === undefined || key === EVERY)
    return atPath(prefix, (parent, index) => unwrap(parent, index, from));
  const wrapperKind = isPosition(from[0]) ? 'array' : 'object';
  return atPath(prefix.slice(0, -1), (parent, index) => {
    const container = parent.open(index);
    const found = container ? container.find(key) : -1;
    if (!container || found < 0 || unwrap(container, found, from)) return;
    // A wrapper without the wrapped value means that the field is absent.
    const isWrapper = kindOf(container.source, container.values[found] as Value) === wrapperKind;
    if (isWrapper && container.keys) container.remove(found);
  });
}

function unwrap(parent: Container, index: number, keys: readonly Key[]): boolean {
  const content = lookUp(parent.source, parent.values[index] as Value, keys);
  if (content !== undefined) parent.set(index, content);
  return content !== undefined;
}

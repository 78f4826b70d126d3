import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { JsonValue } from '../../../config/schema/values.js';
import { compileConstant, copyOf, kindOf } from '../json/value.js';
import { dropField, get, put } from './members.js';
import {
  atPath,
  compileField,
  compilePathPair,
  type Edit,
  type Field,
  inContainerAt,
  type Operation,
  placeOf,
} from './operation.js';

export function compileRemove(config: OperationConfigs['remove'], place: Place): Operation | undefined {
  const field = compileField(config.field, place.at('field'));
  const { value } = config;
  if (config.copy !== undefined) {
    const successor = compileField(config.copy, place.at('copy'));
    return field && successor && compileCopy(field, successor, value, place);
  }
  if (!field) return undefined;
  return {
    request: dropField(field),
    response: value === undefined ? undefined : restore(field, value),
    effects: {
      request: [{ kind: 'drop', ...placeOf(field) }],
      response: value === undefined ? [] : [{ kind: 'set', ...placeOf(field), value, overwrites: true }],
    },
  };
}

function restore({ parent, key }: Field, value: JsonValue): Edit {
  const make = compileConstant(value);
  const keys = [key];
  return inContainerAt(parent, (container) => put(container, keys, make(container.source)));
}

function compileCopy(
  field: Field,
  successor: Field,
  fallback: JsonValue | undefined,
  place: Place,
): Operation | undefined {
  const pair = compilePathPair(field.path, successor.path, place);
  if (!pair) return undefined;
  const { prefix, from, to } = pair;
  if (from.length === 0 || to.length === 0) {
    place.error('one of field and copy lies inside the other', 'Use rename to wrap or unwrap a value.');
    return undefined;
  }
  const copyToSuccessor = inContainerAt(prefix, (container) => {
    const value = get(container, from);
    if (value !== undefined && get(container, to) === undefined) put(container, to, value);
  });
  const dropOld = dropField(field);
  const restoreConstant =
    fallback === undefined ? undefined : restore({ ...field, parent: from.slice(0, -1) }, fallback);
  return {
    request: (parent, index) => {
      copyToSuccessor(parent, index);
      dropOld(parent, index);
    },
    response: atPath(prefix, (parent, index) => {
      const container = parent.open(index);
      if (!container) return;
      const value = get(container, to);
      const isMissing = value === undefined || kindOf(container.source, value) === 'null';
      if (isMissing && restoreConstant) restoreConstant(parent, index);
      else if (value !== undefined) put(container, from, copyOf(container.source, value));
    }),
    effects: {
      request: [
        { kind: 'copy', at: prefix, from, to, overwrites: false },
        { kind: 'drop', ...placeOf(field) },
      ],
      response: [{ kind: 'copy', at: prefix, from: to, to: from, overwrites: true, fallback }],
    },
    history: { kind: 'copied', path: successor.path, oldPath: field.path },
  };
}

import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import { type Constant, compileConstant, copyOf, kindOf } from '../json/value.js';
import { dropField, get, put } from './members.js';
import {
  atPath,
  compileField,
  compilePathPair,
  type Edit,
  type Field,
  inContainerAt,
  type Operation,
} from './operation.js';

export function compileRemove(config: OperationConfigs['remove'], place: Place): Operation | undefined {
  const field = compileField(config.field, place.at('field'));
  const constant = config.value === undefined ? undefined : compileConstant(config.value);
  if (config.copy !== undefined) {
    const successor = compileField(config.copy, place.at('copy'));
    return field && successor && compileCopy(field, successor, constant, place);
  }
  if (!field) return undefined;
  return {
    request: dropField(field),
    response: constant && restore(field, constant),
  };
}

function restore({ parent, key }: Field, make: Constant): Edit {
  const keys = [key];
  return inContainerAt(parent, (container) => put(container, keys, make(container.source)));
}

function compileCopy(
  field: Field,
  successor: Field,
  constant: Constant | undefined,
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
  const restoreConstant = constant && restore({ ...field, parent: from.slice(0, -1) }, constant);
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
    history: { kind: 'copied', path: successor.path, oldPath: field.path },
  };
}

import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import { type Constant, compileConstant } from '../json/value.js';
import { dropField, put } from './members.js';
import { compileField, type Edit, type Field, inContainerAt, type Operation, placeOf } from './operation.js';

export function compileAdd(config: OperationConfigs['add'], place: Place): Operation | undefined {
  const field = compileField(config.field, place.at('field'));
  if (config.patch && config.default === undefined)
    place.at('patch').error('there is no default to fill in', 'Add default, or remove patch.');
  if (!field) return undefined;
  const { default: value } = config;
  return {
    request: value === undefined ? undefined : fillIn(field, compileConstant(value)),
    response: dropField(field),
    fillsDefault: !config.patch,
    effects: {
      request: value === undefined ? [] : [{ kind: 'set', ...placeOf(field), value, overwrites: false }],
      response: [{ kind: 'drop', ...placeOf(field) }],
    },
    history: { kind: 'added', path: field.path },
  };
}

export function fillIn({ parent, key }: Field, make: Constant): Edit {
  const keys = [key];
  return inContainerAt(parent, (container) => {
    if (container.find(key) < 0) put(container, keys, make(container.source));
  });
}

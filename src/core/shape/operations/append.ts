import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Container, Value } from '../json/container.js';
import { someMember } from '../json/lists.js';
import { compileConstant, isBlank, kindOf, listOf } from '../json/value.js';
import { compileMatcher } from './equality.js';
import { put } from './members.js';
import {
  atPath,
  compileField,
  type Edit,
  fieldError,
  inContainerAt,
  type Operation,
  placeOf,
} from './operation.js';

export function compileAppend(config: OperationConfigs['append'], place: Place): Operation | undefined {
  const field = compileField(config.field, place.at('field'));
  if (!field) return undefined;
  const make = compileConstant(config.value);
  const matches = compileMatcher(config.value);
  const keys = [field.key];

  const extend: Edit = (parent, index) => {
    const { source } = parent;
    const sent = parent.values[index] as Value;
    if (kindOf(source, sent) === 'object') throw fieldError(config.field, 'is not a list');
    // A single value counts as a list of one, which is how a form sends that.
    if (kindOf(source, sent) !== 'array')
      parent.set(index, listOf(source, isBlank(source, sent) ? [] : [sent]));
    const list = parent.open(index) as Container;
    if (someMember(list, (item) => matches(source, item))) return;
    list.insert(list.values.length, field.key, make(source));
  };
  const effect = { kind: 'append', ...placeOf(field), value: config.value } as const;
  return {
    request: inContainerAt(field.parent, (container) => {
      const index = container.find(field.key);
      if (index >= 0) extend(container, index);
      else put(container, keys, listOf(container.source, [make(container.source)]));
    }),
    fillsDefault: !config.patch,
    patchRequest: atPath(field.path, extend),
    effects: {
      request: [{ ...effect, creates: true }],
      patchRequest: [{ ...effect, creates: false }],
      response: [],
    },
  };
}

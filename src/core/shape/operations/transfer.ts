import type { Place } from '../../../config/place.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import { BODY, type Effect, type EffectCondition, onlyWhen } from '../effect.js';
import { MAX_SLOT_LENGTH, type Plain } from '../head/fields.js';
import { describeSlot, hasBrackets, slotKeys, slotOf } from '../head/slot.js';
import type { Container, Value } from '../json/container.js';
import type { JsonError } from '../json/error.js';
import type { Key } from '../json/key.js';
import { searchMembers } from '../json/lists.js';
import { textOf } from '../json/value.js';
import { finish } from '../json/work.js';
import { isKeys } from '../path.js';
import type { Direction } from '../resource.js';
import type { Site } from '../site.js';
import {
  compileField,
  type FieldCondition,
  fieldError,
  isPosition,
  type Operation,
  type Transfer,
} from './operation.js';

type Config = OperationConfigs['rename'];

/** Returns undefined if neither side is in the body: that is an edit of the head. */
export function compileTransfer(config: Config, place: Place): Operation | undefined {
  const { from, to } = config;
  const isInBodyNow = typeof to === 'string';
  const [field, slot] = isInBodyNow ? [to, from] : [from, to];
  if (typeof field !== 'string' || typeof slot === 'string') {
    if (JSON.stringify(from) === JSON.stringify(to))
      place.error('both sides are the same', 'Change one of them, or remove the operation.');
    return undefined;
  }
  const here = place.at(isInBodyNow ? 'to' : 'from');
  const keys = compileField(field, here)?.path;
  if (!keys) return undefined;
  if (isKeys(keys)) {
    const transfer = { config, slot: slotOf(slot), field, keys, isInBodyNow };
    return { transfer, effects: { request: [], response: [] } };
  }
  here.error('a query parameter or a header has one value, but * names many', 'Name one field.');
  return undefined;
}

/** The effects of a transfer on a whole message, whose body has the resource at `sites`. */
export function transferEffects(
  { slot, keys, isInBodyNow }: Transfer,
  direction: Direction,
  sites: readonly Site[],
  when: readonly FieldCondition[] = [],
): readonly Effect[] {
  if (sites.length > 1) {
    return [
      {
        kind: 'unknown',
        at: [BODY],
        reason: `a ${slot.part} value moves to or from a resource that has several places`,
      },
    ];
  }
  // Loading has made sure that these paths have no `*`.
  const resource = [BODY, ...((sites[0]?.path ?? []) as Key[])];
  const conditions: EffectCondition[] = [
    { keys: resource, condition: { type: isPosition(keys[0]) ? 'list' : 'object' } },
    ...when.map(({ path, condition }) => ({ keys: [...resource, ...(path as Key[])], condition })),
  ];
  const [inHead, inBody] = [slotKeys(slot), [...resource, ...keys]];
  const [from, to] = isInBodyNow === (direction === 'request') ? [inHead, inBody] : [inBody, inHead];
  return onlyWhen(conditions, [
    {
      kind: 'transfer',
      at: [],
      from,
      to,
      kept: from === inBody ? resource.length : 1,
      brackets: { from: from === inHead && hasBrackets(slot), to: to === inHead && hasBrackets(slot) },
    },
  ]);
}

/** The field of a transfer as text. Undefined if it is absent. */
export function readField(transfer: Transfer, resource: Container): Plain | undefined {
  const { keys } = transfer;
  let parent: Container | undefined = resource;
  for (const key of keys.slice(0, -1)) parent = child(parent, key);
  const index = parent?.find(keys.at(-1) as Key) ?? -1;
  return parent && index >= 0 ? new FieldReader(transfer).read(parent, index) : undefined;
}

export function child(parent: Container | undefined, key: Key): Container | undefined {
  const index = parent?.find(key) ?? -1;
  return index < 0 ? undefined : parent?.open(index);
}

export function unfitError({ field, slot }: Transfer): JsonError {
  return fieldError(field, `cannot be sent as ${describeSlot(slot)}`);
}

/** Reads a field as plain data. That takes many times its text, so it stops once the field cannot fit a slot. */
class FieldReader {
  /** In a slot, each member takes at least one character more than its text. */
  #room = MAX_SLOT_LENGTH;

  constructor(private readonly transfer: Transfer) {}

  read(parent: Container, index: number): Plain {
    const { source } = parent;
    const container = parent.open(index);
    if (!container) {
      const text = textOf(source, parent.values[index] as Value) ?? '';
      if (this.#overflows(text.length)) throw unfitError(this.transfer);
      return text;
    }
    // A form's field is longer as JSON than it was sent, so a large one may still fit.
    if (container.isLarge && !source.isForm)
      throw fieldError(this.transfer.field, `is longer than ${MAX_SLOT_LENGTH} bytes`);
    if (finish(searchMembers(container, () => this.#overflows(1)))) throw unfitError(this.transfer);
    const members = container.expand().map((_, at) => this.read(container, at));
    const names = container.keys?.map((key) => (typeof key === 'number' ? source.string(key) : key.text));
    return names ? Object.fromEntries(names.map((name, at) => [name, members[at] as Plain])) : members;
  }

  #overflows(length: number): boolean {
    this.#room -= length;
    return this.#room < 0;
  }
}

import type { ConditionsConfig } from '../../../config/schema/conditions.js';
import { mergeNames } from '../../../http/headers.js';
import { Refusal } from '../../../http/refusal.js';
import { moveEffects } from './effects.js';
import { compileTests } from './fields.js';
import type { HeadEdit } from './head-edit.js';
import { requestParts } from './parts.js';
import { clearSlot, describeSlot, readSlot, type Slot, writeSlot } from './slot.js';

/** Moves a value from the query to a header, or the other way. `when` tests the side that it leaves. */
export function moveInHead(from: Slot, to: Slot, when: ConditionsConfig = {}): HeadEdit {
  const fits = compileTests(Object.entries(when));
  return {
    request(head) {
      const parts = requestParts(head);
      const value = parts.edit(from.part, fits) ? readSlot(parts, from) : undefined;
      if (value === undefined) return;
      if (!writeSlot(parts, to, value))
        throw new Refusal(
          'invalid-request',
          `The value of ${describeSlot(from)} cannot be sent as ${describeSlot(to)}.`,
        );
      clearSlot(parts, from);
    },
    effects: moveEffects(from, to, when),
  };
}

/** The service never sees a header whose value has moved, so it cannot tell caches that its answer depends on it. */
export function varyOn(header: string): HeadEdit {
  return {
    response({ headers }) {
      if (headers.get('vary') !== '*') mergeNames(headers, 'Vary', [header]);
      return false;
    },
  };
}

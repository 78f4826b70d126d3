import { isDeepStrictEqual } from 'node:util';
import { ANY, fieldOf, NEVER, type Property, type Variant } from '../../../core/openapi/schema.js';
import type { Direction } from '../../../core/shape/resource.js';
import { compareBounds } from './bounds.js';
import { compareOpaque } from './keywords.js';
import type { ChildPair, Mismatch } from './mismatch.js';
import { compareStyles } from './styles.js';
import { quoted } from './words.js';

export interface Compared {
  readonly mismatches: Mismatch[];
  readonly children: ChildPair[];
}

/** Compares two lists or two objects, without looking into their items and fields. */
export function compareContainers(sent: Variant, accepted: Variant, direction: Direction): Compared {
  const compared: Compared = {
    mismatches: [
      ...compareBounds(sent, accepted),
      ...compareOpaque(sent, accepted),
      ...compareStyles(sent, accepted),
    ],
    children: [],
  };
  if (sent.type === 'array') {
    compareItems(sent, accepted, compared);
  } else {
    for (const key of new Set([...(accepted.properties?.keys() ?? []), ...(sent.properties?.keys() ?? [])]))
      compareField(sent, accepted, key, direction, compared);
    compareOtherFields(sent, accepted, compared);
  }
  return compared;
}

function compareItems(sent: Variant, accepted: Variant, { mismatches, children }: Compared): void {
  if (sent.max !== 0)
    children.push({ step: undefined, sent: sent.items ?? ANY, accepted: accepted.items ?? ANY });
  if (!accepted.isUnique || sent.isUnique || (sent.max ?? 2) < 2) return;
  mismatches.push({
    kind: 'bound',
    certainty: 'definite',
    variant: sent,
    sent: 'an item twice',
    accepted: 'unique items',
    witnesses: [{ ...sent, min: Math.max(sent.min ?? 0, 2) }],
  });
}

function compareField(
  sent: Variant,
  accepted: Variant,
  key: string,
  direction: Direction,
  { mismatches, children }: Compared,
): void {
  const [field, wanted] = [fieldOf(sent, key), fieldOf(accepted, key)];
  const about = { variant: sent, key };
  if (wanted?.isRequired && !field?.isRequired) {
    mismatches.push({
      ...about,
      kind: 'required',
      certainty: 'definite',
      sent: field ? 'sometimes' : 'never',
    });
  }
  if (field && wanted) {
    children.push({ step: key, sent: field.schema, accepted: wanted.schema });
    if (direction === 'request') mismatches.push(...compareDefaults(field, wanted, about));
  } else if (field && (accepted.additional === NEVER || accepted.properties?.has(key))) {
    mismatches.push({ ...about, kind: 'forbidden-field', certainty: 'definite', sent: 'sometimes' });
  } else if (
    direction === 'request'
      ? field
      : wanted && !wanted.isRequired && accepted.properties?.has(key) && !sent.lacks?.includes(key)
  ) {
    mismatches.push({
      ...about,
      kind: 'removed-field',
      certainty: 'caution',
      sent: field ? 'sometimes' : 'never',
    });
  }
}

function compareDefaults(
  field: Property,
  wanted: Property,
  about: Pick<Mismatch, 'variant' | 'key'>,
): Mismatch[] {
  if (field.isRequired || wanted.isRequired) return [];
  const [before, now] = [field.schema.annotation('default'), wanted.schema.annotation('default')];
  if (before === undefined || now === undefined || isDeepStrictEqual(before, now)) return [];
  return [{ ...about, kind: 'default', certainty: 'caution', sent: quoted(before), accepted: quoted(now) }];
}

function compareOtherFields(sent: Variant, accepted: Variant, { mismatches, children }: Compared): void {
  if (!accepted.additional || sent.additional === NEVER) return;
  if (sent.additional) {
    children.push({ step: undefined, sent: sent.additional, accepted: accepted.additional });
  } else if (accepted.additional === NEVER) {
    mismatches.push({
      kind: 'forbidden-field',
      certainty: 'caution',
      variant: sent,
      sent: 'fields that the document does not list',
      accepted: 'only the listed fields',
    });
  }
}

import { Schema, type Variant } from '../../../core/openapi/schema.js';
import { hasBrackets, holdsJson, REPEATED, separatorOf } from '../../../core/openapi/styles.js';
import type { Mismatch } from './mismatch.js';

/* `ids=1,2` and `ids=1&ids=2` have one schema. These functions compare how a value is written. */

/** `sent` as its receiver reads it: the string `1,2` is a list to one that expects a list there. */
export function asParsed(sent: Variant, accepted: readonly Variant[]): Variant[] {
  const { spells, values, type } = sent;
  const reader = accepted.find((each) => each.style !== undefined);
  if (!reader) return [sent];
  // In another style, its items are not what the receiver gets.
  if (spells)
    return [spells.style === reader.style ? spells : { ...spells, isLoose: true, origin: sent.origin }];
  const separator = separatorOf(reader);
  const isList = (value: unknown): boolean => separator !== undefined && `${value}`.includes(separator);
  if (type !== 'string' || !values?.some(isList)) return [sent];
  const origin = sent.origin ?? sent;
  const lone = values.filter((value) => !isList(value));
  const lists = values.filter(isList).map((value): Variant => {
    const items = `${value}`.split(separator as string);
    const schema = Schema.of({ type: 'string', values: [...new Set(items)], isText: true });
    const isUnique = new Set(items).size === items.length;
    return { type: 'array', items: schema, min: items.length, max: items.length, isUnique, origin };
  });
  return [...(lone.length > 0 ? [{ ...sent, values: lone, origin }] : []), ...lists];
}

/** For two lists or two objects. */
export function compareStyles(sent: Variant, accepted: Variant): Mismatch[] {
  if (sent.style === undefined || accepted.style === undefined || sent.style === accepted.style) return [];
  const isPlain = (list: Variant): boolean => /^a=/.test(list.style ?? '');
  if (sent.items && (sent.max ?? 2) < 2 && isPlain(sent) && isPlain(accepted)) return [];
  const witnesses = sent.items ? [{ ...sent, min: Math.max(sent.min ?? 0, 2) }] : [];
  return [
    {
      kind: 'style',
      certainty: 'possible',
      variant: sent,
      sent: sent.style,
      accepted: accepted.style,
      witnesses,
    },
  ];
}

/** For a single value that is read as a list of one. */
export function compareLoneStyle(sent: Variant, accepted: readonly Variant[]): Mismatch[] {
  const [list] = accepted.filter(({ type }) => type !== 'null');
  if (!list?.items || accepted.some(({ type }) => /^(string|number|boolean)$/.test(type))) return [];
  if (!hasBrackets(list) && !holdsJson(list)) return [];
  return [{ kind: 'style', certainty: 'possible', variant: sent, sent: REPEATED, accepted: list.style }];
}

import type { Scalar } from '../../../core/openapi/json.js';
import type { Variant } from '../../../core/openapi/schema.js';

/* What a field or a value is probably called on the other side. A fix names one only if nothing else is as likely. */

/** The field of `other` that `key` of `own` has likely become, or has come from. */
export function otherName(own: Variant, other: Variant, key: string): string | undefined {
  if (other.properties?.has(key)) return undefined;
  const [ours, theirs] = [keysOnlyIn(own, other), keysOnlyIn(other, own)];
  const traits = [
    (side: Variant, name: string): string => `${typesAt(side, name)} ${fold(name)}`,
    typesAt,
    (side: Variant, name: string): string =>
      `${typesAt(side, name)} ${side.properties?.get(name)?.isRequired}`,
  ];
  for (const trait of traits) {
    const alike = (side: Variant, names: readonly string[]): string[] =>
      names.filter((name) => trait(side, name) === trait(own, key));
    const candidates = alike(other, theirs);
    if (candidates.length === 1 && alike(own, ours).length === 1) return candidates[0];
  }
  return undefined;
}

/** The field that the description of a deprecated one tells callers to use, if both versions have it. */
export function namedSuccessor(older: Variant, newer: Variant, key: string): string | undefined {
  const schema = older.properties?.get(key)?.schema;
  const description = String(schema?.annotation('description') ?? '');
  if (schema?.annotation('deprecated') !== true && !/deprecated|renamed|removed/i.test(description))
    return undefined;
  const named = [...description.matchAll(/\b(?:use|renamed to|replaced by|in favou?r of)\s+[`'"]?([\w-]+)/gi)]
    .map(([, name]) => name as string)
    .filter(
      (name) => name !== key && older.properties?.has(name) && typesAt(newer, name) === typesAt(older, key),
    );
  return new Set(named).size === 1 ? named[0] : undefined;
}

/** The one field of `wrapper` that can hold `content`. */
export function onlyHolder(wrapper: Variant, { type }: Variant): string | undefined {
  const holders = [...(wrapper.properties ?? [])].filter(([, { schema }]) =>
    schema.variants.some((each) => each.type === type),
  );
  const required = holders.filter(([, { isRequired }]) => isRequired);
  return [holders, required].find((each) => each.length === 1)?.[0]?.[0];
}

/** The one of `values` that differs from `value` only in letter case and punctuation. */
export function namesake(value: Scalar, values: readonly Scalar[]): Scalar | undefined {
  const matches = values.filter((each) => fold(`${each}`) === fold(`${value}`));
  return matches.length === 1 ? matches[0] : undefined;
}

function keysOnlyIn(side: Variant, other: Variant): string[] {
  return [...(side.properties?.keys() ?? [])].filter((name) => !other.properties?.has(name));
}

function typesAt(side: Variant, name: string): string {
  const variants = side.properties?.get(name)?.schema.variants ?? [];
  return `${[...new Set(variants.map(({ spells, type }) => spells?.type ?? type))].sort()}`;
}

function fold(name: string): string {
  return name.toLowerCase().replace(/[-_ .]/g, '');
}

import { cached } from '../../../core/openapi/cached.js';
import { fieldOf, NEVER, type Property, Schema, type Variant } from '../../../core/openapi/schema.js';
import { isSettled, loose, narrowed } from './variants.js';

/*
 * An effect splits an object into the cases that the engine tells apart, such as with and without a field.
 * Merging them again keeps their number from doubling with each operation.
 */

/** With more cases of one object than this, they become one, which forgets which fields go together. */
const MAX_CASES = 24;

/** The same values in fewer variants. It allows more values only past MAX_CASES. */
export function merge(variants: readonly Variant[]): Variant[] {
  const byOrigin = new Map<Variant, Variant[]>();
  for (const variant of new Set(variants)) {
    const isCase = variant.properties !== undefined && !isSettled(variant);
    cached(byOrigin, isCase ? (variant.origin ?? variant) : variant, () => []).push(variant);
  }
  return [...byOrigin.values()].flatMap((cases) => {
    const kept: Variant[] = [];
    for (const each of cases) addCase(kept, each);
    const isUniform = kept.every(({ additional }) => additional === kept[0]?.additional);
    return kept.length > MAX_CASES && isUniform ? [loose(kept.reduce(joined))] : kept;
  });
}

function addCase(cases: Variant[], added: Variant): void {
  const at = cases.findIndex((each) => differInOneField(each, added));
  if (at < 0) cases.push(added);
  else addCase(cases, joined(cases.splice(at, 1)[0] as Variant, added));
}

function differInOneField(a: Variant, b: Variant): boolean {
  if (a.additional !== b.additional || a.min !== b.min || a.max !== b.max) return false;
  const differs = (key: string): boolean => {
    const [one, other] = [fieldOf(a, key), fieldOf(b, key)];
    return one?.schema !== other?.schema || one?.isRequired !== other?.isRequired;
  };
  return keysOf(a, b).filter(differs).length <= 1;
}

function joined(a: Variant, b: Variant): Variant {
  const properties = new Map(keysOf(a, b).map((key) => [key, either(fieldOf(a, key), fieldOf(b, key))]));
  return narrowed(a, {
    properties,
    lacks: a.lacks?.filter((key) => b.lacks?.includes(key)),
    isLoose: a.isLoose || b.isLoose,
    min: a.min === undefined || b.min === undefined ? undefined : Math.min(a.min, b.min),
    max: a.max === undefined || b.max === undefined ? undefined : Math.max(a.max, b.max),
    // The digests of an edited case are empty, and then hold for neither.
    opaque: a.opaque?.some(({ digest }) => digest === '') ? a.opaque : b.opaque,
  });
}

function either(a: Property | undefined, b: Property | undefined): Property {
  if (!a || !b) return { schema: NEVER, ...(a ?? b), isRequired: false };
  const schema =
    a.schema === b.schema
      ? a.schema
      : new Schema(() => merge([...a.schema.variants, ...b.schema.variants]), a.schema.annotation);
  return { schema, isRequired: a.isRequired && b.isRequired, owner: a.owner ?? b.owner };
}

function keysOf(a: Variant, b: Variant): string[] {
  return [...new Set([...(a.properties?.keys() ?? []), ...(b.properties?.keys() ?? [])])];
}

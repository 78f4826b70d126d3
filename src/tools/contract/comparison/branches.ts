import { fieldOf, NEVER, Schema, type Variant } from '../../../core/openapi/schema.js';
import { takes } from './text.js';

/* Which branch of a union is meant for an object? These functions look no deeper than its own fields. */

/** A field with more values than this is no tag. */
const MAX_TAGS = 256;

/** Whether a field like `type: card` has values in `sent` of which `accepted` takes none. */
export function hasOtherTag(sent: Variant, accepted: Variant): boolean {
  return [...(sent.properties ?? [])].some(([key, { schema }]) => {
    const wanted = accepted.properties?.get(key)?.schema;
    return wanted && isListed(schema) && isListed(wanted) && !schemasOverlap(schema, wanted);
  });
}

/** False only if no value of `sent` is one of `accepted`. */
export function mayOverlap(sent: Variant, accepted: Variant): boolean {
  if (!scalarsOverlap(sent, accepted)) return false;
  const keys = [...(sent.properties?.keys() ?? []), ...(accepted.properties?.keys() ?? [])];
  return keys.every((key) => {
    const [field, wanted] = [fieldOf(sent, key), fieldOf(accepted, key)];
    if (!field) return !wanted?.isRequired;
    if (!wanted) return !field.isRequired || accepted.additional !== NEVER;
    return !(field.isRequired || wanted.isRequired) || schemasOverlap(field.schema, wanted.schema);
  });
}

/** `sent` as one variant for each value of the tag by which `branches` differ, or else as it is. */
export function splitByTag(sent: Variant, branches: readonly Variant[]): Variant[] {
  for (const [key, property] of branches.length > 1 ? (sent.properties ?? []) : []) {
    const cases = property.schema.variants.flatMap(
      (each) =>
        each.values?.map((value) => ({ ...each, values: [value], origin: each.origin ?? each })) ?? each,
    );
    if (cases.length < 2 || cases.length > MAX_TAGS) continue;
    const takers = cases.map((each) =>
      branches.filter((branch) => {
        const wanted = branch.properties?.get(key)?.schema;
        return !wanted || wanted.variants.some((other) => scalarsOverlap(each, other));
      }),
    );
    const hasOneTaker = branches.some((branch) => takers.every((list) => list.includes(branch)));
    if (hasOneTaker || takers.every((list) => list.length === 0)) continue;
    return cases.flatMap((each, index) => {
      const properties = new Map(sent.properties).set(key, { ...property, schema: Schema.of(each) });
      return splitByTag({ ...sent, properties, origin: sent.origin ?? sent }, takers[index] ?? []);
    });
  }
  return [sent];
}

/** From 0 to 1, by the fields that two objects share. */
export function likeness(a: Variant, b: Variant): number {
  const keys = [...(a.properties?.keys() ?? [])];
  const shared = keys.filter((key) => b.properties?.has(key)).length;
  return shared / (keys.length + (b.properties?.size ?? 0) - shared || 1);
}

function isListed({ variants }: Schema): boolean {
  return variants.length > 0 && variants.every(({ values }) => values);
}

function schemasOverlap(sent: Schema, accepted: Schema): boolean {
  return sent.variants.some((a) => accepted.variants.some((b) => scalarsOverlap(a, b)));
}

function scalarsOverlap(sent: Variant, accepted: Variant): boolean {
  if (sent.undecided || accepted.undecided) return true;
  if (sent.values) return sent.values.some((value) => takes(accepted, value, sent));
  if (accepted.values) return accepted.values.some((value) => takes(sent, value, accepted));
  return sent.type === accepted.type;
}

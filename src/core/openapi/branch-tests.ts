import { Key } from '../shape/json/key.js';
import type { BranchTest } from '../shape/site.js';
import type { Scalar } from './json.js';
import { fieldOf, type Schema, type Variant } from './schema.js';

/* How a value in a body shows which branch of a union it belongs to. Nothing is validated: a few fields decide. */

export interface Distinction {
  readonly tests: readonly BranchTest[];
  /** Whether no valid value of the rival passes the tests. */
  readonly isSure: boolean;
}

/** Tests that every value of `variant` passes, and those of `rival` fail as far as that can be arranged. */
export function distinguish(variant: Variant, rival: Variant): Distinction {
  if (variant.type === 'null' || rival.type === 'null') return { tests: [], isSure: true };
  if (variant.type !== rival.type)
    return sure({
      keys: [],
      condition: { type: variant.type === 'array' ? 'list' : variant.type },
      isNegated: false,
    });
  if (areDisjoint(variant.values, rival.values))
    return sure({ keys: [], condition: [...(variant.values ?? [])], isNegated: false });

  const optionalTags: BranchTest[] = [];
  for (const [key, own] of variant.properties ?? []) {
    const other = rival.properties?.get(key);
    const [ours, theirs] = [valuesOf(own.schema), other && valuesOf(other.schema)];
    if (!ours || !theirs || !areDisjoint(ours, theirs)) continue;
    if (own.isRequired) return sure(onField(key, ours));
    const isNotTheirs = { ...onField(key, theirs), isNegated: true };
    if (other?.isRequired) return sure(isNotTheirs);
    optionalTags.push(isNotTheirs);
  }
  const theirsAlone = fieldsOnlyIn(rival, variant);
  const telling = theirsAlone.find((key) => rival.properties?.get(key)?.isRequired);
  if (telling !== undefined) return sure(onField(telling, { absent: true }));
  const needed = fieldsOnlyIn(variant, rival).find((key) => variant.properties?.get(key)?.isRequired);
  if (needed !== undefined) return sure(onField(needed, { absent: false }));
  return {
    tests: [...optionalTags, ...theirsAlone.map((key) => onField(key, { absent: true }))],
    isSure: false,
  };
}

/** All values of a schema but null, if it lists them. */
export function valuesOf({ variants }: Schema): Scalar[] | undefined {
  if (!variants.every(({ values }) => values)) return undefined;
  return variants.flatMap(({ values = [] }) => values).filter((value) => value !== null);
}

function areDisjoint(a: readonly Scalar[] = [], b: readonly Scalar[] = []): boolean {
  return a.length > 0 && b.length > 0 && !a.some((value) => b.includes(value));
}

function fieldsOnlyIn(variant: Variant, other: Variant): string[] {
  return [...(variant.properties?.keys() ?? [])].filter(
    (key) => fieldOf(variant, key) && !fieldOf(other, key),
  );
}

function onField(key: string, condition: BranchTest['condition']): BranchTest {
  return { keys: [new Key(key)], condition, isNegated: false };
}

function sure(test: BranchTest): Distinction {
  return { tests: [test], isSure: true };
}

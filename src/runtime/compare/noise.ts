import type { Field } from './json-diff.js';
import type { Difference, DifferenceKind } from './types.js';

/** A difference whose field is still known exactly. */
export interface Finding {
  readonly field: Field;
  readonly kind: DifferenceKind;
  readonly detail?: string;
}

/** Where differences are counted once there are too many to name. */
export const MORE: Field = { path: '(more)', id: 3 };

/**
 * Lists each path and kind once. What the serving upstream also showed when it was asked twice, `own`, is marked as
 * noise.
 */
export function markNoise(findings: readonly Finding[], own: readonly Finding[]): Difference[] {
  const unsteady = new Set(own.map(aspectOf));
  const extraPaths = new Set(own.flatMap(({ field, kind }) => (kind === 'extra' ? field.path : [])));
  const isNoise = (finding: Finding): boolean => {
    const { field, kind } = finding;
    if (field === MORE) return false;
    // A map whose keys are random has other extra keys in each answer.
    if (unsteady.has(aspectOf(finding)) || (kind === 'extra' && extraPaths.has(field.path))) return true;
    // A field that comes and goes, or changes its type, may hold anything.
    for (let at: Field | undefined = kind === 'status' ? undefined : field; at; at = at.parent)
      if (unsteady.has(`shape ${at.id}`)) return true;
    return false;
  };
  const differences = new Map<string, Difference>();
  for (const finding of findings) {
    const { field, kind, detail } = finding;
    const noise = isNoise(finding);
    differences.set(`${noise} ${kind} ${field.path}`, { path: field.path, kind, detail, noise });
  }
  return [...differences.values()];
}

/**
 * What a finding is about. A list that grows or shrinks says nothing of its items, nor a status of the body. A value
 * that varies, like a time, is no excuse for lacking the field or giving it another type.
 */
function aspectOf({ field, kind }: Finding): string {
  if (kind === 'status') return kind;
  if (kind === 'value') return `value ${field.id}`;
  return `${field.isListItem && kind !== 'type' ? 'length' : 'shape'} ${field.id}`;
}

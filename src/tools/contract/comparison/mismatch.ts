import type { Schema, Variant } from '../../../core/openapi/schema.js';

/*
 * A comparison asks whether all that one side may send is accepted by the other. In a request the old caller
 * sends and the service accepts; in a response it is the other way round.
 */

export type MismatchKind =
  | 'type'
  | 'null'
  | 'enum'
  | 'bound'
  | 'pattern'
  | 'format'
  | 'required'
  | 'forbidden-field'
  | 'removed-field'
  | 'default'
  | 'style'
  | 'branch'
  | 'ambiguous-branch'
  | 'unconvertible'
  | 'undecided';

/**
 * - `definite`: some value that is sent is not accepted.
 * - `possible`: that may be so, and an example would settle it.
 * - `undecidable`: that may be so, and no example is tried.
 * - `caution`: all values are accepted, but the meaning may have changed.
 */
export type Certainty = 'definite' | 'possible' | 'undecidable' | 'caution';

export interface Mismatch {
  readonly kind: MismatchKind;
  readonly certainty: Certainty;
  /** The values that are sent. With `key`, the object that holds the field. */
  readonly variant: Variant;
  /** The field of `variant` that is at fault, if not `variant` as a whole. */
  readonly key?: string;
  /** What is sent, in words: `a string`, `"draft"`. For `undecided` and `unconvertible`, the reason. */
  readonly sent: string;
  /** What is accepted, in words. */
  readonly accepted?: string;
  /** Parts of `variant` whose values are likely to show the mismatch. */
  readonly witnesses?: readonly Variant[];
}

/** Two schemas that must be compared in turn. `step` is a key, or undefined for every item or every other field. */
export interface ChildPair {
  readonly step: string | undefined;
  readonly sent: Schema;
  readonly accepted: Schema;
}

const WEIGHTS: Record<Certainty, number> = { caution: 1, undecidable: 2, possible: 2, definite: 3 };

/** 0 if there is no mismatch, and more the worse the worst one is. */
export function weightOf(mismatches: readonly Mismatch[]): number {
  return mismatches.reduce((worst, { certainty }) => Math.max(worst, WEIGHTS[certainty]), 0);
}

/** Up to this weight, every value is accepted. */
export const HARMLESS = WEIGHTS.caution;

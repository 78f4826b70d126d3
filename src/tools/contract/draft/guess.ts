import type { Json, Scalar } from '../../../core/openapi/json.js';
import type { Schema } from '../../../core/openapi/schema.js';
import { pathText } from '../verify/describe.js';

/** A key, a position in a list, or undefined for every item. */
export type Step = string | number | undefined;

export type Steps = readonly Step[];

/** What may have happened inside one value. Paths start at that value. */
export type Edit =
  | { readonly kind: 'rename' | 'copy'; readonly from: Steps; readonly to: Steps }
  | { readonly kind: 'values'; readonly field: Steps; readonly pairs: readonly (readonly [Scalar, Scalar])[] }
  | { readonly kind: 'convert'; readonly field: Steps; readonly from: string; readonly to: string }
  | { readonly kind: 'scale'; readonly field: Steps; readonly by: number }
  | { readonly kind: 'default'; readonly field: Steps; readonly value: Json }
  | { readonly kind: 'hide'; readonly field: Steps };

export interface Evidence {
  readonly evidence: string;
  /** A guess that is not sure is written as a comment. */
  readonly isSure: boolean;
}

export interface Guess extends Evidence {
  readonly edit: Edit;
}

/** A value below an object, as each version has it. */
export interface Member {
  readonly old: Schema;
  readonly now: Schema;
  readonly oldWay: Steps;
  readonly way: Steps;
}

/** What differs in one value, and the members in which to look further. */
export interface Difference {
  readonly guesses: readonly Guess[];
  readonly members: readonly Member[];
}

/** A guess as `draft --json` gives it. */
export interface ReportedGuess {
  /** The old name of the schema, or else the old endpoint, like `POST /widgets`. */
  readonly schema: string;
  readonly kind: 'field' | 'enum' | 'type' | 'unit' | 'default' | 'query' | 'header' | 'status' | 'endpoint';
  /** For a guess about a field's values, the field. */
  readonly field?: string;
  readonly from: Json;
  readonly to: Json;
  readonly evidence: string;
  readonly applied: boolean;
}

export function doubted<Each extends Evidence>(guess: Each, reason: string | undefined): Each {
  return reason === undefined
    ? guess
    : { ...guess, isSure: false, evidence: `${guess.evidence}, but ${reason}` };
}

/** Like `items.*.price`, as a config writes it. */
export function textOf(steps: Steps): string {
  const parts = steps.map((step) => (typeof step === 'number' ? `${step}` : pathText([{ key: step }])));
  return parts.map((part, at) => (at === 0 || part.startsWith('[') ? part : `.${part}`)).join('') || '$';
}

/** The same edit, seen from a value that holds its own. With `oldWay`, old paths go by the old names. */
export function prefixed(edit: Edit, way: Steps, oldWay = way): Edit {
  if ('field' in edit) return { ...edit, field: [...oldWay, ...edit.field] };
  return { ...edit, from: [...oldWay, ...edit.from], to: [...way, ...edit.to] };
}

/** Equal for guesses that give the same operation. */
export function keyOf({ edit, isSure }: Guess): string {
  return JSON.stringify([edit, isSure]);
}

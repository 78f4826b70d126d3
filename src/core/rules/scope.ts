import type { EvaluationContext } from './context.js';
import type { Prerequisite } from './model.js';

/** Ends an evaluation with MALFORMED_FLAG. One instance, because capturing a stack per request is costly. */
export const MALFORMED = new Error('malformed flag');

export function malformed(): never {
  throw MALFORMED;
}

/**
 * What a compiled flag or segment needs from the rest of its rule set. Items refer to each other only by
 * key, through this, so that one can be replaced without compiling the others again.
 */
export interface Scope {
  /** Whether the flag exists, is on, and serves this variation. */
  serves(prerequisite: Prerequisite, context: EvaluationContext): boolean;
  inSegment(segment: string, context: EvaluationContext): boolean;
  /** Set when the result would have needed a big-segment store. */
  needsBigSegments: boolean;
}

export type Matcher = (context: EvaluationContext, scope: Scope) => boolean;

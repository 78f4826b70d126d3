import { parseContext } from './context.js';
import { errorOutcome, type Reason } from './outcome.js';
import { parseRuleData } from './parse.js';
import { RuleSet } from './rule-set.js';

export type { Reason } from './outcome.js';
export { RuleDataError } from './parse.js';

/** Flags and segments by key, in LaunchDarkly's format. At least one of the three must be given. */
export interface Rules {
  flags?: Record<string, unknown>;
  segments?: Record<string, unknown>;
  /** Key → the one value that the flag serves. */
  flagValues?: Record<string, unknown>;
}

export interface Evaluation<T> {
  value: T;
  /** Null when the value is the fallback. */
  variationIndex: number | null;
  reason: Reason;
}

export interface Evaluator {
  /** `context` is a LaunchDarkly context: single, multi-kind or a legacy user. A failure gives `fallback`. */
  evaluate<T = unknown>(key: string, context: object, fallback: T): Evaluation<T>;
}

const NO_CONTEXT = errorOutcome(undefined, 'USER_NOT_SPECIFIED');

/** Compiles a rule set. Throws a RuleDataError if it is not one; a malformed flag in it fails only itself. */
export function createEvaluator(rules: Rules): Evaluator {
  const compiled = new RuleSet(parseRuleData(rules));
  return {
    evaluate<T>(key: string, context: object, fallback: T): Evaluation<T> {
      const parsed = parseContext(context);
      const { value, variationIndex, reason } = parsed ? compiled.evaluate(key, parsed) : NO_CONTEXT;
      return { value: value === undefined ? fallback : (value as T), variationIndex, reason };
    },
  };
}

import { parseContext } from './context.js';
import { errorOutcome, type Reason } from './outcome.js';
import { parseRuleData } from './parse.js';
import { RuleSet } from './rule-set.js';

export type { Reason } from './outcome.js';
export { RuleDataError } from './parse.js';

/**
 * Flags and segments by key, in LaunchDarkly's format. At least one of the three must be given.
 *
 * @example
 * const rules: Rules = { flagValues: { 'offline-sync': true, 'page-size': 50 } };
 */
export interface Rules {
  flags?: Record<string, unknown>;
  segments?: Record<string, unknown>;
  /** Key → the one value that the flag serves. */
  flagValues?: Record<string, unknown>;
}

/**
 * The value that a flag serves to one context, and the reason for it.
 *
 * @example
 * const evaluator = createEvaluator({ flagValues: { 'page-size': 50 } });
 * const result: Evaluation<number> = evaluator.evaluate('page-size', { key: 'ada' }, 20);
 * // { value: 50, variationIndex: 0, reason: { kind: 'FALLTHROUGH' } }
 */
export interface Evaluation<T> {
  value: T;
  /** Null when the value is the fallback. */
  variationIndex: number | null;
  reason: Reason;
}

/**
 * A compiled rule set. Evaluation is synchronous and does no I/O.
 *
 * @example
 * const evaluator: Evaluator = createEvaluator({ flagValues: { 'offline-sync': true } });
 */
export interface Evaluator {
  /**
   * Evaluates a flag. `context` is a LaunchDarkly context: single, multi-kind or a legacy user. A failure
   * gives `fallback`.
   *
   * @example
   * const evaluator = createEvaluator({ flags: {} });
   * evaluator.evaluate('unknown', { kind: 'user', key: 'ada' }, 'blue').value; // 'blue'
   */
  evaluate<T = unknown>(key: string, context: object, fallback: T): Evaluation<T>;
}

const NO_CONTEXT = errorOutcome(undefined, 'USER_NOT_SPECIFIED');

/**
 * Compiles a rule set. Throws a RuleDataError if `rules` is not one. A malformed flag fails only when
 * evaluated.
 *
 * @example
 * const evaluator = createEvaluator({ flagValues: { 'offline-sync': true } });
 * evaluator.evaluate('offline-sync', { kind: 'user', key: 'ada' }, false).value; // true
 */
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

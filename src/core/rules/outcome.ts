import type { Flag } from './model.js';

export type ErrorKind =
  | 'CLIENT_NOT_READY'
  | 'USER_NOT_SPECIFIED'
  | 'FLAG_NOT_FOUND'
  | 'MALFORMED_FLAG'
  | 'WRONG_TYPE'
  | 'EXCEPTION';

/**
 * Why a flag served what it did, in LaunchDarkly's terms.
 *
 * @example
 * const reason: Reason = createEvaluator({ flags: {} }).evaluate('unknown', { key: 'ada' }, false).reason;
 * // { kind: 'ERROR', errorKind: 'FLAG_NOT_FOUND' }
 */
export interface Reason {
  readonly kind: 'OFF' | 'PREREQUISITE_FAILED' | 'TARGET_MATCH' | 'RULE_MATCH' | 'FALLTHROUGH' | 'ERROR';
  readonly prerequisiteKey?: string;
  readonly ruleIndex?: number;
  readonly ruleId?: string;
  readonly errorKind?: ErrorKind;
  readonly inExperiment?: true;
  readonly bigSegmentsStatus?: 'NOT_CONFIGURED';
}

/** One way an evaluation can end. It is frozen and made once, so outcomes can be counted by identity. */
export interface Outcome {
  /** The flag's key. Undefined if there is no such flag. */
  readonly flag: string | undefined;
  /** The value served. Undefined if the fallback given by the calling code applies. */
  readonly value: unknown;
  readonly variationIndex: number | null;
  /** The variation's name, fit for a metric label, or `none`. */
  readonly variation: string;
  readonly reason: Reason;
  /** The attributes that the evaluation may have read to reach this outcome. */
  readonly reads: ReadonlySet<string>;
}

export interface Variation {
  readonly name: string;
  readonly value: unknown;
}

const MAX_LABEL_LENGTH = 40;

export function variationName(flag: Flag, index: number): string {
  const value = flag.variations?.[index];
  const scalar = typeof value === 'object' ? '' : String(value ?? '');
  return (
    flag.variationNames?.[index] ?? (scalar && scalar.length <= MAX_LABEL_LENGTH ? scalar : String(index))
  );
}

/** Whether a config's text, such as `true`, `2.10` or `blue`, stands for this value. */
export function isWrittenAs(value: unknown, text: string): boolean {
  if (typeof value === 'number') return text !== '' && Number(text) === value;
  return (typeof value === 'string' || typeof value === 'boolean') && String(value) === text;
}

/** Values are frozen copies: every request is handed the same object, and one must not change it for the next. */
export function variationsOf(flag: Flag): readonly Variation[] {
  return deepFreeze(
    (flag.variations ?? []).map((value, index) => ({
      name: variationName(flag, index),
      value: typeof value === 'object' ? structuredClone(value) : value,
    })),
  );
}

function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null) Object.values(value).forEach(deepFreeze);
  return Object.freeze(value);
}

/** An outcome without a variation. */
export function fallbackOutcome(
  flag: string | undefined,
  reason: Reason,
  reads: ReadonlySet<string>,
): Outcome {
  return Object.freeze({
    flag,
    value: undefined,
    variationIndex: null,
    variation: 'none',
    reason: Object.freeze(reason),
    reads,
  });
}

export function errorOutcome(
  flag: string | undefined,
  errorKind: ErrorKind,
  reads: ReadonlySet<string> = new Set(),
): Outcome {
  return fallbackOutcome(flag, { kind: 'ERROR', errorKind }, reads);
}

const withStatus = new WeakMap<Outcome, Outcome>();

/** The same outcome, saying that a big segment could not be looked up. Made on first use, as few flags need it. */
export function withoutBigSegments(outcome: Outcome): Outcome {
  let twin = withStatus.get(outcome);
  if (!twin) {
    const reason: Reason = Object.freeze({ ...outcome.reason, bigSegmentsStatus: 'NOT_CONFIGURED' });
    twin = Object.freeze({ ...outcome, reason });
    withStatus.set(outcome, twin);
  }
  return twin;
}

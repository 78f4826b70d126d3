import { bucketPath } from './bucket.js';
import {
  type Clause,
  type Flag,
  FULL_WEIGHT,
  type Rollout,
  type Rule,
  type VariationOrRollout,
} from './model.js';
import { isOperator, type OperatorName } from './operators.js';
import { variationName } from './outcome.js';

export interface Share {
  variation: string;
  percent: number;
}

const MAX_LISTED = 5;
const MAX_SHOWN_LENGTH = 80;

/** Each operator in words: as it is, and negated. */
const PHRASES: Record<OperatorName, readonly [string, string]> = {
  in: ['is', 'is not'],
  startsWith: ['starts with', 'does not start with'],
  endsWith: ['ends with', 'does not end with'],
  contains: ['contains', 'does not contain'],
  matches: ['matches', 'does not match'],
  lessThan: ['is less than', 'is at least'],
  lessThanOrEqual: ['is at most', 'is greater than'],
  greaterThan: ['is greater than', 'is at most'],
  greaterThanOrEqual: ['is at least', 'is less than'],
  before: ['is before', 'is not before'],
  after: ['is after', 'is not after'],
  semVerEqual: ['is', 'is not'],
  semVerLessThan: ['is below', 'is at least'],
  semVerGreaterThan: ['is above', 'is at most'],
  semVerRange: ['is in the range', 'is outside the range'],
  dateEqual: ['is', 'is not'],
  dateBefore: ['is before', 'is on or after'],
  dateAfter: ['is after', 'is on or before'],
};

/**
 * A value as JSON, truncated. It may be a caller's text, so control characters that JSON allows are escaped
 * too.
 */
export function describeValue(value: unknown): string {
  const json = typeof value === 'bigint' ? String(value) : (JSON.stringify(value) ?? String(value));
  const shown = json.length > MAX_SHOWN_LENGTH ? `${json.slice(0, MAX_SHOWN_LENGTH)}…` : json;
  return shown.replace(/[\p{Cc}\p{Cf}]/gu, (control) => `\\u{${control.codePointAt(0)?.toString(16)}}`);
}

/** `"a", "b" or "c"`, and a count in place of the tail of a long list. */
export function describeChoices(values: readonly unknown[]): string {
  const shown = values.slice(0, MAX_LISTED).map(describeValue);
  if (values.length > MAX_LISTED) shown.push(`${values.length - MAX_LISTED} more`);
  const last = shown.pop() ?? 'anything in an empty list';
  return shown.length > 0 ? `${shown.join(', ')} or ${last}` : last;
}

/** What a clause asks of its subject, such as `is at least "3.5.0"`. */
export function describeTest({ op, values, negate }: Clause): string {
  const choices = describeChoices(values ?? []);
  if (op === 'segmentMatch') return `is ${negate ? 'not ' : ''}in segment ${choices}`;
  if (!isOperator(op)) return `${negate ? 'fails' : 'passes'} the unknown operator ${describeValue(op)}`;
  return `${PHRASES[op][negate ? 1 : 0]} ${choices}`;
}

export function describeClause(clause: Clause): string {
  return `${clause.op === 'segmentMatch' ? 'the caller' : clause.attribute} ${describeTest(clause)}`;
}

export function sharesOf(flag: Flag, rollout: Rollout): Share[] {
  return (rollout.variations ?? []).map(({ variation, weight }) => ({
    variation: variationName(flag, variation),
    percent: (weight * 100) / FULL_WEIGHT,
  }));
}

export function splitAttribute(rollout: Rollout): string {
  return bucketPath(rollout)?.join('/') ?? 'an invalid attribute';
}

/** `canary`, or `90% stable, 10% canary by key`. */
export function describeServe(flag: Flag, { variation, rollout }: VariationOrRollout): string {
  if (typeof variation === 'number') return variationName(flag, variation);
  if (!rollout?.variations?.length) return 'nothing';
  const shares = sharesOf(flag, rollout).map((share) => `${share.percent}% ${share.variation}`);
  return `${shares.join(', ')} by ${splitAttribute(rollout)}${rollout.plan ? ', as a rollout' : ''}`;
}

/** `if clientType is "internal", serve canary`. */
export function describeRule(flag: Flag, rule: Rule): string {
  const serve = `serve ${describeServe(flag, rule)}`;
  if (!rule.clauses) return `never ${serve}`;
  if (rule.clauses.length === 0) return `always ${serve}`;
  return `if ${rule.clauses.map(describeClause).join(' and ')}, ${serve}`;
}

/** Describes a whole flag, one line for each step of its evaluation. */
export function describeFlag(flag: Flag): string[] {
  if (flag.malformed !== undefined) return [`malformed: ${flag.malformed}`];
  const off = typeof flag.offVariation === 'number' ? variationName(flag, flag.offVariation) : 'the fallback';
  const targets = [...(flag.targets ?? []), ...(flag.contextTargets ?? [])].filter(
    ({ values }) => values?.length,
  );
  return [
    ...(flag.on ? [] : [`the flag is off: serve ${off} to all`]),
    ...(flag.prerequisites ?? []).map(({ key }) => `unless the requirement on ${key} holds, serve ${off}`),
    ...targets.map(
      ({ values, variation }) =>
        `if the key is ${describeChoices(values ?? [])}, serve ${variationName(flag, variation)}`,
    ),
    ...(flag.rules ?? []).map((rule) => describeRule(flag, rule)),
    `otherwise serve ${describeServe(flag, flag.fallthrough ?? {})}`,
  ];
}

import type { Outcome, RuleSet } from './rule-set.js';

/** The reasons that OpenFeature defines, and that OpenTelemetry writes in lower case. */
export type StandardReason = 'DISABLED' | 'TARGETING_MATCH' | 'SPLIT' | 'STATIC' | 'DEFAULT' | 'ERROR';

export type StandardError =
  'FLAG_NOT_FOUND' | 'PARSE_ERROR' | 'TYPE_MISMATCH' | 'PROVIDER_NOT_READY' | 'GENERAL';

export function standardReason({ flag: key = '', reason }: Outcome, rules: RuleSet): StandardReason {
  const flag = rules.inspect(key)?.flag;
  if (!flag || reason.kind === 'ERROR') return 'ERROR';
  if (reason.kind === 'OFF' || reason.kind === 'PREREQUISITE_FAILED') return 'DISABLED';
  if (reason.kind === 'TARGET_MATCH') return 'TARGETING_MATCH';
  const rule = reason.ruleIndex === undefined ? undefined : flag.rules[reason.ruleIndex];
  if ((rule?.serving ?? flag.fallthrough).bucket) return 'SPLIT';
  if (rule) return 'TARGETING_MATCH';
  return flag.prerequisites.length + flag.targets.length + flag.rules.length > 0 ? 'DEFAULT' : 'STATIC';
}

export function standardError({ reason: { errorKind } }: Outcome): StandardError | undefined {
  switch (errorKind) {
    case undefined:
    case 'FLAG_NOT_FOUND':
      return errorKind;
    case 'MALFORMED_FLAG':
      return 'PARSE_ERROR';
    case 'WRONG_TYPE':
      return 'TYPE_MISMATCH';
    case 'CLIENT_NOT_READY':
      return 'PROVIDER_NOT_READY';
    default:
      return 'GENERAL';
  }
}

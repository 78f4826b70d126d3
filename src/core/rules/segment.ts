import { compileBucketer } from './bucket.js';
import { allMatch, compileClause } from './clause.js';
import { attributesOf, type EvaluationContext } from './context.js';
import { FULL_WEIGHT, type KeyList, type Segment, type SegmentRule, USER_KIND } from './model.js';
import { type Matcher, malformed } from './scope.js';

export type KeyTest = (context: EvaluationContext) => boolean;

export function compileKeyList({ contextKind, values }: KeyList): KeyTest {
  const kind = contextKind || USER_KIND;
  const keys = new Set<string | undefined>(values);
  return (context) => keys.has(attributesOf(context, kind)?.key);
}

export function compileSegment(segment: Segment): Matcher {
  if (typeof segment.malformed === 'string') return malformed;
  const rules = (segment.rules ?? []).map((rule) => compileRule(segment, rule));
  const byRules: Matcher = (context, scope) => {
    for (const rule of rules) if (rule(context, scope)) return true;
    return false;
  };
  if (segment.unbounded) return bigSegment(segment, byRules);
  const included = anyList([{ values: segment.included }, ...(segment.includedContexts ?? [])]);
  const excluded = anyList([{ values: segment.excluded }, ...(segment.excludedContexts ?? [])]);
  return (context, scope) => included(context) || (!excluded(context) && byRules(context, scope));
}

function anyList(lists: KeyList[]): KeyTest {
  const tests = lists.filter((list) => list.values?.length).map(compileKeyList);
  return (context) => {
    for (const test of tests) if (test(context)) return true;
    return false;
  };
}

/** A big segment keeps its members in a store that the gateway does not have, so only its rules can match. */
function bigSegment(segment: Segment, byRules: Matcher): Matcher {
  const kind = segment.unboundedContextKind || USER_KIND;
  return (context, scope) => {
    if (!attributesOf(context, kind)) return false;
    scope.needsBigSegments = true;
    return Boolean(segment.generation) && byRules(context, scope);
  };
}

function compileRule(segment: Segment, rule: SegmentRule): Matcher {
  if (!rule.clauses) return () => false;
  const clauses = rule.clauses.map(compileClause);
  if (typeof rule.weight !== 'number') return (context, scope) => allMatch(clauses, context, scope);
  const share = rule.weight / FULL_WEIGHT;
  const bucket = compileBucketer(segment, { contextKind: rule.rolloutContextKind, bucketBy: rule.bucketBy });
  return (context, scope) => allMatch(clauses, context, scope) && bucket(context) < share;
}

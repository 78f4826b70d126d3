/* Converts flags and segments from the evaluator's model to the API's. */
import {
  type Clause,
  type Flag,
  type KeyList,
  liveItem,
  type Prerequisite,
  type Rule,
  type RuleData,
  type Segment,
  type Target,
  USER_KIND,
  type VariationOrRollout,
} from '../../../core/rules/model.js';
import { isWrittenAs } from '../../../core/rules/outcome.js';
import { withIds } from './ids.js';
import type {
  ApiClause,
  ApiKeyList,
  ApiRule,
  ApiServing,
  FlagTargeting,
  SegmentTargeting,
} from './targeting.js';

export function flagToApi(flag: Flag, rules: RuleData): FlagTargeting {
  const target = (each: Target): FlagTargeting['targets'][number] => ({
    ...keysToApi(each),
    variation: each.variation,
  });
  return {
    on: Boolean(flag.on),
    // Only a flag from a rule source can lack an off variation, and such a flag is never edited.
    offVariation: (flag.offVariation ?? undefined) as number,
    prerequisites: (flag.prerequisites ?? []).map((each) => prerequisiteToApi(each, rules)),
    targets: (flag.targets ?? []).map(target),
    contextTargets: (flag.contextTargets ?? []).map(target),
    rules: withIds(flag.key, flag.rules).map((rule) => ({
      ...ruleToApi(rule),
      ...servingToApi(rule),
      trackEvents: false,
    })),
    fallthrough: servingToApi(flag.fallthrough ?? {}),
  };
}

export function segmentToApi(segment: Segment): SegmentTargeting {
  const listsOf = (side: 'included' | 'excluded'): ApiKeyList[] =>
    [{ values: segment[side] }, ...(segment[`${side}Contexts`] ?? [])].map(keysToApi);
  const isUser = ({ contextKind }: ApiKeyList): boolean => contextKind === USER_KIND;
  const users = (lists: ApiKeyList[]): string[] => lists.filter(isUser).flatMap(({ values }) => values);
  const others = (lists: ApiKeyList[]): ApiKeyList[] => lists.filter((list) => !isUser(list));
  return {
    included: users(listsOf('included')),
    excluded: users(listsOf('excluded')),
    includedContexts: others(listsOf('included')),
    excludedContexts: others(listsOf('excluded')),
    rules: withIds(segment.key, segment.rules).map(({ id, ...rule }) => ({
      ...rule,
      ...ruleToApi({ id, ...rule }),
    })),
  };
}

export function prerequisiteToApi(
  { key, variation, value }: Prerequisite,
  { flags }: RuleData,
): FlagTargeting['prerequisites'][number] {
  const values = liveItem(flags, key)?.variations ?? [];
  const found = value === undefined ? -1 : values.findIndex((each) => isWrittenAs(each, value));
  return { key, variation: found < 0 ? variation : found };
}

export function clauseToApi({ id, contextKind, attribute, op, values, negate }: Clause): ApiClause {
  return {
    ...(id && { _id: id }),
    ...(contextKind && { contextKind }),
    attribute: attribute ?? '',
    op,
    values: [...(values ?? [])] as ApiClause['values'],
    negate: Boolean(negate),
  };
}

export function servingToApi({ variation, rollout }: VariationOrRollout): ApiServing {
  if (typeof variation === 'number') return { variation };
  if (!rollout) return {};
  const { variations, contextKind, bucketBy, plan } = rollout;
  return {
    rollout: {
      variations: (variations ?? []).map(({ variation, weight }) => ({ variation, weight })),
      ...(contextKind && { contextKind }),
      ...(bucketBy && { bucketBy }),
      ...(plan && { _stepped: true }),
    },
  };
}

function ruleToApi({ id, clauses }: Rule): ApiRule {
  return { _id: id as string, clauses: (clauses ?? []).map(clauseToApi) };
}

function keysToApi({ contextKind, values }: KeyList): ApiKeyList {
  return { contextKind: contextKind || USER_KIND, values: [...(values ?? [])] };
}

import { z } from 'zod';
import { USER_KIND } from '../../../core/rules/model.js';
import {
  type Draft,
  type Instructions,
  insertRule,
  instructionOn,
  normaliseClause,
  ofKind,
  RULE_INSTRUCTIONS,
  without,
} from './instructions.js';
import {
  type ApiKeyList,
  clause,
  contextKind,
  id,
  ignoredRuleFields,
  keys,
  type SegmentTargeting,
} from './targeting.js';

const instruction = instructionOn<SegmentTargeting>();

function listInstructions(side: 'included' | 'excluded', name: string): Instructions<SegmentTargeting> {
  const add = ({ targeting, scope }: Draft<SegmentTargeting>, given: ApiKeyList): void => {
    targeting[`${side}Contexts`].push({ ...given, contextKind: scope.kind(given.contextKind) });
  };
  const remove = (draft: Draft<SegmentTargeting>, { contextKind, values }: ApiKeyList): void => {
    const { targeting, scope } = draft;
    if (scope.kind(contextKind) === USER_KIND) targeting[side] = without(targeting[side], values);
    for (const list of ofKind(draft, targeting[`${side}Contexts`], contextKind))
      list.values = without(list.values, values);
  };
  return {
    [`add${name}Targets`]: instruction({ contextKind, values: keys }, add),
    [`add${name}Users`]: instruction({ values: keys }, add),
    [`remove${name}Targets`]: instruction({ contextKind, values: keys }, remove),
    [`remove${name}Users`]: instruction({ values: keys }, remove),
  };
}

export const SEGMENT_INSTRUCTIONS: Instructions<SegmentTargeting> = {
  ...RULE_INSTRUCTIONS,
  ...listInstructions('included', 'Included'),
  ...listInstructions('excluded', 'Excluded'),
  addRule: instruction(
    { clauses: z.array(clause), beforeRuleId: id.optional(), ...ignoredRuleFields },
    (draft, { clauses, beforeRuleId }) =>
      insertRule(draft, { clauses: clauses.map((each) => normaliseClause(draft, each)) }, beforeRuleId),
  ),
};

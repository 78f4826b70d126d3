import { z } from 'zod';
import { quote, refuse } from './edit-scope.js';
import { variationIds } from './ids.js';
import {
  type Draft,
  type Instructions,
  insertRule,
  instructionOn,
  normaliseClause,
  ofKind,
  RULE_INSTRUCTIONS,
  ruleOf,
  without,
} from './instructions.js';
import {
  type ApiRule,
  type ApiServing,
  clause,
  contextKind,
  type FlagTargeting,
  id,
  ignoredRuleFields,
  keys,
  weight,
} from './targeting.js';

type FlagDraft = Draft<FlagTargeting>;
type Targets = FlagTargeting['targets'];

const serving = z.strictObject({
  variationId: id.optional(),
  rolloutWeights: z.record(z.string(), weight).optional(),
  rolloutBucketBy: z.string().optional(),
  rolloutContextKind: contextKind,
});
const rule = serving.extend({ clauses: z.array(clause), ...ignoredRuleFields });
const userTarget = z.strictObject({ variationId: id, values: keys });
const target = userTarget.extend({ contextKind });
const prerequisite = z.strictObject({ key: z.string(), variationId: id });

type Target = z.infer<typeof target>;

function indexOf({ key, scope }: FlagDraft, variationId: string, flagKey = key): number {
  const index = variationIds(scope.flag(flagKey)).indexOf(variationId);
  return index < 0 ? refuse(`${quote(flagKey)} has no variation with the _id ${quote(variationId)}.`) : index;
}

/**
 * What an instruction says to serve. A split keeps its `bucketBy` and context kind unless new ones are given,
 * because changing them would move callers between variations.
 */
function servingOf(
  draft: FlagDraft,
  given: z.infer<typeof serving>,
  { rollout }: ApiServing = {},
): ApiServing {
  const { variationId, rolloutWeights, rolloutBucketBy: bucketBy = rollout?.bucketBy } = given;
  if (variationId !== undefined && !rolloutWeights) return { variation: indexOf(draft, variationId) };
  if (variationId !== undefined || !rolloutWeights) refuse('Give either variationId or rolloutWeights.');
  const variations = Object.entries(rolloutWeights)
    .map(([each, weight]) => ({ variation: indexOf(draft, each), weight }))
    .sort((a, b) => a.variation - b.variation);
  const contextKind = draft.scope.kind(given.rolloutContextKind ?? rollout?.contextKind);
  return { rollout: { variations, contextKind, ...(bucketBy && { bucketBy }) } };
}

function newRule(draft: FlagDraft, given: z.infer<typeof rule>): ApiRule {
  return { clauses: given.clauses.map((each) => normaliseClause(draft, each)), ...servingOf(draft, given) };
}

/**
 * Both lists of targets. `flagFromApi` sorts them by context kind again, so an instruction may add to either.
 */
function allTargets({ targeting }: FlagDraft): Targets {
  return [...targeting.targets, ...targeting.contextTargets];
}

function addTargets(draft: FlagDraft, { contextKind, variationId, values }: Target): void {
  const variation = indexOf(draft, variationId);
  draft.targeting.contextTargets.push({ contextKind: draft.scope.kind(contextKind), variation, values });
}

function removeTargets(draft: FlagDraft, { contextKind, variationId, values }: Target): void {
  const variation = indexOf(draft, variationId);
  for (const each of ofKind(draft, allTargets(draft), contextKind))
    if (each.variation === variation) each.values = without(each.values, values);
}

function clear(targets: Targets, variation?: number): void {
  for (const each of targets) if (each.variation === (variation ?? each.variation)) each.values = [];
}

function prerequisiteOf(
  draft: FlagDraft,
  { key, variationId }: z.infer<typeof prerequisite>,
): FlagTargeting['prerequisites'][number] {
  return { key, variation: indexOf(draft, variationId, key) };
}

const userTargets = (draft: FlagDraft): Targets => ofKind(draft, allTargets(draft), undefined);

const instruction = instructionOn<FlagTargeting>();

export const FLAG_INSTRUCTIONS: Instructions<FlagTargeting> = {
  ...RULE_INSTRUCTIONS,
  turnFlagOn: instruction({}, ({ targeting }) => {
    targeting.on = true;
  }),
  turnFlagOff: instruction({}, ({ targeting }) => {
    targeting.on = false;
  }),
  addRule: instruction({ ...rule.shape, beforeRuleId: id.optional() }, (draft, given) =>
    insertRule(draft, newRule(draft, given), given.beforeRuleId),
  ),
  replaceRules: instruction({ rules: z.array(rule) }, (draft, { rules }) => {
    draft.targeting.rules = rules.map((each) => newRule(draft, each));
  }),
  updateRuleVariationOrRollout: instruction({ ruleId: id, ...serving.shape }, (draft, given) => {
    const found = ruleOf(draft, given.ruleId);
    Object.assign(found, { variation: undefined, rollout: undefined }, servingOf(draft, given, found));
  }),
  updateFallthroughVariationOrRollout: instruction(serving.shape, (draft, given) => {
    draft.targeting.fallthrough = servingOf(draft, given, draft.targeting.fallthrough);
  }),
  updateOffVariation: instruction({ variationId: id }, (draft, { variationId }) => {
    draft.targeting.offVariation = indexOf(draft, variationId);
  }),
  addTargets: instruction(target.shape, addTargets),
  addUserTargets: instruction(userTarget.shape, addTargets),
  removeTargets: instruction(target.shape, removeTargets),
  removeUserTargets: instruction(userTarget.shape, removeTargets),
  clearTargets: instruction({ variationId: id }, (draft, { variationId }) =>
    clear(allTargets(draft), indexOf(draft, variationId)),
  ),
  clearUserTargets: instruction({ variationId: id }, (draft, { variationId }) =>
    clear(userTargets(draft), indexOf(draft, variationId)),
  ),
  replaceTargets: instruction({ targets: z.array(target) }, (draft, { targets }) => {
    clear(allTargets(draft));
    for (const each of targets) addTargets(draft, each);
  }),
  replaceUserTargets: instruction({ targets: z.array(userTarget) }, (draft, { targets }) => {
    clear(userTargets(draft));
    for (const each of targets) addTargets(draft, each);
  }),
  addPrerequisite: instruction(prerequisite.shape, (draft, given) => {
    const added = prerequisiteOf(draft, given);
    const { prerequisites } = draft.targeting;
    if (!prerequisites.some(({ key, variation }) => key === added.key && variation === added.variation))
      prerequisites.push(added);
  }),
  updatePrerequisite: instruction(prerequisite.shape, (draft, given) => {
    const found = draft.targeting.prerequisites.find(({ key }) => key === given.key);
    Object.assign(
      found ?? refuse(`${quote(given.key)} is not a prerequisite.`),
      prerequisiteOf(draft, given),
    );
  }),
  removePrerequisite: instruction({ key: z.string() }, ({ targeting }, given) => {
    targeting.prerequisites = targeting.prerequisites.filter(({ key }) => key !== given.key);
  }),
  replacePrerequisites: instruction({ prerequisites: z.array(prerequisite) }, (draft, { prerequisites }) => {
    draft.targeting.prerequisites = prerequisites.map((each) => prerequisiteOf(draft, each));
  }),
};

/* The editable part of a flag or a segment, as the API spells it. Every patch format edits this. */
import { z } from 'zod';
import { FULL_WEIGHT } from '../../../core/rules/model.js';

export const id = z.string().min(1).max(256);
export const keys = z.array(z.string().min(1));
export const contextKind = z.string().optional();
export const operands = z.array(z.union([z.string(), z.number(), z.boolean()]));
export const weight = z.number().int().min(0).max(FULL_WEIGHT);
const index = z.number().int().min(0);

/**
 * Fields that scripts written for LaunchDarkly send. They affect no evaluation, so they are accepted and
 * dropped.
 */
export const ignoredRuleFields = {
  description: z.string().optional(),
  ref: z.string().optional(),
  trackEvents: z.boolean().optional(),
};

export const clause = z.strictObject({
  _id: id.optional(),
  contextKind,
  attribute: z.string().default(''),
  op: z.string(),
  values: operands,
  negate: z.boolean().default(false),
});

const serving = z.strictObject({
  variation: index.optional(),
  rollout: z
    .strictObject({
      variations: z.array(z.strictObject({ variation: index, weight })),
      contextKind,
      bucketBy: z.string().optional(),
      /** Marks a stepped rollout, so that a fixed split with the same weights can be told from it. */
      _stepped: z.boolean().optional(),
    })
    .optional(),
});

const segmentRule = z.strictObject({ _id: id.optional(), clauses: z.array(clause), ...ignoredRuleFields });
const keyList = z.strictObject({ contextKind, values: keys });
const targets = z.array(keyList.extend({ variation: index })).default(() => []);

export const flagTargeting = z.object({
  on: z.boolean(),
  offVariation: index,
  prerequisites: z.array(z.strictObject({ key: z.string(), variation: index })).default(() => []),
  targets,
  contextTargets: targets,
  rules: z.array(segmentRule.extend(serving.shape)).default(() => []),
  fallthrough: serving,
});

export const segmentTargeting = z.object({
  included: keys.default(() => []),
  excluded: keys.default(() => []),
  includedContexts: z.array(keyList).default(() => []),
  excludedContexts: z.array(keyList).default(() => []),
  rules: z.array(segmentRule).default(() => []),
});

export type ApiClause = z.infer<typeof clause>;
export type ApiServing = z.infer<typeof serving>;
export type ApiRule = z.infer<typeof segmentRule> & ApiServing;
export type ApiKeyList = z.infer<typeof keyList>;
export type FlagTargeting = z.infer<typeof flagTargeting>;
export type SegmentTargeting = z.infer<typeof segmentTargeting>;

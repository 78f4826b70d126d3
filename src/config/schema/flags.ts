import { z } from 'zod';
import { rolloutSchema } from './rollout.js';
import { jsonValue, name, number, scalar, text } from './values.js';

const operandList = z.array(scalar).min(1, 'this list is empty, so nothing matches. List a value.');
const operands = z.union([scalar, operandList]);

const comparisons = z.strictObject({
  eq: scalar.optional().describe("Equals this value, compared as the attribute's type."),
  in: operands.optional().describe('Equals one of these values.'),
  gt: scalar.optional().describe('Is greater than this version, date or number.'),
  gte: scalar.optional().describe('Is at least this version, date or number.'),
  lt: scalar.optional().describe('Is less than this version, date or number.'),
  lte: scalar.optional().describe('Is at most this version, date or number.'),
  range: operands.optional().describe('Is in this npm semver range, such as ^2.1 or ">=2 <4".'),
  startsWith: operands.optional().describe('Starts with this text, or with one of these.'),
  endsWith: operands.optional().describe('Ends with this text, or with one of these.'),
  contains: operands.optional().describe('Contains this text. For a list attribute: has this item.'),
  matches: operands.optional().describe('Matches this RE2 regular expression, anywhere unless anchored.'),
  before: scalar.optional().describe('Is earlier than this date.'),
  after: scalar.optional().describe('Is later than this date.'),
});

const condition = z.union([
  scalar,
  operandList,
  comparisons.extend({
    not: z
      .union([scalar, operandList, comparisons])
      .optional()
      .describe('Is present and fails this condition: a value, a list or one operator.'),
  }),
]);

const when = z
  .record(z.string(), condition)
  .describe(
    'Attribute → a value, a list of values, or operators. All must hold. `segment: name` tests membership.',
  );

/** Variations are referred to by name, and those of a plain on/off flag are named `false` and `true`. */
const variationName = scalar.transform(String);

const percent = number(z.number().min(0, 'a share cannot be negative. Write a percentage from 0 to 100.'));

const serve = z.union([
  variationName,
  z.strictObject({
    split: z.record(z.string(), percent).describe('Variation → percent of consumers. Must sum to 100.'),
    by: name.optional().describe('The attribute that places a caller in the split. Default: key.'),
  }),
  z.strictObject({ rollout: rolloutSchema.describe('Raises the share of a variation step by step.') }),
]);

const ruleId = name.optional().describe('Names the rule in reasons and in `explain`.');

const settings = z.strictObject({
  variations: z
    .union([z.array(z.union([z.boolean(), name])), z.record(z.string(), jsonValue)])
    .optional()
    .describe(
      'A list of strings, or names → JSON values. The first is the safe one. Default: [false, true].',
    ),
  enabled: z.boolean().optional().describe('When false, everybody gets `off`. Default: true.'),
  off: variationName
    .optional()
    .describe('Served when the flag is disabled or `requires` is not met. Default: the first variation.'),
  default: serve.optional().describe('Served when no target or rule matches. Default: the first variation.'),
  requires: z
    .record(z.string(), variationName)
    .optional()
    .describe('Flag → the variation it must serve to this caller. Otherwise this flag serves `off`.'),
  targets: z
    .record(z.string(), z.array(text))
    .optional()
    .describe('Variation → the consumer keys that get it, ahead of any rule.'),
  rules: z
    .array(
      z.strictObject({
        id: ruleId,
        when: when.optional(),
        serve: serve.describe('A variation, `{ split: { a: 10, b: 90 } }` or `{ rollout: … }`.'),
      }),
    )
    .optional()
    .describe('Tried in order. The first that matches decides.'),
});

export const flagSchema = settings.extend({
  description: text.optional().describe('What the flag is for.'),
  environments: z
    .record(z.string(), settings)
    .optional()
    .describe('Environment name → the keys that differ there. Each replaces the same key of the flag.'),
});

export const segmentSchema = z.strictObject({
  description: text.optional().describe('Who is in the segment.'),
  include: z.array(text).optional().describe('Consumer keys that are always in the segment.'),
  exclude: z.array(text).optional().describe('Consumer keys that no rule brings into the segment.'),
  rules: z
    .array(z.strictObject({ id: ruleId, when }))
    .optional()
    .describe('A caller who matches any of these is in the segment.'),
});

export type FlagConfig = z.output<typeof flagSchema>;
export type FlagSettings = z.output<typeof settings>;
export type SegmentConfig = z.output<typeof segmentSchema>;
export type ServeConfig = z.output<typeof serve>;
export type WhenConfig = z.output<typeof when>;
export type ConditionConfig = z.output<typeof condition>;
export type Comparison = keyof z.output<typeof comparisons>;

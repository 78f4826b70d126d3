import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseContext } from '../../src/core/rules/context.js';
import { createEvaluator } from '../../src/core/rules/index.js';
import { parseRuleData } from '../../src/core/rules/parse.js';
import { RuleSet } from '../../src/core/rules/rule-set.js';
import { traceFlag } from '../../src/core/rules/trace.js';

const folder = process.env.VERSIONGATE_DATA;
if (!folder) throw new Error('Set VERSIONGATE_DATA to the folder that holds launchdarkly-cases.json.');

const cases = JSON.parse(readFileSync(join(folder, 'launchdarkly-cases.json'), 'utf8')).flatMap((suite) =>
  suite.evaluations
    .filter((each) => (each.requireCapability ?? suite.requireCapability) !== 'strongly-typed')
    .map((each) => ({ ...each, title: `${suite.name}: ${each.name}`, data: suite.sdkData })),
);

const LAST_STEP = {
  OFF: 'off',
  PREREQUISITE_FAILED: 'prerequisite',
  TARGET_MATCH: 'target',
  RULE_MATCH: 'rule',
  FALLTHROUGH: 'fallthrough',
};

test('every untyped case is run', () => {
  expect(cases).toHaveLength(722);
});

test.each(cases)('$title', (each) => {
  const rules = new RuleSet(parseRuleData(each.data));
  const context = parseContext(each.context);
  if (!context) throw new Error('the context was refused');
  const result = createEvaluator(each.data).evaluate(each.flagKey, each.context, each.default);
  const { reason } = result;
  expect(result).toEqual({ variationIndex: null, ...each.expect });
  const { steps } = traceFlag(rules, each.flagKey, context);
  if (reason.kind !== 'ERROR') expect(steps.at(-1)?.kind).toBe(LAST_STEP[reason.kind]);
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseContext } from '../../src/rules/context.js';
import { RuleSet } from '../../src/rules/rule-set.js';
import { traceFlag } from '../../src/rules/trace.js';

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
  const rules = new RuleSet(each.data);
  const context = parseContext(each.context);
  if (!context) throw new Error('the context was refused');
  const { value, variationIndex, reason } = rules.evaluate(each.flagKey, context);
  expect({ value: value === undefined ? each.default : value, variationIndex, reason }).toEqual({
    variationIndex: null,
    ...each.expect,
  });
  const { steps } = traceFlag(rules, each.flagKey, context);
  if (reason.kind !== 'ERROR') expect(steps.at(-1)?.kind).toBe(LAST_STEP[reason.kind]);
});

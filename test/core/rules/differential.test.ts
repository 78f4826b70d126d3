import { basicLogger, init } from '@launchdarkly/node-server-sdk';
import { TestData } from '@launchdarkly/node-server-sdk/integrations';
import { expect, onTestFinished, test } from 'vitest';
import { createEvaluator } from '../../../src/core/rules/index.js';
import { generator } from './generate.js';

/** The official SDK, fed from memory. It makes no connection. */
async function officialSdk() {
  const source = new TestData();
  const client = init('offline', {
    updateProcessor: source.getFactory(),
    sendEvents: false,
    diagnosticOptOut: true,
    logger: basicLogger({ level: 'none' }),
  });
  onTestFinished(() => client.close());
  await client.waitForInitialization({ timeout: 45 });
  return {
    async load({ flags, segments = {} }) {
      for (const each of Object.values(segments)) await source.usePreconfiguredSegment(structuredClone(each));
      for (const each of Object.values(flags)) await source.usePreconfiguredFlag(structuredClone(each));
    },
    async evaluate(key, context) {
      const { value, variationIndex, reason } = await client.variationDetail(key, context, 'fallback');
      return { value, variationIndex, reason };
    },
  };
}

// The generator stays clear of the two intended differences, which the next test states.
test.each([1, 2, 3])('the official SDK gives the same answers, seed %i', async (seed) => {
  const sdk = await officialSdk();
  const generate = generator(seed);
  const seen = new Set();
  for (let round = 0; round < 200; round++) {
    const rules = generate.rules();
    await sdk.load(rules);
    const evaluator = createEvaluator(rules);
    for (const context of Array.from({ length: 10 }, generate.context)) {
      for (const key of Object.keys(rules.flags)) {
        const result = evaluator.evaluate(key, context, 'fallback');
        expect(result, `round ${round}, ${key}, ${JSON.stringify(context)}`).toEqual(
          await sdk.evaluate(key, context),
        );
        seen.add(result.reason.inExperiment ? 'experiment' : result.reason.kind);
      }
    }
  }
  expect(seen).toEqual(
    new Set(['OFF', 'PREREQUISITE_FAILED', 'TARGET_MATCH', 'RULE_MATCH', 'FALLTHROUGH', 'experiment']),
  );
});

const matches = (pattern) => ({ attribute: 'key', op: 'matches', values: [pattern] });
const invalid = { contextKind: 'user', attribute: '/', op: 'in', values: [] };

test.each([
  ['regexes are RE2: no lookahead', [[matches('(?=a)')]], 'FALLTHROUGH', 'RULE_MATCH'],
  ['regexes are RE2: inline flags', [[matches('(?i)A')]], 'RULE_MATCH', 'FALLTHROUGH'],
  ['an error is never lost', [[invalid, matches('a')]], 'ERROR', 'RULE_MATCH'],
])('%s', async (_, rules, ours, theirs) => {
  const f = {
    key: 'f',
    version: 1,
    on: true,
    variations: [0],
    fallthrough: { variation: 0 },
    rules: rules.map((clauses) => ({ id: 'r', clauses, variation: 0 })),
  };
  const sdk = await officialSdk();
  await sdk.load({ flags: { f } });
  expect(createEvaluator({ flags: { f } }).evaluate('f', { key: 'a' }, 1).reason.kind).toBe(ours);
  expect((await sdk.evaluate('f', { key: 'a' })).reason.kind).toBe(theirs);
});

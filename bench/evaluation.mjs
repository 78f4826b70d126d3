// Evaluations per second of the gateway's evaluator and of the official SDK, on the same flags and contexts.
import { createEvaluator } from 'versiongate/rules';
import { FLAGS, officialSdk } from './contenders/launchdarkly.mjs';
import { median } from './report.mjs';

const ROUNDS = 7;

const sdk = await officialSdk();
const ours = createEvaluator({
  flags: Object.fromEntries(FLAGS.map((flag) => [flag.key, flag])),
  segments: {},
});
// More keys than any cache of buckets holds.
const contexts = Array.from({ length: 100_000 }, (_, n) => ({
  kind: 'request',
  key: `tenant-${n}`,
  clientVersion: `${2 + (n % 3)}.${n % 20}.${n % 7}`,
}));

async function ratioFor(key) {
  const ratios = [];
  for (let round = 0; round <= ROUNDS; round++) {
    const start = performance.now();
    const values = contexts.map((context) => ours.evaluate(key, context, null).value);
    const middle = performance.now();
    for (const [index, context] of contexts.entries()) {
      if ((await sdk.variation(key, context, null)) !== values[index])
        throw new Error(`the answers for ${key} differ`);
    }
    if (round > 0) ratios.push((performance.now() - middle) / (middle - start));
  }
  return median(ratios);
}

console.log(JSON.stringify({ twoRules: await ratioFor('two-rules'), split: await ratioFor('split') }));
sdk.close();

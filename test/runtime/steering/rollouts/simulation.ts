import { CohortStats, cohortOf } from '../../../../src/runtime/steering/rollouts/cohorts.js';
import { judge } from '../../../../src/runtime/steering/rollouts/guard.js';
import { StepEvidence } from '../../../../src/runtime/steering/rollouts/step-evidence.js';

/** mulberry32. */
export function generator(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/**
 * One rollout under the real guard, looked at every simulated second. `heavy` is one consumer's share of the
 * traffic and its error rate. Gives the new side's requests until the rollback, or undefined if there was none.
 */
export function simulate(
  seed,
  {
    steps,
    seconds,
    rate = 200,
    consumers = 1000,
    errors = [0.01, 0.01],
    heavy,
    slowdown = 1,
    breaksAt = 0,
    guard,
  },
) {
  const random = generator(seed);
  const buckets = Array.from({ length: consumers }, random);
  const paces = buckets.map(() => 5 + 50 * random());
  let number = 0;
  let onNewSide = 0;
  for (const percent of steps) {
    const evidence = new StepEvidence('', number * 1000);
    const step = new CohortStats();
    const isNew = buckets.map((bucket) => bucket >= 1 - percent / 100);
    const cohorts = isNew.map((side, consumer) => cohortOf(`${seed}-${consumer}`, side, percent));
    for (let second = 0; second < seconds; second++) {
      for (let request = 0; request < rate; request++) {
        const isHeavy = heavy && random() < heavy.share;
        const consumer = isHeavy ? 0 : Math.floor(random() * consumers);
        const isChanged = isNew[consumer] && number >= breaksAt;
        const milliseconds = paces[consumer] * (0.5 + random()) * (isChanged ? slowdown : 1);
        step.observe(
          cohorts[consumer],
          random() < (isHeavy ? heavy.errors : errors[Number(isChanged)]),
          milliseconds,
        );
        if (isChanged) onNewSide++;
      }
      number++;
      const now = new CohortStats(step.values.slice());
      const input = { step: now, recent: evidence.recent(now, number * 1000), percent, checkNumber: number };
      if (judge({ errorRate: 0.01, minRequests: 100, ...guard }, input).kind === 'regression')
        return onNewSide;
    }
  }
  return undefined;
}

/** The share of seeded runs that were rolled back, and the median and 90th percentile of the requests that took. */
export function study(runs, scenario, run = simulate) {
  const caught = Array.from({ length: runs }, (_, seed) => run(seed + 1, scenario))
    .filter((requests) => requests !== undefined)
    .sort((a, b) => a - b);
  return {
    rolledBack: caught.length / runs,
    median: caught[caught.length >> 1],
    p90: caught[Math.floor(caught.length * 0.9)],
  };
}

/** No tolerance at all, so that only the test itself stands between equal sides and a rollback. */
const STRICTEST = { errorRate: 0, latency: 1, minRequests: 1 };
const EQUAL = { steps: [1, 10, 50], seconds: 20, guard: STRICTEST };
const HEAVY = { share: 0.3, errors: 0.5 };

export const EQUAL_SIDES = {
  '1,000 consumers, 1% errors': EQUAL,
  '20 consumers': { ...EQUAL, consumers: 20 },
  'one consumer causes 95% of the errors': { ...EQUAL, heavy: HEAVY },
};

const RISE = { seconds: 600, errors: [0.01, 0.05] };

export const WORSE_SIDES = {
  '1% to 5% errors, at a 1% share': { ...RISE, steps: [1], consumers: 10_000, rate: 1000 },
  '1% to 5% errors, at a 10% share': { ...RISE, steps: [10] },
  '1% to 5% errors, at a 50% share': { ...RISE, steps: [50] },
  '1% to 5% errors, at 10%, beside the heavy consumer': { ...RISE, steps: [10], heavy: HEAVY },
  'every request fails, at 10%': { steps: [10], seconds: 60, errors: [0.01, 1] },
  'twice as slow, at 10%, with latency 1.5': {
    steps: [10],
    seconds: 60,
    slowdown: 2,
    guard: { latency: 1.5 },
  },
};

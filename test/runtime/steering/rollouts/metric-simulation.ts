import { CohortStats, cohortOf } from '../../../../src/runtime/steering/rollouts/cohorts.js';
import { judge } from '../../../../src/runtime/steering/rollouts/guard.js';
import { measure } from '../../../../src/runtime/steering/rollouts/measurement.js';
import { StepConsumers } from '../../../../src/runtime/steering/rollouts/step-consumers.js';
import { generator } from './simulation.js';

const metric = (name, key, measure, better) => ({ name, key, measure, better, isRate: false });

const METRICS = [
  metric('purchases', 'order', 'occurrence', 'higher'),
  metric('orders', 'order', 'count', 'higher'),
  metric('revenue', 'order', 'sum', 'higher'),
  metric('basket', 'order', 'average', 'higher'),
  metric('tokens', 'answer', 'average', 'lower'),
  metric('rejected', 'rejection', 'occurrence', 'lower'),
];

/** `buys` and `rejects` are chances for each visit. Orders follow a Pareto law: below a `tail` of 2, its variance is infinite. */
const SHOP = { buys: 0.1, price: 1, tail: 3, wordiness: 1, rejects: 0.01 };

/**
 * One rollout whose guard has all of METRICS, looked at every simulated second. `shop` is how both sides behave, and
 * `worse` how the new side differs. Gives the new side's consumers until the rollback, or undefined if there was none.
 */
export function simulateMetrics(
  seed,
  { steps, seconds, rate = 100, consumers = 20_000, shop, worse, tolerated = 0.05 },
) {
  const random = generator(seed);
  const buckets = Array.from({ length: consumers }, random);
  // A consumer's own habits make its visits alike.
  const habits = buckets.map(() => 2 * random());
  const guard = {
    errorRate: 0.01,
    minRequests: 1,
    metrics: Object.fromEntries(METRICS.map(({ name }) => [name, tolerated])),
  };
  let checkNumber = 0;
  for (const percent of steps) {
    const step = new CohortStats();
    const served = new StepConsumers('');
    for (let second = 0; second < seconds; second++) {
      for (let visit = 0; visit < rate; visit++) {
        const consumer = Math.floor(random() * consumers);
        const isNew = buckets[consumer] >= 1 - percent / 100;
        const [id, variation, habit] = [`${seed}-${consumer}`, isNew ? 'new' : 'old', habits[consumer]];
        const { buys, price, tail, wordiness, rejects } = { ...SHOP, ...shop, ...(isNew && worse) };
        step.observe(cohortOf(id, isNew, percent), false, 1);
        served.serve(id, variation, true, 0);
        served.count(id, variation, 'answer', 100 * wordiness * Math.exp(habit + random()), 0);
        if (random() < buys * habit)
          served.count(id, variation, 'order', (20 * price) / (1 - random()) ** (1 / tail), 0);
        if (random() < rejects * habit) served.count(id, variation, 'rejection', 1, 0);
      }
      const measurements = METRICS.map((each) => measure(each, served, { from: 'old', to: 'new', percent }));
      const verdict = judge(guard, { step, recent: step, measurements, percent, checkNumber: ++checkNumber });
      if (verdict.kind === 'regression') return verdict.evidence.to.metrics.purchases.consumers;
    }
  }
  return undefined;
}

/** No tolerance at all, so that only the test itself stands between equal sides and a rollback. */
const EQUAL = { steps: [1, 10, 50], seconds: 15, tolerated: 0 };

export const EQUAL_METRICS = {
  'six metrics, 10% of visits buy': EQUAL,
  'rare events: 0.5% buy, 0.1% are rejected': { ...EQUAL, shop: { buys: 0.005, rejects: 0.001 } },
  'heavy tails: orders with infinite variance': { ...EQUAL, shop: { tail: 1.1 } },
  '50 consumers, who come again and again': { ...EQUAL, consumers: 50, shop: { buys: 0.01, tail: 1.1 } },
};

const TENTH = { steps: [10], seconds: 300 };

export const WORSE_METRICS = {
  'a side that sells nothing, where 10% of visits buy': { ...TENTH, worse: { buys: 0 } },
  'a side that sells nothing, where 2% buy': { ...TENTH, shop: { buys: 0.02 }, worse: { buys: 0 } },
  'half as many sales, where 20% buy': { ...TENTH, shop: { buys: 0.2 }, worse: { buys: 0.1 } },
  'orders of half the value, with infinite variance': {
    ...TENTH,
    shop: { tail: 1.1 },
    worse: { price: 0.5 },
  },
  '50% more tokens': { ...TENTH, worse: { wordiness: 1.5 } },
  '5% rejected, from a baseline of zero': { ...TENTH, shop: { rejects: 0 }, worse: { rejects: 0.05 } },
};

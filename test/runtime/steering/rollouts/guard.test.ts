import { expect, test } from 'vitest';
import { CohortStats, cohortOf } from '../../../../src/runtime/steering/rollouts/cohorts.js';
import { judge } from '../../../../src/runtime/steering/rollouts/guard.js';
import { study } from './simulation.js';

test('catches within ten seconds a side that breaks late in a long step', () => {
  const { rolledBack, p90 } = study(5, { steps: [10], seconds: 150, errors: [0.01, 1], breaksAt: 120 });
  expect([rolledBack, p90 < 10 * 20]).toEqual([1, true]);
});

test('leaves alone a rise that is clear but within the tolerance', () => {
  expect(
    study(5, { steps: [50], seconds: 60, errors: [0.01, 0.05], guard: { errorRate: 0.1 } }).rolledBack,
  ).toBe(0);
});

test.each([
  ['the new side alone is above it', [100, 0], [100, 51], 'regression'],
  ['every consumer is on the new side', [0, 0], [100, 100], 'regression'],
  ['the new side is at it', [100, 0], [100, 50], 'hold'],
  ['both sides are above it', [100, 100], [100, 100], 'pass'],
  ['the new side has too few requests', [100, 0], [99, 99], 'hold'],
])('maxErrorRate with one consumer a side, when %s', (_name, oldSide, newSide, kind) => {
  const step = new CohortStats();
  for (const [isNew, [requests, errors]] of [
    [false, oldSide],
    [true, newSide],
  ])
    for (let n = 0; n < requests; n++) step.observe(cohortOf('acme', isNew, 50), n < errors, 1);
  const guard = { errorRate: 0.01, maxErrorRate: 0.5, minRequests: 100 };
  expect(judge(guard, { step, recent: step, percent: 50, checkNumber: 1 }).kind).toBe(kind);
});

// These studies need no service. They are here because they take too long for `npm test`.
import { expect, test } from 'vitest';
import {
  EQUAL_METRICS,
  simulateMetrics,
  WORSE_METRICS,
} from '../runtime/steering/rollouts/metric-simulation.js';
import { EQUAL_SIDES, study, WORSE_SIDES } from '../runtime/steering/rollouts/simulation.js';

/** `npm run simulate` sets this, and the table that it prints is the one in docs/performance.md. */
const runs = Number(process.env.SIMULATED_RUNS ?? 20);

function measured(name, scenario, run?, count = runs) {
  const result = study(count, scenario, run);
  if (process.env.SIMULATED_RUNS)
    process.stdout.write(
      `| ${name} | ${(result.rolledBack * 100).toFixed(1)}% | ${result.median ?? ''} | ${result.p90 ?? ''} |\n`,
    );
  return result;
}

test.each(Object.entries(EQUAL_SIDES))(
  'rolls back at most one in twenty between equal sides: %s',
  (name, scenario) => {
    expect(measured(name, scenario).rolledBack).toBeLessThanOrEqual(0.05);
  },
  600_000,
);

test.each(Object.entries(WORSE_SIDES))(
  'catches %s',
  (name, scenario) => {
    const { rolledBack, median } = measured(name, scenario);
    expect(rolledBack).toBeGreaterThanOrEqual(0.9);
    expect(median).toBeLessThan(2000);
  },
  600_000,
);

/** These runs follow each consumer and so are slower. Only `npm run simulate` makes more than a few. */
const metricRuns = process.env.SIMULATED_RUNS ? runs : 3;

test.each(Object.entries(EQUAL_METRICS))(
  'rolls back at most one in twenty between equal sides, with all metrics together: %s',
  (name, scenario) => {
    expect(measured(name, scenario, simulateMetrics, metricRuns).rolledBack).toBeLessThanOrEqual(0.05);
  },
  600_000,
);

test.each(Object.entries(WORSE_METRICS))(
  'catches %s',
  (name, scenario) => {
    expect(measured(name, scenario, simulateMetrics, metricRuns).rolledBack).toBeGreaterThanOrEqual(0.9);
  },
  600_000,
);

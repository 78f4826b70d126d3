import { expect, test } from 'vitest';
import { describeRule } from '../../../src/core/rules/describe.js';
import { traceFlag } from '../../../src/core/rules/trace.js';
import { caller, flagWhen, valid } from './support.js';

const rules = valid(
  {
    gate: flagWhen({ beta: true }),
    paused: { enabled: false },
    f: {
      variations: ['stable', 'canary'],
      requires: { gate: true },
      targets: { canary: ['friend'] },
      rules: [
        { id: 'staff', when: { tier: 'internal' }, serve: 'canary' },
        { when: { app: { gte: '3.5' }, segment: 'early' }, serve: 'canary' },
        { when: { region: { startsWith: 'eu' } }, serve: { split: { canary: 0.5, stable: 99.5 } } },
      ],
    },
  },
  { early: {} },
);

const steps = (key, more) => traceFlag(rules, key, caller(more)).steps.map(({ label, why }) => [label, why]);

test('each step says why it did not match', () => {
  expect(steps('f', { beta: true, tier: 'unknown', region: 'us' })).toEqual([
    ['requires gate', undefined],
    ['target', 'key "acme" is not listed'],
    ['rule 1 (staff)', 'tier is "unknown", not "internal"'],
    ['rule 2', 'app is missing'],
    ['rule 3', 'region is "us", which does not start with "eu"'],
    ['default', undefined],
  ]);
  expect(steps('f', { beta: true, app: '3.0.0' })[3]?.[1]).toBe('app is "3.0.0", not at least "3.5.0"');
  expect(steps('f', { beta: true, app: '4.0.0' })[3]?.[1]).toBe('the caller is not in segment "early"');
});

test('the trace ends at the step that decided', () => {
  expect(steps('f', {})).toEqual([['requires gate', 'gate serves false, not true']]);
  expect(steps('paused', {})).toEqual([['off', undefined]]);
  expect(steps('absent', {})).toEqual([]);
});

test('a split shows its shares, and the trace survives JSON', () => {
  const trace = traceFlag(rules, 'f', caller({ beta: true, region: 'eu-1' }));
  expect(trace.steps.at(-1)?.split?.shares).toEqual([
    { variation: 'stable', percent: 99.5 },
    { variation: 'canary', percent: 0.5 },
  ]);
  expect(JSON.parse(JSON.stringify(trace))).toEqual(trace);
});

test("a caller's text cannot steer a terminal or fill it", () => {
  const why = steps('f', { beta: true, tier: `\u001b[2J\u009b\u202e${'x'.repeat(999)}` })[2]?.[1];
  expect(why).toMatch(/^tier is [ -~…]{1,130}$/);
});

test('rules read as sentences', () => {
  const flag = rules.data.flags.f;
  expect(flag.rules.map((rule) => describeRule(flag, rule))).toEqual([
    'if tier is "internal", serve canary',
    'if app is at least "3.5.0" and the caller is in segment "early", serve canary',
    'if region starts with "eu", serve 99.5% stable, 0.5% canary by key',
  ]);
});

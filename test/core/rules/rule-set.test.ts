import { expect, test } from 'vitest';
import { contextOf, parseContext } from '../../../src/core/rules/context.js';
import { RuleSet } from '../../../src/core/rules/rule-set.js';
import { caller, flagWhen, valid } from './support.js';

const flag = (key, more = {}) => ({
  key,
  on: true,
  variations: [false, true],
  fallthrough: { variation: 0 },
  ...more,
});
const onClause = (clause) => flag('f', { rules: [{ variation: 1, clauses: [clause] }] });
const user = contextOf({ kind: 'user', key: 'u' });

test('outcomes are shared and frozen, values included', () => {
  const rules = valid({ f: { variations: { small: { limits: [1] } } } });
  const outcome = rules.evaluate('f', caller());
  expect(rules.evaluate('f', caller({ key: 'other' }))).toBe(outcome);
  expect(Object.isFrozen(outcome)).toBe(true);
  expect(() => (outcome.value as { limits: number[] }).limits.push(2)).toThrow(TypeError);
});

test('an outcome reads only what comes up to it', () => {
  const rules = valid(
    {
      gate: flagWhen({ beta: true }),
      f: {
        requires: { gate: true },
        rules: [
          { when: { tier: 'gold' }, serve: { split: { true: 50, false: 50 } } },
          { when: { segment: 'big' }, serve: true },
        ],
      },
    },
    { big: { rules: [{ when: { seats: { gt: 9 } } }] } },
  );
  const reads = (more) => [...rules.evaluate('f', caller(more)).reads];
  expect(reads({})).toEqual(['beta']);
  expect(reads({ beta: true, tier: 'gold' })).toEqual(['beta', 'tier', 'key']);
  expect(reads({ beta: true })).toEqual(['beta', 'tier', 'seats']);
  expect(rules.reads('f')).toEqual(new Set(['beta', 'tier', 'key', 'seats']));
});

test('a path reads its first component, in any kind of the context', () => {
  const f = onClause({ contextKind: 'org', attribute: '/address/city', op: 'in', values: ['Oslo'] });
  const rules = new RuleSet({ flags: { f }, segments: {} });
  const context = contextOf({ kind: 'request', key: 'a' }, { org: { key: 'o', address: { city: 'Oslo' } } });
  expect(rules.evaluate('f', context)).toMatchObject({ value: true, reads: new Set(['address']) });
});

test.each(['gone', 'absent', '__proto__'])('%s is not found', (key) => {
  const gone = { key: 'gone', deleted: true, rules: null, variations: null };
  const rules = new RuleSet({ flags: { gone }, segments: {} });
  expect(rules.has(key)).toBe(false);
  expect(rules.evaluate(key, user)).toMatchObject({
    flag: undefined,
    value: undefined,
    variation: 'none',
    reason: { errorKind: 'FLAG_NOT_FOUND' },
  });
});

test('a cycle spoils no later evaluation', () => {
  const requiring = (key, other) => flag(key, { prerequisites: [{ key: other, variation: 0 }] });
  const flags = { a: requiring('a', 'b'), b: requiring('b', 'a'), c: requiring('c', 'd'), d: flag('d') };
  const rules = new RuleSet({ flags, segments: {} });
  const reasons = ['a', 'c', 'c'].map((key) => rules.evaluate(key, user).reason);
  expect(reasons.map((each) => each.errorKind ?? each.kind)).toEqual([
    'MALFORMED_FLAG',
    'FALLTHROUGH',
    'FALLTHROUGH',
  ]);
});

test('a big segment reports NOT_CONFIGURED, on its own flag only', () => {
  const rules = new RuleSet({
    flags: { f: onClause({ op: 'segmentMatch', values: ['big'] }), g: flag('g') },
    segments: { big: { key: 'big', unbounded: true, generation: 1, included: ['u'] } },
  });
  expect(rules.evaluate('f', user).reason).toEqual({
    kind: 'FALLTHROUGH',
    bigSegmentsStatus: 'NOT_CONFIGURED',
  });
  expect(rules.evaluate('f', user)).toBe(rules.evaluate('f', user));
  expect(rules.evaluate('g', user).reason).toEqual({ kind: 'FALLTHROUGH' });
});

test('an unnamed variation is labelled by a short value, else by its index', () => {
  const f = flag('f', { variations: ['a', 5, {}, 'x'.repeat(99), null] });
  const variations = new RuleSet({ flags: { f }, segments: {} }).variations('f');
  expect(variations.map(({ name }) => name)).toEqual(['a', '5', '2', '3', '4']);
});

test.each([
  null,
  {},
  { kind: 'user', key: '' },
  { kind: 'kind', key: 'a' },
  { kind: 'a b', key: 'a' },
  { kind: 'multi' },
  { kind: 'multi', user: { key: 1 } },
])('%j is not a context', (raw) => {
  expect(parseContext(raw)).toBeUndefined();
});

test('a legacy user keeps its built-in and custom attributes only', () => {
  const raw = { key: 7, name: 'top', stray: 1, custom: { name: 'custom', plan: 'pro', key: 'x' } };
  expect(parseContext(raw)?.attributes).toEqual({ kind: 'user', key: '7', name: 'top', plan: 'pro' });
});

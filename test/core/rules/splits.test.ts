import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileBucketer } from '../../../src/core/rules/bucket.js';
import { contextOf } from '../../../src/core/rules/context.js';
import { traceFlag } from '../../../src/core/rules/trace.js';
import { caller, valid } from './support.js';

test.each([
  ['userKeyA', undefined, 0.42157587],
  ['userKeyB', undefined, 0.6708485],
  ['userKeyC', undefined, 0.10343106],
  ['33333', undefined, 0.54771423],
  [33333, undefined, 0.54771423],
  [99999, undefined, 0.7309658],
  ['userKeyA', 61, 0.09801207],
  ['userKeyB', 61, 0.14483777],
  ['userKeyC', 61, 0.9242641],
])("%j with seed %s has LaunchDarkly's bucket", (id, seed, expected) => {
  const bucket = compileBucketer({ key: 'hashKey', salt: 'saltyA' }, { bucketBy: 'id', seed });
  expect(Math.abs(bucket(contextOf({ kind: 'user', key: 'x', id })) - expected)).toBeLessThan(1e-7);
});

const KEYS = Array.from({ length: 4000 }, (_, index) => `tenant-${index}`);
const variations = ['a', 'b', 'c'];

function getting(variation, flag, keys = KEYS) {
  const rules = valid({ f: { variations, ...flag } });
  return keys.filter((key) => rules.evaluate('f', caller({ key })).value === variation);
}

test('a bucket is the same in every process and release', () => {
  const rules = valid({ f: { default: { split: { true: 50, false: 50 } } } });
  // printf f.versiongate.acme | sha1sum
  expect(traceFlag(rules, 'f', caller()).steps[0]?.split?.bucket).toBe(66.208);
});

test.each([
  [10, 340, 460],
  [0.5, 8, 35],
  [0, 0, 0],
  [100, 4000, 4000],
])('a share of %d gets its part of 4000 callers', (share, least, most) => {
  const { length } = getting('b', { default: { split: { a: 100 - share, b: share } } });
  expect(length).toBeGreaterThanOrEqual(least);
  expect(length).toBeLessThanOrEqual(most);
});

test('key order and other rules change nothing', () => {
  const before = getting('b', { default: { split: { b: 10, a: 90 } } });
  const rules = [{ when: { tier: 'gold' }, serve: 'c' }, { serve: { split: { a: 90, b: 10 } } }];
  expect(getting('b', { rules })).toEqual(before);
});

test('a share that grows at the cost of the others keeps its callers', () => {
  const order = fc.shuffledSubarray(variations, { minLength: 3 });
  fc.assert(
    fc.property(order, fc.nat(30), fc.nat(30), ([grows, x, y], fromX, fromY) => {
      const had = getting(
        grows,
        { default: { split: { [grows]: 20, [x]: 40, [y]: 40 } } },
        KEYS.slice(0, 300),
      );
      const split = { [y]: 40 - fromY, [grows]: 20 + fromX + fromY, [x]: 40 - fromX };
      expect(getting(grows, { default: { split } }, had)).toEqual(had);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('`by` replaces the key, and callers without it get the safe variation', () => {
  const rules = valid({ f: { variations, default: { split: { b: 99, a: 1 }, by: 'region' } } });
  const served = (more) => new Set(KEYS.map((key) => rules.evaluate('f', caller({ key, ...more })).value));
  expect(served({ region: 'eu' })).toEqual(new Set(['b']));
  expect(served({})).toEqual(new Set(['a']));
});

import { expect, test } from 'vitest';
import { VerbatimNumber } from '../../../src/config/verbatim-number.js';
import { caller, flagWhen, valid } from './support.js';

const NOON = '2023-11-01T12:00:00.000Z';

test.each([
  ['tier', 'gold', ['gold'], ['Gold']],
  ['tier', ['gold', 7, new VerbatimNumber('007', 7)], ['gold', '7', '007'], ['07']],
  ['tier', { not: ['gold', 'silver'] }, ['free'], ['gold', 'silver']],
  ['tier', { startsWith: 'g', not: { endsWith: 'x' } }, ['gold'], ['gox', 'old']],
  ['tier', { contains: ['ol', 'il'] }, ['gold', 'silver'], ['free']],
  ['tier', { matches: '(?i)^go+ld$' }, ['GOOLD'], ['golden']],
  ['tier', { matches: '^(a+)+$' }, ['aaa'], [`${'a'.repeat(5000)}!`]],
  ['constructor', { not: 'x' }, ['y'], ['x']],
  ['app', 'v2', ['2.0.0'], ['2.0.1', '2.0.0-rc.1']],
  ['app', new VerbatimNumber('2.10', 2.1), ['2.10.0'], ['2.1.0']],
  ['app', { gte: '3.5.0' }, ['3.5.0', '3.10.0'], ['3.5.0-rc.1', '3.4.9', 'garbage', 4]],
  ['app', { gt: 2, lte: 3 }, ['2.0.1', '3.0.0'], ['2.0.0', '3.0.1']],
  ['app', { not: { lt: 2 } }, ['2.0.0'], ['1.9.0', 'garbage']],
  ['app', { range: '^2.1 || 4.x' }, ['2.9.0', '4.1.0'], ['2.0.0', '3.0.0', '2.2.0-rc.1']],
  ['since', 20231101, ['2023-11-01', NOON], ['2023-11-02']],
  ['since', { gte: '2023-11-01' }, ['2023-11-01', '2024-01-01'], ['2023-10-31', 'garbage']],
  ['since', { lte: '2023-11-01' }, ['2023-11-01', NOON], ['2023-11-02', 'garbage']],
  ['since', { after: '2023-11-01' }, ['2023-11-02'], ['2023-11-01', NOON]],
  ['since', { before: '2023-11-01T14:00:00+02:00' }, ['2023-11-01'], [NOON]],
  ['seats', { gte: '10', lt: 100 }, [10, 99.5], [9, 100, '50']],
  ['seats', new VerbatimNumber('10.0', 10), [10], [1]],
  ['beta', false, [false], [true]],
  ['roles', { contains: 'admin' }, [['dev', 'admin']], [['administrator'], []]],
  ['roles', { not: 'admin' }, [['dev'], []], [['dev', 'admin']]],
])('%s: %j', (attribute, condition, matching, others) => {
  const rules = valid({ f: flagWhen({ [attribute]: condition }) });
  const matches = (value) => rules.evaluate('f', caller({ [attribute]: value })).value;
  expect([...matching, ...others].filter(matches)).toEqual(matching);
  expect(rules.evaluate('f', caller()).value, 'a missing attribute').toBe(false);
});

test('segments include, exclude, nest and negate', () => {
  const rules = valid(
    { inside: flagWhen({ segment: 'early' }), outside: flagWhen({ segment: { not: 'early' } }) },
    {
      paying: { rules: [{ when: { tier: 'gold' } }] },
      early: { include: ['friend'], exclude: ['wary'], rules: [{ when: { segment: 'paying' } }] },
    },
  );
  const callers = [{ key: 'friend' }, { tier: 'gold' }, { key: 'wary', tier: 'gold' }, {}].map(caller);
  expect(callers.map((each) => rules.evaluate('inside', each).value)).toEqual([true, true, false, false]);
  expect(callers.map((each) => rules.evaluate('outside', each).value)).toEqual([false, false, true, true]);
});

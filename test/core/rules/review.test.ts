import { expect, test } from 'vitest';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { contextOf } from '../../../src/core/rules/context.js';
import { configFile } from '../../support/files.js';
import { load } from './support.js';

const warningsOf = (...whens) =>
  load({ f: { rules: whens.map((when) => ({ when, serve: true })) } }, { a: {}, b: {} }).findings.map(
    ({ message }) => message,
  );

test.each([
  [{ tier: ['a', 'b'] }, { tier: 'a', beta: true }],
  [{ tier: { not: 'a' } }, { tier: 'b' }],
  [{ tier: { startsWith: 'eu' } }, { tier: { startsWith: 'eu-' } }],
  [{ tier: { matches: '^e' } }, { tier: ['eu', 'es'] }],
  [{ app: { gte: 2 } }, { app: { range: '^3.1' } }],
  [{ app: { range: '2.x' } }, { app: { range: '~2.3' } }],
  [{ seats: { gt: 5 } }, { seats: { gte: 6, lt: 9 } }],
  [{ since: { gte: '2024-01-01' } }, { since: { after: '2023-12-31' } }],
  [{ roles: ['a', 'b'] }, { roles: 'a' }],
  [{ segment: ['a', 'b'] }, { segment: 'b' }],
])('%j hides %j', (first, second) => {
  expect(warningsOf(first, second)).toEqual([
    expect.stringContaining('rule 1 matches everybody that it does'),
  ]);
});

test.each([
  [{ tier: 'a', beta: true }, { tier: 'a' }],
  [{ tier: { not: 'a' } }, { beta: true }],
  [{ tier: { not: 'a' } }, { tier: { not: 'b' } }],
  [{ tier: 'eu' }, { tier: { startsWith: 'eu' } }],
  [{ app: { range: '>=2' } }, { app: { gte: 3 } }],
  [{ app: { lte: '2.0.0' } }, { app: { lt: '2.0.1' } }],
  [{ seats: { gte: 6 } }, { seats: { gt: 5 } }],
  [{ since: { lt: '2024-01-01T12:00:00Z' } }, { since: '2024-01-01' }],
  [{ roles: { not: 'a' } }, { roles: { in: 'b', contains: 'c' } }],
  [{ segment: 'a' }, { segment: ['a', 'b'] }],
])('%j does not hide %j', (first, second) => {
  expect(warningsOf(first, second)).toEqual([]);
});

test.each([
  { seats: { gt: 9, lt: 3 } },
  { app: { range: '2.x', gte: 3 } },
  { tier: { eq: 'a', not: ['a', 'b'] } },
  { segment: { in: 'a', not: 'a' } },
])('%j contradicts itself', (when) => {
  expect(warningsOf(when)).toEqual([expect.stringContaining('cannot all hold')]);
});

const loadWith = (yaml, rules) =>
  loadSnapshot(configFile(`sources: [file: ld.json]\n${yaml}`, { 'ld.json': JSON.stringify(rules) }), 'app');
const testing = (attribute, contextKind) => ({
  rules: [{ clauses: [{ attribute, contextKind, op: 'in' }] }],
});
const requiring = (key) => ({ prerequisites: [{ key, variation: 0 }] });

test("a file's flags get warnings for what cannot work", async () => {
  const { warnings } = await loadWith('metadata: { plan: { from: [header: X-Plan] } }', {
    flags: {
      a: requiring('b'),
      b: requiring('a'),
      typo: testing('plam', 'request'),
      user: testing('plan'),
      broken: { on: 'yes' },
      fine: testing('/plan', 'request'),
    },
  });
  expect(warnings.map(({ message, fix }) => `${message} ${fix}`)).toEqual([
    expect.stringContaining('"a" → "b" → "a"'),
    expect.stringMatching(/"typo": nothing supplies .*Did you mean "plan"/),
    expect.stringMatching(/"user": no request has a context of kind "user"/),
    expect.stringMatching(/"broken": malformed \(on: /),
  ]);
});

test("the config's flags can use a file's, by value", async () => {
  const rules = {
    flagValues: { colour: 'blue' },
    flags: { back: { ...requiring('f'), variations: [true] } },
    segments: { vip: { included: ['u'] } },
  };
  const yaml = (requires) =>
    `context: { kind: user }\nflags: { f: { requires: { ${requires} }, rules: [{ when: { segment: vip }, serve: true }] } }`;
  const { snapshot } = await loadWith(yaml('colour: blue'), rules);
  expect(snapshot.rules.evaluate('f', contextOf({ kind: 'user', key: 'u' })).value).toBe(true);
  await expect(loadWith(yaml('colour: bleu'), rules)).rejects.toThrow('unknown variation "bleu"');
  await expect(loadWith(yaml('color: blue'), rules)).rejects.toThrow('Did you mean "colour"');
  await expect(loadWith(yaml('back: true'), rules)).rejects.toThrow('f → back → f');
});

test('with a remote source, names that it may bring are not errors', async () => {
  const flags = { f: { requires: { later: true }, rules: [{ when: { segment: 'soon' }, serve: true }] } };
  const { snapshot } = await loadSnapshot({ flags, sources: [{ url: 'http://127.0.0.1:4001' }] }, 'app');
  expect(snapshot.rules.evaluate('f', contextOf({ kind: 'request', key: 'u' })).reason.kind).toBe(
    'PREREQUISITE_FAILED',
  );
});

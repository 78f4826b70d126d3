import fc from 'fast-check';
import { expect, test } from 'vitest';
import { contextOf, parseContext } from '../../../src/core/rules/context.js';
import { createEvaluator, RuleDataError } from '../../../src/core/rules/index.js';
import { parseFlag, parseRuleData, parseSegment } from '../../../src/core/rules/parse.js';
import { RuleSet } from '../../../src/core/rules/rule-set.js';
import { generator } from './generate.js';

const flag = (more = {}) => ({ on: true, variations: [false, true], fallthrough: { variation: 0 }, ...more });
const when = (clause) => flag({ rules: [{ variation: 1, clauses: [clause] }] });
const inSegment = (key) => when({ op: 'segmentMatch', values: [key] });
const user = { kind: 'user', key: 'u' };

test.each([
  [undefined, 'userKeyA', 0.42157587],
  [undefined, 'userKeyB', 0.6708485],
  [undefined, 'userKeyC', 0.10343106],
  [undefined, 33333, 0.54771423],
  [undefined, '99999', 0.7309658],
  [61, 'userKeyA', 0.09801207],
  [61, 'userKeyB', 0.14483777],
  [61, 'userKeyC', 0.9242641],
])('with seed %s, the bucket of %s is %f', (seed, id, bucket) => {
  const variations = [bucket * 1e5 - 0.01, 0.02, 1e5].map((weight, variation) => ({ variation, weight }));
  const fallthrough = { rollout: { seed, bucketBy: 'id', variations } };
  const hashKey = flag({ salt: 'saltyA', variations: ['below', 'at', 'above'], fallthrough });
  expect(createEvaluator({ flags: { hashKey } }).evaluate('hashKey', { ...user, id }, '').value).toBe('at');
});

test.each([
  [{}, 'none of'],
  ['<html>', 'a string'],
  [{ flags: [] }, 'flags is a list'],
  [{ flags: { a: {} }, flagValues: { a: 1 } }, 'in both'],
])('%j is not a rule set', (raw, cause) => {
  expect(() => createEvaluator(raw)).toThrow(RuleDataError);
  expect(() => createEvaluator(raw)).toThrow(cause);
});

test('a malformed item fails only what reaches it, and keeps its version', () => {
  const deep = JSON.parse(`${'['.repeat(9000)}${']'.repeat(9000)}`);
  const bad = { a: null, b: flag({ rules: [null] }), c: flag({ variations: [deep] }), d: inSegment('s') };
  const flags = { ...bad, e: flag({ prerequisites: [{ key: 'b', variation: 0 }] }) };
  const evaluator = createEvaluator({ flags, segments: { s: { included: 'u' } }, flagValues: { good: 1 } });
  for (const key of Object.keys(flags))
    expect(evaluator.evaluate(key, user, 0).reason.errorKind).toBe('MALFORMED_FLAG');
  expect(evaluator.evaluate('good', user, 0).value).toBe(1);
  expect(evaluator.evaluate('good', { kind: 'user' }, 0).reason.errorKind).toBe('USER_NOT_SPECIFIED');
  expect(parseFlag('b', { version: 4, rules: 1 })).toMatchObject({
    version: 4,
    malformed: expect.stringContaining('rules'),
  });
  expect(() => parseSegment('s', 7)).toThrow('the segment "s" is a number');
});

test('with any field replaced, rules compile, evaluate and survive being saved', () => {
  const slots = (value) =>
    value && typeof value === 'object'
      ? Object.keys(value).flatMap((key) => [[value, key], ...slots(value[key])])
      : [];
  const property = fc.property(
    fc.integer({ min: 1, max: 1e6 }),
    fc.nat(),
    fc.jsonValue(),
    (seed, at, junk) => {
      const generate = generator(seed);
      const raw = generate.rules();
      const all = [...slots(raw.flags), ...slots(raw.segments)];
      const [parent, field] = all[at % all.length];
      parent[field] = junk;
      const saved = JSON.stringify(parseRuleData(raw));
      expect(parseRuleData(JSON.parse(saved))).toEqual(JSON.parse(saved));
      const evaluator = createEvaluator(raw);
      for (const key of Object.keys(raw.flags))
        expect(evaluator.evaluate(key, generate.context(), 0).reason.errorKind).not.toBe('EXCEPTION');
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('extensions in a source do nothing, and __proto__ is a key like any other', () => {
  const evaluator = createEvaluator({
    flagValues: JSON.parse('{"__proto__": 7}'),
    flags: {
      strict: when({ attribute: 'key', op: 'semVerLessThan', values: ['2'], negate: true, strict: true }),
    },
  });
  expect(evaluator.evaluate('__proto__', user, 0).value).toBe(7);
  expect(evaluator.evaluate('strict', user, 0).value).toBe(true);
  const raw = { variationNames: ['x'], prerequisites: [{ key: 'a', variation: 0, value: 'x' }], other: 1 };
  expect(parseFlag('f', raw)).toEqual({ key: 'f', prerequisites: [{ key: 'a', variation: 0 }], other: 1 });
});

test('a pattern on which backtracking would never end is answered', () => {
  const evaluator = createEvaluator({
    flags: { f: when({ attribute: 'key', op: 'matches', values: ['^(a+)+$'] }) },
  });
  expect(evaluator.evaluate('f', { key: `${'a'.repeat(100_000)}!` }, null).value).toBe(false);
  expect(evaluator.evaluate('f', { key: 'a'.repeat(100_000) }, null).value).toBe(true);
});

test('an update keeps what it does not touch, and mends the reads of dependants', () => {
  const flags = {
    top: flag({ prerequisites: [{ key: 'member', variation: 1 }] }),
    member: inSegment('s'),
    apart: flag(),
  };
  const data = parseRuleData({ flags });
  const before = new RuleSet(data);
  const s = parseSegment('s', { rules: [{ clauses: [{ attribute: 'plan', op: 'in', values: ['pro'] }] }] });
  const after = before.update({ ...data, segments: { s } });
  const context = contextOf({ ...user, plan: 'pro' });
  expect(after.evaluate('apart', context)).toBe(before.evaluate('apart', context));
  expect(after.evaluate('top', context)).toMatchObject({
    reads: new Set(['plan']),
    reason: { kind: 'FALLTHROUGH' },
  });
  expect(before.evaluate('top', context).reason.kind).toBe('PREREQUISITE_FAILED');
  expect(after.update(data).reads('top').size).toBe(0);
});

test('after any updates, a rule set is as if compiled afresh', () => {
  const generate = generator(9);
  let rules = new RuleSet(parseRuleData(generate.rules()));
  for (let round = 0; round < 400; round++) {
    const section = round % 2 ? 'flags' : 'segments';
    const [key, item] = Object.entries(parseRuleData(generate.rules())[section])[round % 3];
    const items = { ...rules.data[section], [key]: round % 7 ? item : { key, deleted: true } };
    if (round % 11 === 0) delete items[key];
    rules = rules.update({ ...rules.data, [section]: items });
    const fresh = new RuleSet(rules.data);
    const context = parseContext(generate.context());
    for (const each of ['f0', 'f1', 'f2']) {
      expect([rules.evaluate(each, context), rules.reads(each)]).toEqual([
        fresh.evaluate(each, context),
        fresh.reads(each),
      ]);
    }
  }
});

test('5,000 flags and a segment of 100,000 keys load and work', () => {
  const evaluator = createEvaluator({
    flags: Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`f${index}`, inSegment('all')])),
    segments: { all: { included: Array.from({ length: 100_000 }, (_, index) => `k${index}`) } },
  });
  expect(evaluator.evaluate('f4999', { key: 'k99999' }, null).value).toBe(true);
  expect(evaluator.evaluate('f0', { key: 'k100000' }, null).value).toBe(false);
});

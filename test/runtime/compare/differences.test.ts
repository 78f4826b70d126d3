import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parsePath } from '../../../src/core/shape/path.js';
import { differencesOf } from '../../../src/runtime/compare/differences.js';
import { markNoise } from '../../../src/runtime/compare/noise.js';
import { Lease, MemoryBudget } from '../../../src/runtime/pipeline/body/held-body.js';

const answer = (body, more) => ({
  status: 200,
  mediaType: 'application/json',
  body: Buffer.from(typeof body === 'string' ? body : JSON.stringify(body)),
  ...more,
});

function compare(served, other, { ignore = [], maps = [], memory = 2 ** 26 } = {}) {
  const lease = new Lease(new MemoryBudget(), { body: 2 ** 24, depth: 200, memory });
  return differencesOf(served, other, { ignore: ignore.map(parsePath), maps: maps.map(parsePath) }, lease);
}

const inWords = (findings, own = []) =>
  markNoise(findings, own)
    .flatMap(({ kind, path, noise }) => (noise ? [] : `${kind} ${path}`))
    .sort();
const diff = async (served, other, settings) =>
  inWords(await compare(answer(served), answer(other), settings));

test.each([
  ['{"a":1,"b":[2]}', ' { "b": [ 2 ], "a": 1 }', []],
  ['[1,100,0,0.5]', '[1.0,1e2,-0,5E-1]', []],
  ['{"é":"a/b"}', '{"\\u00e9":"a\\/b"}', []],
  ['{"a":1,"a":2}', '{"a":2}', []],
  ['{"id":9007199254740993}', '{"id":9007199254740992}', ['value id']],
  ['{"a":1,"b":null}', '{"a":"1","c":null}', ['extra c', 'missing b', 'type a']],
  ['{"a":true,"b":[]}', '{"a":false,"b":{}}', ['type b', 'value a']],
  ['{"items":[{"p":1},{"p":2},3]}', '{"items":[{"p":2},{"p":3}]}', ['missing items.*', 'value items.*.p']],
  ['[]', '[[]]', ['extra *']],
  ['1', '2', ['value $']],
  ['{}', '{', ['type $']],
  ['{}', '', ['type $']],
  ['{"__proto__":1}', '{"constructor":1}', ['extra constructor', 'missing __proto__']],
])('%s against %s', async (served, other, expected) => {
  expect(await diff(served, other)).toEqual(expected);
});

test('any two values differ exactly when they are not equal', async () => {
  const value = fc.jsonValue({ maxDepth: 3 }).map((each) => JSON.stringify(each));
  const reversed = (text) =>
    JSON.stringify(
      JSON.parse(text),
      (_, each) => (each?.constructor === Object ? Object.fromEntries(Object.entries(each).reverse()) : each),
      1,
    );
  await fc.assert(
    fc.asyncProperty(value, value, async (a, b) => {
      expect(await diff(a, reversed(a))).toEqual([]);
      expect((await diff(a, reversed(b))).length > 0).toBe(a !== b);
    }),
    { seed: 15, numRuns: 100 },
  );
});

test.each([
  'ann@example.com',
  '5f0c1e9a-7b2d-4c55-9a01-3e8f6d2b7c10',
  'cus_NffrFeUfNV2Hib',
  'xKqPzRtWmB',
  'user_42',
  'sku-7',
  '2024-01-31',
  '12345',
  'Ann Smith',
  '\u001b[2J',
])('the key %j is folded', async (key) => {
  expect(await diff({ a: 1, b: 2, [key]: { n: 1 } }, { a: 1, b: 2, [key]: { n: 2 } })).toEqual(['value *.n']);
});

test.each([
  'unit_price',
  'unitPrice',
  'address_line_2',
  'last4',
  'sha256',
  '_links',
  '@id',
  'größe',
  'imageURL',
  'content-type',
])('the key %s is a name', async (key) => {
  expect(await diff({ [key]: 1 }, { [key]: 2 })).toEqual([`value ${key}`]);
});

test('a map whose keys read like names is found by its name or its values, or is listed', async () => {
  const people = (n) => ({ ann: { n }, bob: { n }, cy: { n } });
  expect(await diff({ x: people(1) }, { x: people(2) })).toEqual(['value x.*.n']);
  expect(
    await diff({ metadata: { ann: 1 }, spend_by_user: {} }, { metadata: {}, spend_by_user: { bob: 1 } }),
  ).toEqual(['extra spend_by_user.*', 'missing metadata.*']);
  expect(await diff([{ owed: { ann: 1 } }], [{ owed: { ann: 2 } }], { maps: ['*.owed'] })).toEqual([
    'value *.owed.*',
  ]);
});

test('ignore covers all below a path, by position, by key or by *', async () => {
  const body = (n) => ({
    meta: { a: n },
    list: [n, { x: n, y: n }],
    byId: { 7: n },
    ...(n === 1 && { gone: 1 }),
  });
  const ignore = ['meta', 'list.0', 'list.*.x', 'byId.7', 'gone'];
  expect(await diff(body(1), body(2), { ignore })).toEqual(['value list.*.y']);
  expect(await diff(body(1), body(2), { ignore: ['$'] })).toEqual([]);
});

test.each([
  [{ status: 200 }, { status: 404 }, ['status $']],
  [{}, { mediaType: 'text/html' }, ['type (content-type)']],
  [{}, { mediaType: 'application/hal+json' }, ['type (content-type)', 'value $']],
  [{ mediaType: 'text/csv' }, { mediaType: 'text/csv' }, ['value $']],
  [{ mediaType: 'text/html', status: 404 }, { mediaType: 'text/html', status: 404 }, []],
  [{ status: 302, location: '/a' }, { status: 302, location: '/a' }, []],
  [{ status: 302, location: '/a' }, { status: 302, location: '/b' }, ['value (location)']],
])('heads %j and %j, with other bodies', async (served, other, expected) => {
  expect(inWords(await compare(answer('1', served), answer('2', other)))).toEqual(expected);
});

test.each([
  ['covers what is below a field', { ad: { id: 1 } }, { ad: { id: 2 } }, { ad: null }, []],
  [
    'in one item covers that field of all',
    [{ t: 1 }, { t: 1 }],
    [{ t: 2 }, { t: 2 }],
    [{ t: 1 }, { t: 3 }],
    [],
  ],
  [
    "in a list's length hides no item",
    [{ p: 1 }, 1],
    [{ p: 9 }, 9, 0],
    [{ p: 1 }, 1, 0],
    ['value *', 'value *.p'],
  ],
  [
    'under one key of a map hides no other',
    { 1: 'a', 2: 'a' },
    { 1: 'b', 2: 'b' },
    { 1: 'c', 2: 'a' },
    ['value *'],
  ],
  ['in a value hides no other type', { t: 1 }, { t: '1' }, { t: 2 }, ['type t']],
  ['in a value hides no missing field', { t: 1 }, {}, { t: 2 }, ['missing t']],
  ['covers any value of a field that comes and goes', { t: 1, u: 1 }, { t: 2, u: '' }, { t: null }, []],
  ['covers random keys', { 1: 0 }, { 2: 0 }, { 3: 0 }, []],
])('noise %s', async (_, served, other, again, expected) => {
  const [findings, own] = await Promise.all(
    [other, again].map((body) => compare(answer(served), answer(body))),
  );
  expect(inWords(findings, own)).toEqual(expected);
});

test('other work has turns while large bodies are compared', async () => {
  const body = (p) => Array.from({ length: 40_000 }, (_, id) => ({ id, p }));
  let turns = 0;
  let immediate;
  const spin = () => {
    turns++;
    immediate = setImmediate(spin);
  };
  spin();
  expect(await diff(body(1), body(2))).toEqual(['value *.p']);
  clearImmediate(immediate);
  expect(turns).toBeGreaterThan(5);
});

test('bodies whose index does not fit in memory are skipped', async () => {
  const body = (n) => Array(100_000).fill(n);
  await expect(diff(body(1), body(2), { memory: 300_000 })).rejects.toMatchObject({ reason: 'too-large' });
});

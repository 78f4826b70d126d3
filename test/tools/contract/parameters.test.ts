import { describe, expect, test } from 'vitest';
import {
  api,
  brief,
  empty,
  giving,
  having,
  integer,
  list,
  object,
  string,
  taking,
  verifyRoute,
  verifyWith,
} from './support.js';

const query = (name, schema, more = {}) => ({ in: 'query', name, schema, required: true, ...more });
const commas = (name, items) => query(name, list(items), { explode: false });
const form = (schema, encoding) => ({
  ...empty,
  requestBody: { content: { 'application/x-www-form-urlencoded': { schema, encoding } } },
});
const [old, now] = [{ enum: ['a', 'x'] }, { enum: ['b', 'x'] }];
const found = async (...args) => brief(await verifyRoute(...args));

describe('the engine has no schema, so it matters how a list is written', () => {
  const map = { name: 'q', map: { a: 'b' } };
  const intoBody = { rename: { from: { query: 'q' }, to: 'q' } };
  const intoQuery = { rename: { from: 'q', to: { query: 'q' } } };
  const convert = (from, to) => ({ convert: { field: 'q', from, to, separator: ',' } });
  const body = (items) => taking(object({ q: list(items, { minItems: 1 }) }));

  test.each([
    [
      'values in commas',
      having(commas('q', old)),
      having(commas('q', now)),
      [{ query: { values: map } }],
      [{ query: { values: { ...map, separator: ',' } } }],
    ],
    [
      'commas into the body',
      having(commas('q', old)),
      body(old),
      [intoBody],
      [intoBody, convert('string', 'list')],
    ],
    [
      'one repeated value into the body',
      having(query('q', list(old))),
      body(old),
      [intoBody],
      [intoBody, { convert: { field: 'q', from: 'string', to: 'list' } }],
    ],
    [
      'the body into commas',
      body(integer),
      having(commas('q', integer)),
      [intoQuery],
      [convert('list', 'string'), intoQuery],
    ],
    [
      'brackets',
      having(query('q[]', list(old))),
      having(query('q', list(old))),
      [],
      [{ query: { rename: { from: 'q[]', to: 'q' } } }],
    ],
    [
      'appending to repeated values',
      having(query('q', list(old))),
      having(query('q[]', list(old))),
      [{ query: { append: { q: 'x' } } }, { query: { rename: { from: 'q', to: 'q[]' } } }],
      [{ query: { rename: { from: 'q', to: 'q[]' }, append: { 'q[]': 'x' } } }],
    ],
    [
      'one repeated value in a form',
      form(object({ q: list(old) })),
      form(object({ q: list(now) })),
      [{ values: { field: 'q.*', map: { a: 'b' } } }],
      ['q.*', 'q'].map((field) => ({ values: { field, map: { a: 'b' } } })),
    ],
  ])('%s', async (_, older, newer, shortOps, ops) => {
    expect(await found(older, newer, shortOps)).not.toEqual([]);
    expect(await found(older, newer, ops)).toEqual([]);
  });

  test('a style is followed through a rename, and is an error where an example shows one', async () => {
    const ops = [{ query: { rename: { from: 'q', to: 'r' } } }];
    expect(await found(having(commas('q', string)), having(query('r', list(string))), ops)).toEqual([
      'warning style r',
    ]);
    expect(await found(having(commas('q', integer)), having(query('r', list(integer))), ops)).toEqual([
      'error style r !',
    ]);
  });

  test('a form that states brackets has no lone values', async () => {
    const sides = [old, now].map((items) => form(object({ q: list(items) }), { q: { style: 'deepObject' } }));
    expect(await found(...sides, [{ values: { field: 'q.*', map: { a: 'b' } } }])).toEqual([]);
  });
});

test('the fields of an exploded object are parameters of their own', async () => {
  const paging = having(query('paging', object({ size: integer })));
  expect(await found(paging, having(query('size', integer)), [])).toEqual([]);
  expect(
    await found(paging, having(query('limit', integer)), [
      { query: { rename: { from: 'size', to: 'limit' } } },
    ]),
  ).toEqual([]);
});

test('JSON in a parameter keeps its types, and is a string to the engine', async () => {
  const holding = (schema) =>
    having({ in: 'query', name: 'q', required: true, content: { 'application/json': { schema } } });
  expect(await found(holding(object({ n: integer })), holding(object({ n: integer })), [])).toEqual([]);
  expect(await found(holding(object({ n: integer })), holding(object({ n: string })), [])).toEqual([
    'error type q.n !',
  ]);
  const ops = [{ rename: { from: { query: 'q' }, to: 'q' } }];
  expect(
    await found(holding(object({ n: integer })), taking(object({ q: object({ n: integer }) })), ops),
  ).toEqual(['error type q !']);
});

test('an object cannot move into a header', async () => {
  const ops = [{ rename: { from: 'q', to: { header: 'Q' } } }];
  expect(await found(taking(object({ q: object({ n: integer }) })), taking(object({})), ops)).toContain(
    'error unconvertible q !',
  );
});

test('a change can also take away a credential or a media type', async () => {
  const secured = api(
    { 'GET /a': giving(string) },
    {},
    {
      security: [{ key: [] }],
      components: { securitySchemes: { key: { type: 'apiKey', in: 'header', name: 'X-Key' } } },
    },
  );
  const after = async (header) =>
    brief(await verifyWith([secured, secured], { changes: [{ route: '/a', ops: [{ header }] }] }));
  expect(await after({ remove: 'X-Key' })).toEqual(['warning security']);
  expect(await after({ values: { name: 'Content-Type', map: { 'text/json': 'application/json' } } })).toEqual(
    ['error media-type'],
  );
});

test('an upstream that speaks a version on the way is a warning', async () => {
  const document = api({ 'GET /a': giving(string) });
  const speaking = (speaks) =>
    verifyWith([document, document, document], {
      upstreams: { api: { url: 'http://127.0.0.1:4001', speaks } },
    });
  expect(brief(await speaking('2.0.0'))).toEqual(['warning undecided']);
  expect(brief(await speaking('1.0.0'))).toEqual([]);
});

test('a document without endpoints proves nothing', async () => {
  expect(brief(await verifyWith([api({}), api({})], {}))).toEqual(['warning undecided']);
});

test('a parameter may be its own schema, as in Swagger 2', async () => {
  const typed = (type) => having({ in: 'query', name: 'q', type, required: 'true' });
  expect(await found(typed('string'), typed('integer'), [])).toEqual(['error type q !']);
});

test('paths with a fragment, a query or a space go through the gateway', async () => {
  const paths = Object.fromEntries(
    ['/a#one', '/a?kind=two', '/très bien'].map((path) => [path, { get: empty }]),
  );
  const document = { ...api({}), paths };
  expect(await verifyWith([document, document], {})).toMatchObject({
    findings: [],
    endpoints: { proved: 3 },
  });
});

test('a change for one status does not cover a range of them', async () => {
  const ranged = (fields) =>
    api({ 'GET /a': { responses: { '2XX': giving(object(fields)).responses[200] } } });
  const changes = [{ route: '/a', statuses: [200], ops: [{ rename: { from: 'a', to: 'b' } }] }];
  expect(brief(await verifyWith([ranged({ a: string }), ranged({ b: string })], { changes }))).toEqual([
    'error required a !',
  ]);
});

import { expect, test } from 'vitest';
import { api, brief, giving, integer, json, object, ref, string, taking, verifyPair } from './support.js';

const empty = { responses: { 204: {} } };
const having = (...parameters) => ({ ...empty, parameters });
const query = (name, schema, more = {}) => ({ in: 'query', name, schema, ...more });
const inPath = (name, schema) => ({ in: 'path', name, schema, required: true });
const ids = { type: 'array', items: integer };
const form = (schema) => ({
  ...empty,
  requestBody: { content: { 'application/x-www-form-urlencoded': { schema } } },
});
const withHeaders = (headers) => ({ responses: { 200: { headers } } });

test.each([
  ['a required parameter', empty, having(query('q', string, { required: true })), ['error required q !']],
  ['an optional parameter', empty, having(query('q', string)), []],
  ['a parameter that is gone', having(query('q', string)), empty, ['warning removed-field q']],
  ['text to a number', having(query('q', string)), having(query('q', integer)), ['error type q !']],
  ['numbers as text', having(query('q', { enum: ['1', '2'] })), having(query('q', integer)), []],
  ['a value to a list', having(query('id', integer)), having(query('id', ids)), []],
  [
    'a list to a value',
    having(query('id', { ...ids, minItems: 2 })),
    having(query('id', integer)),
    ['error type id !'],
  ],
  ['a style', having(query('id', ids)), having(query('id', ids, { explode: false })), ['warning style id']],
  [
    'a field of a deepObject',
    having(query('f', object({ 'a?': string }), { style: 'deepObject' })),
    having(query('f[a]', integer)),
    ['error type f.a !'],
  ],
  [
    'the case of a header',
    having({ in: 'header', name: 'X-Key', required: true }),
    having({ in: 'header', name: 'x-key', required: true, schema: string }),
    [],
  ],
  ['a form', form(object({ n: string })), form(object({ n: integer })), ['error type n !']],
  ['a body that is now needed', empty, taking(object({})), ['error required $ !']],
  ['a body that is no longer read', taking(object({ a: string })), empty, ['error removed-field $']],
  ['a request media type', form(object({})), taking(object({})), ['error media-type']],
  ['a response without its body', giving(string), { responses: { 200: {} } }, ['error required $ !']],
  ['a status', giving(string), { responses: { 201: json(string) } }, ['error status']],
  ['a range of statuses', giving(string), { responses: { '2XX': json(string) } }, []],
  ['an error that is gone', { responses: { 204: {}, 404: {} } }, empty, []],
  [
    'an error under default',
    { responses: { 204: {}, default: json(object({ code: string })) } },
    { responses: { 204: {}, 404: json(object({})) } },
    ['error required code !'],
  ],
  [
    'a response header',
    withHeaders({ 'X-Total': { required: true } }),
    withHeaders({}),
    ['error required x-total !'],
  ],
  ['credentials', empty, { ...empty, security: [{ key: [] }] }, ['warning security']],
])('%s', async (_, older, newer, expected) => {
  expect(brief(await verifyPair(api({ 'POST /a': older }), api({ 'POST /a': newer })))).toEqual(expected);
});

test('path parameters match by position', async () => {
  const older = api({ 'GET /a/{x}/{y}': having(inPath('x', integer), inPath('y', string)) });
  const newer = (last, first = 'id') =>
    api({ [`GET /a/{${first}}/{x}`]: having(inPath(first, integer), inPath('x', last)) });
  expect(brief(await verifyPair(older, newer(string)))).toEqual([]);
  expect(brief(await verifyPair(older, newer(string, 'y')))).toEqual(['warning endpoint']);
  expect(brief(await verifyPair(older, newer(integer)))).toEqual(['error type x !']);
});

test('the most specific path serves an old endpoint', async () => {
  const older = api({ 'GET /users/me': giving(string), 'DELETE /users/me': empty });
  const byId = { ...giving(integer), parameters: [inPath('id', string)] };
  const { findings } = await verifyPair(
    older,
    api({ 'GET /users/{id}': byId, 'GET /users/me': giving(string) }),
  );
  expect(findings).toMatchObject([{ kind: 'endpoint', method: 'DELETE', path: '/users/me' }]);
  expect(brief(await verifyPair(older, api({ 'GET /users/{id}': byId })))).toContain('error type $ !');
});

test('server paths and version prefixes are understood', async () => {
  const at = (url, path) =>
    api({ [`GET ${path}`]: empty }, {}, { servers: [{ url, variables: { v: { default: 'v1' } } }] });
  const older = at('https://api.example.com/shop/{v}/', '/a');
  expect(await verifyPair(older, at('/', '/shop/v1/a'))).toMatchObject({ findings: [], notes: [] });
  expect(await verifyPair(older, at('/shop', '/v2/a'))).toMatchObject({
    findings: [],
    notes: [expect.stringContaining('/shop/v2')],
  });
  expect(brief(await verifyPair(older, at('/store/v1', '/a')))).toEqual(['error endpoint']);
});

test('one field on many endpoints has one message, with the change that mends it', async () => {
  const operations = {
    'GET /a': giving(ref('Widget')),
    'GET /b': giving(object({ data: { items: ref('Widget') } })),
    'GET /c': empty,
  };
  const verdict = await verifyPair(
    api(operations, { Widget: object({ name: string }) }),
    api(operations, { Widget: object({ title: string }) }),
  );
  const cause = {
    severity: 'error',
    direction: 'response',
    schemaField: 'Widget.name',
    message: 'Widget.name: old callers count on it, but it is missing.',
    fix: expect.stringContaining('rename: { from: name, to: title }'),
  };
  expect(verdict.findings).toMatchObject([
    { ...cause, path: '/a', field: 'name', example: { sent: { body: { title: 'string' } } } },
    {
      ...cause,
      path: '/b',
      field: 'data.*.name',
      example: { sent: { body: { data: [{ title: 'string' }] } } },
    },
  ]);
  expect(verdict.endpoints).toEqual({ error: 2, warning: 0, accepted: 0, proved: 1 });
});

test('an Authorization header that is written as a parameter is a credential', async () => {
  const header = { in: 'header', name: 'Authorization', required: true, schema: string };
  const [older, newer] = [[], [header]].map((parameters) => api({ 'GET /a': { parameters, responses: {} } }));
  expect(brief(await verifyPair(older, newer))).toEqual(['warning security']);
});

test('a parameter is compared beside its bracketed namesakes', async () => {
  const filtered = (schema) => {
    const parameters = Object.entries({ at: string, 'at[gt]': schema }).map(([name, each]) => ({
      in: 'query',
      name,
      schema: each,
    }));
    return api({ 'GET /a': { parameters, responses: {} } });
  };
  expect(brief(await verifyPair(filtered(string), filtered(integer)))).toEqual(['error type at.gt !']);
});

import { describe, expect, test } from 'vitest';
import { startProxy } from '../../support/hosts.js';
import { answering, listen } from '../../support/http.js';
import {
  api,
  brief,
  configWith,
  empty,
  giving,
  having,
  integer,
  list,
  object,
  ref,
  string,
  verifyWith,
} from './support.js';

/* Each verdict here is held against what a running gateway does with a request that the old document allows. */

async function verifyAndSend(documents, config, path, request = {}, service = answering({})) {
  const { url } = await listen(service);
  const gateway = await startProxy(configWith(documents, { ...config, upstreams: { api: url } }));
  const reply = await gateway.send(path, request);
  return { findings: brief(await verifyWith(documents, config)), reply, received: service.seen[0] };
}

const renaming = [{ rename: { from: 'name', to: 'title' } }];

describe('the version', () => {
  const at = (...paths) => paths.map((path) => api({ [`GET ${path}`]: empty }));
  const inPath = (...sources) => ({ names: ['v1', 'v2'], versions: { from: sources } });
  const prefix = { path: '/:version' };
  const ERROR = ['error version'];

  test.each([
    ['its own prefix', '/v1/a', '/v2/a', inPath(prefix), '/v2/a', []],
    ['a prefix in another spelling', '/v1/a', '/v2/a', { versions: { from: [prefix] } }, '/2.0.0/a', ERROR],
    ['a prefix that old callers lack', '/a', '/v2/a', inPath(prefix), '/a', ERROR],
    ['a prefix that the service lacks', '/v1/a', '/a', inPath(prefix), '/v2/a', ERROR],
    ['a stripped prefix', '/v1/a', '/a', inPath({ ...prefix, strip: true }), '/a', []],
    ['another group', '/x/v1/a', '/y/v2/a', inPath({ path: '/:group/:version' }), '/x/v2/a', ERROR],
    ['the prefix of another version', '/v2/a', '/v2/a', inPath(prefix), '/v2/a', ERROR],
    ['a final slash', '/a/', '/a', {}, '/a/', ['warning endpoint']],
    ['a moved slash', '/a/', '/a', { changes: [{ ops: [{ moved: { from: '/a/', to: '/a' } }] }] }, '/a', []],
  ])('with %s', async (_, older, newer, config, arriving, expected) => {
    const { findings, received } = await verifyAndSend(at(older, newer), config, older);
    expect([findings, received.url]).toEqual([expected, arriving]);
  });

  test('the newest prefix counts where the newest document still lists the old one', async () => {
    const old = { 'GET /v1/a': giving(object({ name: string })) };
    const documents = [api(old), api({ ...old, 'GET /v2/a': giving(object({ title: string })) })];
    expect(brief(await verifyWith(documents, inPath(prefix)))).toEqual(['error required name !']);
  });

  test.each([
    [[], '/a', ERROR],
    [[{ route: '/a', ops: [{ query: { default: { v: '2.0.0' } } }] }], '/a?v=2.0.0', []],
  ])('a required parameter is set only by a change', async (changes, arriving, expected) => {
    const needed = { in: 'query', name: 'v', required: true, schema: { const: '2.0.0' } };
    const documents = [api({ 'GET /a': empty }), api({ 'GET /a': having(needed) })];
    const config = { versions: { from: [{ query: 'v' }] }, changes };
    const { findings, received } = await verifyAndSend(documents, config, '/a');
    expect([findings, received.url]).toEqual([expected, arriving]);
  });

  test('a header has the spelling of the config', async () => {
    const documents = ['1', '2'].map((value) =>
      api({ 'GET /a': having({ in: 'header', name: 'X-API-Version', schema: { const: value } }) }),
    );
    const { findings, received } = await verifyAndSend(documents, {}, '/a');
    expect([findings, received.headers['x-api-version']]).toEqual([ERROR, '2.0.0']);
  });

  const byHost = [
    { match: '/*', host: 'a.example' },
    { match: '/*', versioned: false },
  ];
  test.each([
    ['a later default', { versions: { default: '2.0.0' } }, 'warning version'],
    ['a route for other hosts', { routes: byHost }, 'warning undecided'],
  ])('%s lets old callers miss the changes', async (_, config, expected) => {
    const documents = ['name', 'title'].map((key) => api({ 'GET /a': giving(object({ [key]: string })) }));
    const changes = [{ route: '/a', ops: renaming }];
    const service = answering({ title: 'x' });
    const { findings, reply } = await verifyAndSend(documents, { ...config, changes }, '/a', {}, service);
    expect([findings, reply.json]).toEqual([[expected], { title: 'x' }]);
  });
});

const bySchema = (ops) => ({
  resources: { thing: { schema: 'Thing' } },
  changes: [{ resource: 'thing', ops }],
});
const contentOf = (schemas) => ({
  content: Object.fromEntries(Object.entries(schemas).map(([type, schema]) => [type, { schema }])),
});

describe('patches', () => {
  const JSON_PATCH = 'application/json-patch+json';
  const MERGE_PATCH = 'application/merge-patch+json';
  const operations = list(object({ op: string, path: string, 'value?': {} }));
  const patched = (schemas, ...versions) =>
    versions.map((fields) =>
      api(
        { 'GET /a': giving(ref('Thing')), 'PATCH /a': { ...empty, requestBody: contentOf(schemas) } },
        { Thing: object(fields) },
      ),
    );
  const renamed = (schemas) => patched(schemas, { name: string }, { title: string, 'id?': integer });
  const patch = (type, json, method = 'PATCH') => ({ method, headers: { 'content-type': type }, json });
  const replacing = (path) => [{ op: 'replace', path, value: 'x' }];

  test.each([
    ['alone', { [JSON_PATCH]: operations }],
    ['without a schema', { [JSON_PATCH]: {} }],
    ['under every JSON type', { [JSON_PATCH]: operations, 'application/json': operations }],
    ['beside a merge patch', { [JSON_PATCH]: operations, [MERGE_PATCH]: ref('Thing') }],
  ])('a rename is proved for a JSON Patch that is documented %s', async (_, schemas) => {
    const request = patch(JSON_PATCH, replacing('/name'));
    const { findings, received } = await verifyAndSend(renamed(schemas), bySchema(renaming), '/a', request);
    expect([findings, received.json]).toEqual([[], replacing('/title')]);
  });

  test.each([
    [JSON_PATCH, operations, replacing('/name')],
    [MERGE_PATCH, { type: 'object' }, { name: 'x' }],
  ])('a change that forgets %s is found', async (type, schema, json) => {
    const config = { changes: [{ route: 'GET /a', ops: renaming }] };
    const { findings, received } = await verifyAndSend(
      renamed({ [type]: schema }),
      config,
      '/a',
      patch(type, json),
    );
    expect([findings, received.json]).toEqual([['warning removed-field name'], json]);
  });

  test('a merge patch without fields of its own patches what GET gives', async () => {
    const documents = renamed({ [MERGE_PATCH]: { type: 'object' } });
    const request = patch(MERGE_PATCH, { name: 'x' });
    const { findings, received } = await verifyAndSend(documents, bySchema(renaming), '/a', request);
    expect([findings, received.json]).toEqual([[], { title: 'x' }]);
  });

  test('a JSON Patch that may be refused is not proved', async () => {
    const documents = patched(
      { [JSON_PATCH]: operations },
      { 'name?': string, id: integer },
      { id: integer },
    );
    const config = bySchema([{ remove: { field: 'name', value: 'x' } }]);
    const request = patch(JSON_PATCH, [{ op: 'test', path: '/name', value: 'x' }]);
    const { findings, reply } = await verifyAndSend(documents, config, '/a', request);
    expect([findings, reply.status]).toEqual([['warning undecided $'], 400]);
  });

  test('nor is one whose schema lists the paths', async () => {
    const documents = renamed({ [JSON_PATCH]: list(object({ op: string, path: { enum: ['/name'] } })) });
    expect(brief(await verifyWith(documents, bySchema(renaming)))).toEqual(['warning undecided $']);
  });

  const split = { split: { from: 'name', to: ['a', 'b'], separator: ' ' } };
  const parts = { 'a?': string, 'b?': string };
  test.each([
    [
      'refuses',
      'PATCH',
      parts,
      { 'c?': string },
      { join: { from: ['a', 'b'], to: 'c', separator: ' ' } },
      { a: 'x' },
      undefined,
      'warning undecided $',
    ],
    [
      'sets null in',
      'PATCH',
      { 'name?': string },
      parts,
      split,
      { name: 'x' },
      { a: 'x', b: null },
      'error null b !',
    ],
    [
      'fills nothing into',
      'POST',
      {},
      { a: string },
      { add: { field: 'a', default: 'x' } },
      {},
      {},
      'error required a !',
    ],
  ])('the gateway %s a merge patch', async (_, method, older, newer, operation, sent, arriving, expected) => {
    const documents = [older, newer].map((fields) =>
      api({ [`${method} /a`]: { ...empty, requestBody: contentOf({ [MERGE_PATCH]: object(fields) }) } }),
    );
    const config = { changes: [{ route: '/a', ops: [operation] }] };
    const { findings, received } = await verifyAndSend(
      documents,
      config,
      '/a',
      patch(MERGE_PATCH, sent, method),
    );
    expect([findings, received?.json]).toEqual([[expected], arriving]);
  });
});

describe('media types', () => {
  const answeringIn = (schemas, fields = {}) =>
    api({ 'GET /a': { responses: { 200: contentOf(schemas) } } }, { Thing: object(fields) });

  test('a stream that is documented as a list is reshaped record by record', async () => {
    const type = 'application/x-ndjson';
    const documents = ['name', 'title'].map((key) =>
      answeringIn({ [type]: list(ref('Thing')) }, { [key]: string }),
    );
    const service = answering('{"title":"x"}\n', { 'content-type': type });
    const { findings, reply } = await verifyAndSend(documents, bySchema(renaming), '/a', {}, service);
    expect([findings, reply.text]).toEqual([[], '{"name":"x"}\n']);
  });

  test.each([
    [['Content-Type'], 'a/old+json', ['warning media-type']],
    [['Content-Type', 'Accept'], 'a/new+json', []],
  ])('a type that is renamed in %s', async (names, arriving, expected) => {
    const documents = ['a/old+json', 'a/new+json'].map((type) => answeringIn({ [type]: string }));
    const ops = names.map((name) => ({ header: { values: { name, map: { 'a/old+json': 'a/new+json' } } } }));
    const request = { headers: { accept: 'a/old+json' } };
    const { findings, received } = await verifyAndSend(
      documents,
      { changes: [{ route: '/a', ops }] },
      '/a',
      request,
    );
    expect([findings, received.headers.accept]).toEqual([expected, arriving]);
  });

  test.each([
    ['a range', { '*/*': object({ a: string }) }, 'application/hal+json'],
    ['a type with parameters', { 'application/json': object({ a: string }) }, 'application/json; view=full'],
  ])('each answer under %s is compared', async (_, older, second) => {
    const newer = { 'application/json': object({ a: string }), [second]: object({ b: string }) };
    expect(brief(await verifyWith([answeringIn(older), answeringIn(newer)], {}))).toEqual([
      'error required a !',
    ]);
  });
});

test('an item that a rename empties stays in front of later ones', async () => {
  const items = list(object({ b: string }), { minItems: 1 });
  const documents = [{ n: string, 'a?': list(object({ b: string })) }, { a: items }].map((fields) =>
    api({ 'GET /a': giving(object(fields)) }),
  );
  const config = { changes: [{ route: '/a', ops: [{ rename: { from: 'n', to: 'a.0.b' } }] }] };
  const { findings, reply } = await verifyAndSend(
    documents,
    config,
    '/a',
    {},
    answering({ a: [{ b: 'x' }, { b: 'y' }] }),
  );
  expect(reply.json).toEqual({ n: 'x', a: [{}, { b: 'y' }] });
  expect(findings).toEqual([expect.stringContaining('required a.*.b')]);
});

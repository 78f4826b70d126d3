import { describe, expect, test } from 'vitest';
import { verifyConfig } from '../../../src/tools/contract/verify/config.js';
import { folder } from '../../support/files.js';
import {
  api,
  brief,
  empty,
  giving,
  having,
  integer,
  json,
  list,
  loadWith,
  object,
  ref,
  string,
  taking,
  verifyRoute,
  verifyWith,
} from './support.js';

const both = (schema) => ({ ...taking(schema), ...giving(schema) });
const query = (name, schema, required = false) => ({ in: 'query', name, schema, required });
const header = (name, schema, required = false) => ({ in: 'header', name, schema, required });
const form = (schema) => ({
  ...empty,
  requestBody: { content: { 'application/x-www-form-urlencoded': { schema } } },
});
const closed = { additionalProperties: false };

const onRoute = async (...args) => brief(await verifyRoute(...args));

describe('a change mends what it describes, and nothing passes without it', () => {
  const body = (older, newer) => [both(object(older)), both(object(newer))];
  test.each([
    ['rename', ...body({ a: string }, { b: string }), [{ rename: { from: 'a', to: 'b' } }]],
    ['wrap', ...body({ a: integer }, { a: object({ n: integer }) }), [{ rename: { from: 'a', to: 'a.n' } }]],
    [
      'wrap the body',
      both(list(string)),
      both(object({ data: list(string) })),
      [{ rename: { from: '$', to: 'data' } }],
    ],
    [
      'fields that move together',
      ...body(
        { 'a?': object({ x: string, y: string, 'z?': string }) },
        { 'b?': object({ x: string, y: string, 'z?': string }) },
      ),
      ['x', 'y', 'z'].map((key) => ({ rename: { from: `a.${key}`, to: `b.${key}` } })),
    ],
    ['add', ...body({}, { a: string }), [{ add: { field: 'a', default: 'x' } }]],
    ['remove with value', ...body({ a: string }, {}), [{ remove: { field: 'a', value: 'x' } }]],
    ['remove with copy', ...body({ a: string }, { b: string }), [{ remove: { field: 'a', copy: 'b' } }]],
    [
      'remove with copy and value',
      giving(object({ a: string })),
      giving(object({ 'b?': { ...string, nullable: true } })),
      [{ remove: { field: 'a', copy: 'b', value: '' } }],
    ],
    [
      'values',
      ...body({ a: { enum: ['on', 'other'] } }, { a: { enum: ['ON', 'x', 'y'] } }),
      [{ values: { field: 'a', map: { on: 'ON', other: ['x', 'y'] } } }],
    ],
    [
      'a fallback',
      ...body({ a: { enum: ['a', 'other'] } }, { a: string }),
      [{ values: { field: 'a', map: { a: 'a' }, fallback: 'other' } }],
    ],
    [
      'values in a set',
      ...body(
        { a: list({ enum: ['js', 'ts'] }, { uniqueItems: true }) },
        { a: list({ enum: ['both'] }, { uniqueItems: true }) },
      ),
      [{ values: { field: 'a.*', map: { js: 'both', ts: 'both' } } }],
    ],
    [
      'null to a list',
      ...body({ a: { type: ['array', 'null'] } }, { a: { type: 'array' } }),
      [{ values: { field: 'a', map: [{ from: null, to: [] }] } }],
    ],
    [
      'a time',
      ...body({ a: integer }, { a: { ...string, format: 'date-time' } }),
      [{ convert: { field: 'a', from: 'unix', to: 'rfc3339' } }],
    ],
    [
      'an id',
      ...body({ a: { ...integer, minimum: 0 } }, { a: { ...string, pattern: '^[0-9]+$' } }),
      [{ convert: { field: 'a', from: 'number', to: 'string' } }],
    ],
    [
      'a list',
      ...body({ a: string }, { a: list(string, { minItems: 1 }) }),
      [{ convert: { field: 'a', from: 'string', to: 'list' } }],
    ],
    [
      'scale',
      ...body({ a: { type: 'number', multipleOf: 0.01, maximum: 5 } }, { a: { ...integer, maximum: 500 } }),
      [{ scale: { field: 'a', by: 100 } }],
    ],
    [
      'split',
      ...body({ a: string }, { b: string, 'c?': string }),
      [{ split: { from: 'a', to: ['b', 'c'], separator: ' ' } }],
    ],
    [
      'join',
      ...body({ b: string, 'c?': string }, { a: string }),
      [{ join: { from: ['b', 'c'], to: 'a', separator: ' ' } }],
    ],
    [
      'append',
      taking(object({ 'a?': list(string) })),
      taking(object({ a: list(string, { minItems: 1 }) })),
      [{ append: { field: 'a', value: 'x' } }],
    ],
    [
      'when, by type',
      both(object({ port: { type: ['string', 'integer'] } })),
      both({ anyOf: [object({ number: integer }), object({ name: string })] }),
      [
        { rename: { from: 'port', to: 'number' }, when: { port: { type: 'number' } } },
        { rename: { from: 'port', to: 'name' }, when: { port: { type: 'string' } } },
      ],
    ],
    [
      'when, by value',
      taking(object({ mode: { enum: ['pay', 'setup'] } }, closed)),
      taking({
        oneOf: [
          object({ mode: { const: 'pay' }, fee: integer }),
          object({ mode: { const: 'setup' } }, closed),
        ],
      }),
      [{ add: { field: 'fee', default: 0 }, when: { mode: 'pay' } }],
    ],
    [
      'a form',
      form(object({ a: { type: 'boolean' } })),
      form(object({ a: { enum: ['all', 'none'] } })),
      [{ values: { field: 'a', map: { true: 'all', false: 'none' } } }],
    ],
    ['a status', giving(string), { responses: { 201: json(string) } }, [{ status: { from: 200, to: 201 } }]],
    [
      'a body for 204',
      giving(object({ deleted: { const: true } })),
      empty,
      [{ status: { from: 200, to: 204 } }, { remove: { field: 'deleted', value: true } }],
    ],
    [
      'a query',
      having(query('a', { enum: ['x'] }, true), query('old', string)),
      having(
        query('b', { enum: ['y'] }, true),
        query('n', integer, true),
        query('expand[]', list(string), true),
      ),
      [
        {
          query: {
            rename: { from: 'a', to: 'b' },
            values: { name: 'a', map: { x: 'y' } },
            remove: 'old',
            default: { n: 5 },
            append: { 'expand[]': 's' },
          },
        },
      ],
    ],
    [
      'a header',
      {
        parameters: [header('X-A', string, true)],
        responses: { 204: { headers: { 'X-A': { required: true } } } },
      },
      {
        parameters: [header('X-B', string, true)],
        responses: { 204: { headers: { 'X-B': { required: true } } } },
      },
      [{ header: { rename: { from: 'X-A', to: 'X-B' } } }],
    ],
    [
      'from the query into the body',
      having(query('size', integer, true)),
      taking(object({ size: integer })),
      [
        { rename: { from: { query: 'size' }, to: 'size' } },
        { convert: { field: 'size', from: 'string', to: 'number' } },
      ],
    ],
    [
      'from the body into the query',
      taking(object({ q: integer })),
      having(query('q', integer, true)),
      [{ rename: { from: 'q', to: { query: 'q' } } }],
    ],
    [
      'from a header into the body',
      {
        responses: {
          200: {
            ...json(object({ data: string })),
            headers: { 'X-Total': { required: true, schema: integer } },
          },
        },
      },
      giving(object({ data: string, total: integer })),
      [{ rename: { from: { header: 'X-Total' }, to: 'total' } }],
    ],
  ])('%s', async (_, older, newer, ops) => {
    expect(await onRoute(older, newer, ops)).toEqual([]);
    expect(await onRoute(older, newer, [])).not.toEqual([]);
  });
});

describe('a change that falls short is reported, with an example from the engine', () => {
  const request = (older, newer) => [taking(object(older)), taking(object(newer))];
  test.each([
    [
      'a mistyped field',
      ...request({ a: string }, { b: string }),
      [{ rename: { from: 'aa', to: 'b' } }],
      ['error required b !', 'warning removed-field a'],
    ],
    [
      'a value left out',
      ...request({ a: { enum: [1, 2] } }, { b: { enum: [3] } }),
      [{ values: { field: 'a', map: { 1: 3 } } }, { rename: { from: 'a', to: 'b' } }],
      ['error enum b !'],
    ],
    [
      'a default of the wrong type',
      ...request({}, { a: integer }),
      [{ add: { field: 'a', default: 'x' } }],
      ['error type a !'],
    ],
    [
      'a fraction of a cent',
      ...request({ a: { type: 'number' } }, { a: integer }),
      [{ scale: { field: 'a', by: 100 } }],
      ['error type a !'],
    ],
    [
      'a name of one word',
      ...request({ a: string }, { b: string, c: string }),
      [{ split: { from: 'a', to: ['b', 'c'], separator: ' ' } }],
      ['error required c !'],
    ],
    [
      'a value that cannot be converted, although it is then dropped',
      ...request({ a: string }, {}),
      [{ convert: { field: 'a', from: 'string', to: 'number' } }, { remove: { field: 'a' } }],
      ['error unconvertible a !'],
    ],
    [
      'a condition that is too narrow',
      ...request({ m: { enum: ['a', 'b'] } }, { m: string, n: integer }),
      [{ add: { field: 'n', default: 1 }, when: { m: 'a' } }],
      ['error required n !'],
    ],
    [
      'text in a JSON body',
      having(query('n', integer, true)),
      taking(object({ n: integer })),
      [{ rename: { from: { query: 'n' }, to: 'n' } }],
      ['error type n !'],
    ],
  ])('%s', async (_, older, newer, ops, expected) => {
    expect(await onRoute(older, newer, ops)).toEqual(expected);
  });
});

test('an optional field that is copied is still there, and one that is dropped is not', async () => {
  const account = object({ 'id?': string, 'name?': string });
  const sides = [giving(object({ 'accountId?': string, account })), giving(object({ account }))];
  const copy = { remove: { field: 'accountId', copy: 'account.id' } };
  expect(await onRoute(...sides, [copy])).toEqual([]);
  expect(await onRoute(...sides, [{ add: { field: 'account.id' } }, copy])).toEqual([
    'warning removed-field account.id',
  ]);
});

test('a default is not filled in on PATCH, unless the change says so', async () => {
  const sides = [taking(object({})), taking(object({ a: string }))];
  expect(await onRoute(...sides, [{ add: { field: 'a', default: 'x' } }], 'PATCH /a')).toEqual([
    'error required a !',
  ]);
  expect(await onRoute(...sides, [{ add: { field: 'a', default: 'x', patch: true } }], 'PATCH /a')).toEqual(
    [],
  );
});

test("a field's default is followed through its changes", async () => {
  const sized = (name, size) => taking(object({ [`${name}?`]: { ...integer, default: size } }));
  const ops = [{ rename: { from: 'kb', to: 'bytes' } }, { scale: { field: 'bytes', by: 1000 } }];
  expect(await onRoute(sized('kb', 2), sized('bytes', 2000), ops)).toEqual([]);
  expect(await onRoute(sized('kb', 2), sized('bytes', 2), ops)).toEqual(['warning default bytes']);
});

test('a hook is a warning, never a pass', async () => {
  const code = `${folder({ 'hook.mjs': 'export function request() {}' })}/hook.mjs`;
  expect(await onRoute(both(object({ a: string })), both(object({ a: string })), [{ code }])).toEqual([
    'warning undecided $',
  ]);
});

test('multipart bodies are not reshaped', async () => {
  const multipart = (schema) => ({
    ...empty,
    requestBody: { content: { 'multipart/form-data': { schema } } },
  });
  const found = await onRoute(multipart(object({ a: string })), multipart(object({ b: string })), [
    { rename: { from: 'a', to: 'b' } },
  ]);
  expect(found).toEqual(['error media-type $ !']);
});

describe('resources', () => {
  const widget = (name) =>
    object({ object: { const: 'widget' }, [name]: string, 'parts?': list(ref('Widget')) });
  const documentWith = (name, operations = {}) =>
    api(
      {
        'GET /widgets': giving(object({ data: list(ref('Widget')) })),
        'GET /widgets/{id}': giving(ref('Widget')),
        ...operations,
      },
      { Widget: widget(name) },
    );
  const documents = [documentWith('name'), documentWith('title')];
  const rename = (from, to, more = {}) => ({ resource: 'widget', ops: [{ rename: { from, to } }], ...more });
  const byMark = { widget: { where: { object: 'widget' } } };
  const places = ({ findings }) => findings.map(({ path, field }) => `${path} ${field}`);

  test('where finds every depth, and at only its own', async () => {
    const changes = [rename('name', 'title')];
    expect(await verifyWith(documents, { resources: byMark, changes })).toMatchObject({
      findings: [],
      endpoints: { proved: 2 },
    });
    const at = [{ route: 'GET /widgets/:id', response: '$' }];
    expect(places(await verifyWith(documents, { resources: { widget: { at } }, changes }))).toEqual([
      '/widgets data.*.name',
      '/widgets/{id} parts.*.name',
    ]);
  });

  test('skip, except and in leave things unchanged', async () => {
    const skipping = { widget: { ...byMark.widget, skip: ['data'] } };
    const only = ['/widgets data.*.name'];
    expect(
      places(await verifyWith(documents, { resources: skipping, changes: [rename('name', 'title')] })),
    ).toEqual(only);
    const verifyOne = (more) =>
      verifyWith(documents, { resources: byMark, changes: [rename('name', 'title', more)] });
    expect(places(await verifyOne({ except: ['GET /widgets'] }))).toEqual(only);
    expect(places(await verifyOne({ in: 'request' }))).toHaveLength(2);
  });

  test('each version goes through the whole chain, and one without a document is a warning', async () => {
    const changes = [rename('name', 'label'), rename('label', 'title', { since: '4.0.0' })];
    const chain = [documents[0], documentWith('label'), undefined, documents[1]];
    expect((await verifyConfig(await loadWith(chain, { resources: byMark, changes }))).map(brief)).toEqual([
      [],
      [],
      ['warning undecided'],
    ]);
  });

  test('an error response that the changes leave out is one finding', async () => {
    const failing = { 'PUT /x': { responses: { 204: {}, default: json(object({ error: ref('Widget') })) } } };
    const verifyOne = (more) =>
      verifyWith(
        ['name', 'title'].map((name) => documentWith(name, failing)),
        { resources: byMark, changes: [rename('name', 'title', more)] },
      );
    expect(brief(await verifyOne({}))).toEqual(['error status error !']);
    expect(brief(await verifyOne({ statuses: ['2xx', '4xx'] }))).toEqual(['error status error !']);
    expect(brief(await verifyOne({ statuses: ['2xx', '4xx', '5xx'] }))).toEqual([]);
  });

  test('what a flag gates passes while it is off, and is a warning where it is on', async () => {
    const flags = { titles: { variations: [false, true] } };
    const { findings } = await verifyWith(documents, {
      flags,
      resources: byMark,
      changes: [rename('name', 'title', { flag: 'titles' })],
    });
    expect(findings).toMatchObject(
      Array(2).fill({
        severity: 'warning',
        message: expect.stringMatching(/^Where titles is on, Widget.name/),
      }),
    );
  });
});

describe('addresses', () => {
  const byId = (name) => ({ ...giving(string), parameters: [{ in: 'path', name, schema: integer }] });

  test('a move is followed, with its method and parameters', async () => {
    const documents = [
      api({ 'GET /orders/{id}': byId('id') }),
      api({ 'POST /purchases/{key}': byId('key') }),
    ];
    const moving = (to) => ({ changes: [{ ops: [{ moved: { from: 'GET /orders/:id', to } }] }] });
    expect(brief(await verifyWith(documents, moving('POST /purchases/:id')))).toEqual([]);
    expect(brief(await verifyWith(documents, moving('GET /purchases/:id')))).toEqual(['error endpoint']);
  });

  test('endpoints that are added, removed, unversioned or without a route', async () => {
    const [has, lacks] = [api({ 'GET /a': giving(object({ a: string })) }), api({ 'GET /b': empty })];
    const marking = (endpoint) => ({ changes: [{ route: 'GET /a', ops: [{ endpoint }] }] });
    expect(
      brief(await verifyWith([lacks, api({ 'GET /a': empty, 'GET /b': empty })], marking('added'))),
    ).toEqual([]);
    expect(brief(await verifyWith([has, has], marking('added')))).toEqual(['error endpoint']);
    expect(brief(await verifyWith([has, lacks], marking('removed')))).toEqual(['warning endpoint']);
    expect(brief(await verifyWith([has, has], { routes: [{ match: '/b' }] }))).toEqual(['error endpoint']);
    const changes = [{ route: '/*', ops: [{ add: { field: 'a' } }] }];
    expect(brief(await verifyWith([has, has], { changes }))).toEqual(['error required a !']);
    expect(
      brief(
        await verifyWith([has, has], {
          changes,
          routes: [{ match: '/a', versioned: false }, { match: '/*' }],
        }),
      ),
    ).toEqual([]);
  });

  test('a change on one value of a path parameter is verified too', async () => {
    const reports = (name, schema) =>
      api({
        'GET /reports/{kind}': {
          ...giving(object({ [name]: string })),
          parameters: [{ in: 'path', name: 'kind', schema }],
        },
      });
    const changes = [{ route: 'GET /reports/sales', ops: [{ rename: { from: 'a', to: 'b' } }] }];
    expect(brief(await verifyWith([reports('b', string), reports('b', string)], { changes }))).toEqual([
      'error required b !',
    ]);
    expect(brief(await verifyWith([reports('b', integer), reports('b', integer)], { changes }))).toEqual([]);
    expect(
      brief(
        await verifyWith(
          ['a', 'b'].map((name) => reports(name, { enum: ['sales'] })),
          { changes },
        ),
      ),
    ).toEqual([]);
  });

  const changes = [{ route: 'GET /a', ops: [{ rename: { from: 'a', to: 'b' } }] }];
  const served = (...urls) =>
    urls.map((url, at) =>
      api({ 'GET /a': giving(object({ ['ab'[at]]: string })) }, {}, { servers: [{ url }] }),
    );

  test("the server's path may be a version prefix, or be unseen by the gateway", async () => {
    const versions = { from: [{ path: '/api/:version' }] };
    expect(
      await verifyWith(served('/api/v1', '/api/v2'), { versions, names: ['v1', 'v2'], changes }),
    ).toMatchObject({
      findings: [],
      notes: [],
    });
    expect(await verifyWith(served('/api', '/api'), { changes })).toMatchObject({
      findings: [],
      notes: [expect.stringContaining('/api')],
    });
    expect(brief(await verifyWith(served('/api/v1', '/api/v2'), { changes }))).toEqual(['warning version']);
  });

  test('the version in a header or a media type is no break', async () => {
    const versioned = (version) =>
      api({
        'GET /a': {
          parameters: [header('X-API-Version', { const: `${version}.0.0` }, true)],
          responses: {
            200: {
              content: {
                [`application/vnd.acme.v${version}+json`]: {
                  schema: object({ ['ab'[version - 1]]: string }),
                },
              },
            },
          },
        },
      });
    const versions = {
      from: [{ header: 'X-API-Version' }, { mediaType: 'application/vnd.acme.v{version}+json' }],
    };
    expect(brief(await verifyWith([versioned(1), versioned(2)], { versions, changes }))).toEqual([]);
  });
});

describe('accept', () => {
  const order = object({ billing: ref('Address'), shipping: ref('Address') });
  const documents = [{ zip: string }, {}].map((fields) =>
    api({ 'GET /a/{id}': giving(order), 'GET /b': giving(ref('Address')) }, { Address: object(fields) }),
  );
  const left = async (...entries) => {
    const { findings } = await verifyWith(documents, {
      accept: entries.map((entry) => ({ ...entry, reason: 'Nobody reads it.' })),
    });
    return findings.map(({ kind, path, field }) => `${path ?? kind} ${field}`);
  };

  test('by route, by field, or by the field of a schema', async () => {
    expect(await left({ route: 'GET /a/:id' })).toEqual(['/b zip']);
    expect(await left({ field: 'Address.zip' })).toEqual([]);
  });

  test('one field does not hide the same break in another', async () => {
    expect(await left({ field: 'billing.zip' })).toEqual(['/b zip', '/a/{id} shipping.zip']);
    expect(await left({ field: 'billing' }, { route: '/b', field: 'zip' })).toEqual(['/a/{id} shipping.zip']);
  });

  test('nor does it hide one far below, or one in a field that shares its enum', async () => {
    const documentWith = (status) =>
      api(
        { 'GET /a': giving(object({ near: ref('A'), far: object({ x: object({ y: ref('A') }) }) })) },
        {
          A: object({ b: ref('B') }),
          B: object({ c: ref('C') }),
          C: object({ d: ref('D') }),
          D: object({ one: ref('Status'), two: ref('Status') }),
          Status: { enum: status },
        },
      );
    const accept = ['near', 'D.one'].map((field) => ({ field, reason: 'Nobody reads it.' }));
    const verdict = await verifyWith([documentWith([1]), documentWith([1, 2])], { accept });
    expect(brief(verdict)).toEqual(['error enum far.x.y.b.c.d.two !']);
  });

  test('an entry that matches nothing is reported', async () => {
    expect(await left({ field: 'Address' }, { field: 'Address.zi' })).toEqual(['unused-accept Address.zi']);
  });
});

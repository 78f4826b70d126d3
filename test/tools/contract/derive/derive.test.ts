import { describe, expect, test } from 'vitest';
import { deriveDocument } from '../../../../src/tools/contract/derive/derive.js';
import { folder } from '../../../support/files.js';
import { api, integer, json, list, loadWith, object, ref, string } from '../support.js';
import { deriveWith, expectValid } from './support.js';

const ok = (schema) => ({ responses: { 200: { description: 'OK', ...json(schema) } } });
const gone = { responses: { 204: { description: 'Gone' } } };
const id = { name: 'id', in: 'path', required: true, schema: string };

/** Derives a document, which must be valid OpenAPI and give `verify` no error. */
async function derive(newest, config) {
  const derived = await deriveWith(newest, config);
  await expectValid(derived.document);
  expect(derived.findings.filter(({ severity }) => severity === 'error')).toEqual([]);
  return derived;
}

const onThing = (ops, more) => ({
  resources: { thing: { schema: 'Thing' } },
  changes: [{ resource: 'thing', ops, ...more }],
});

describe('a field', () => {
  const things = (schema) =>
    api(
      {
        'POST /things': { requestBody: { required: true, ...json(ref('Thing')) }, ...ok(list(ref('Thing'))) },
      },
      { Thing: schema },
    );

  test.each([
    ['renamed', { title: string }, { rename: { from: 'name', to: 'title' } }, object({ name: string })],
    [
      'nested',
      { owner: object({ id: integer }) },
      { rename: { from: 'owner_id', to: 'owner.id' } },
      object({ owner_id: integer }),
    ],
    ['added', { a: string, b: string }, { add: { field: 'b', default: 'x' } }, object({ a: string })],
    [
      'with other values',
      { state: { ...string, enum: ['open', 'shut'] } },
      { values: { field: 'state', map: { OPEN: 'open', SHUT: 'shut' } } },
      object({ state: { ...string, enum: ['OPEN', 'SHUT'] } }),
    ],
    [
      'converted',
      { at: { ...string, format: 'date-time' } },
      { convert: { field: 'at', from: 'unix', to: 'rfc3339' } },
      object({ at: { ...integer, description: expect.stringContaining('seconds since 1970') } }),
    ],
    [
      'scaled',
      { price: { ...integer, maximum: 1000 } },
      { scale: { field: 'price', by: 100 } },
      object({ price: { type: 'number', maximum: 10, multipleOf: 0.01 } }),
    ],
  ])('that was %s has its old form', async (_, fields, operation, expected) => {
    const { document, notes } = await derive(things(object(fields)), onThing([operation]));
    expect([document.components.schemas, notes]).toEqual([{ Thing: expected }, []]);
  });

  test('goes back through every later version, in a schema that holds itself', async () => {
    const rename = (since, from, to) => ({ since, resource: 'thing', ops: [{ rename: { from, to } }] });
    const { document } = await derive(things(object({ c: string, 'parts?': list(ref('Thing')) })), {
      ...onThing([]),
      steps: 2,
      changes: [rename('2.0.0', 'a', 'b'), rename('3.0.0', 'b', 'c')],
    });
    expect(document.components.schemas).toEqual({
      Thing: object({ a: string, 'parts?': list(ref('Thing')) }),
    });
  });

  test('has its old name in examples', async () => {
    const schema = object({ title: string }, { examples: [{ title: 'Bolt' }] });
    const { document } = await derive(things(schema), onThing([{ rename: { from: 'name', to: 'title' } }]));
    expect(document.components.schemas.Thing.examples).toEqual([{ name: 'Bolt' }]);
  });

  test('behind a hook keeps the later shape, and says so', async () => {
    const code = `${folder({ 'hook.mjs': 'export const response = () => {};' })}/hook.mjs`;
    const { document, notes } = await derive(things(object({ a: string })), onThing([{ code }]));
    expect(JSON.stringify(document)).toContain('x-versiongate-unknown');
    expect(notes).toEqual([expect.stringContaining('is not known')]);
  });

  test('keeps its new name in an error, where the change does not apply', async () => {
    const responses = { ...ok(ref('Thing')).responses, 409: { description: 'No', ...json(ref('Thing')) } };
    const { document, notes } = await derive(
      api({ 'GET /things': { responses } }, { Thing: object({ title: string }) }),
      onThing([{ rename: { from: 'name', to: 'title' } }]),
    );
    const fieldsFor = (status) => {
      const { $ref } = document.paths['/things'].get.responses[status].content['application/json'].schema;
      return document.components.schemas[$ref.split('/').at(-1)].required;
    };
    expect([fieldsFor(200), fieldsFor(409)]).toEqual([['name'], ['title']]);
    expect(notes).toEqual([expect.stringContaining('Error responses have schemas of their own')]);
  });
});

describe('an endpoint', () => {
  test('is at its old address, and is there only if the version had it', async () => {
    const newest = api({
      'GET /purchases/{id}': { parameters: [id], ...ok(string) },
      'GET /reports': ok(string),
    });
    const { document, notes } = await derive(newest, {
      changes: [
        { ops: [{ moved: { from: '/orders/*', to: '/purchases/*' } }] },
        { route: 'GET /reports', ops: [{ endpoint: 'added' }] },
        { route: 'GET /legacy', ops: [{ endpoint: 'removed' }] },
      ],
    });
    expect(Object.keys(document.paths)).toEqual(['/orders/{id}', '/legacy']);
    expect(notes).toEqual([expect.stringContaining('What this endpoint takes and gives is not known')]);
  });

  test('is under its own version prefix', async () => {
    const newest = api({ 'GET /a': ok(string) }, {}, { servers: [{ url: 'https://api.example.com/2.0.0' }] });
    const { document } = await derive(newest, { versions: { from: [{ path: '/:version' }] } });
    expect([document.info.version, document.servers]).toEqual([
      '1.0.0',
      [{ url: 'https://api.example.com/1.0.0' }],
    ]);
  });

  test('has its old parameters, status and body', async () => {
    const parameters = [
      { name: 'preview', in: 'query', schema: { type: 'boolean' } },
      { name: 'Idempotency-Key', in: 'header', schema: string },
    ];
    const ops = [
      { query: { rename: { from: 'dry', to: 'preview' } } },
      { header: { rename: { from: 'X-Key', to: 'Idempotency-Key' } } },
      { status: { from: 200, to: 204 } },
      { remove: { field: 'deleted', value: true } },
    ];
    const { document } = await derive(api({ 'DELETE /a': { parameters, ...gone } }), {
      changes: [{ route: 'DELETE /a', ops }],
    });
    const old = document.paths['/a'].delete;
    expect(old.parameters.map(({ name }) => name.toLowerCase())).toEqual(['dry', 'x-key']);
    expect(old.responses).toMatchObject({ 200: json({ properties: { deleted: { type: 'boolean' } } }) });
    expect(Object.keys(old.responses)).toEqual(['200']);
  });
});

test.each([true, 'on'])(
  'slips that the reader forgives are spelled right (required: %j)',
  async (required) => {
    const schema = { properties: { a: { type: 'int', required, minimum: '1' } } };
    const { document } = await derive(api({ 'GET /a': { responses: { 200: json(schema) } } }), {});
    expect(document.paths['/a'].get.responses[200]).toEqual({
      description: '',
      ...json({ properties: { a: { type: 'integer', minimum: 1 } }, required: ['a'] }),
    });
  },
);

test.each([
  [
    'a version that is not supported',
    [undefined, api({})],
    '9',
    /"9" is not a supported version.*1.0.0, 2.0.0/,
  ],
  ['a config without a document', [undefined, undefined], '1.0.0', /needs the OpenAPI document/],
])('%s is refused', async (_, documents, version, message) => {
  await expect(deriveDocument(await loadWith(documents, {}), version)).rejects.toThrow(message);
});

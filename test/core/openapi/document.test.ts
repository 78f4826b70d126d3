import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readDocument } from '../../../src/core/openapi/document.js';
import { folder } from '../../support/files.js';

const read = (text, others = {}) => readDocument(join(folder({ 'api.yaml': text, ...others }), 'api.yaml'));
const withSchema = (schema) =>
  `openapi: 3.0.3\npaths: {}\ncomponents:\n  schemas:\n    Widget: {}\n    A: ${schema}\n`;

test('a document in several files keeps the names of its schemas', async () => {
  const document = await read(
    'openapi: 3.0\ninfo: { version: 1.10 }\npaths:\n  /pets: { $ref: paths/pets.yaml }\ncomponents:\n  schemas:\n    Pet: { $ref: my%20pet.json }',
    {
      'paths/pets.yaml':
        'get:\n  responses:\n    200:\n      content:\n        application/json; charset=utf-8:\n          schema: { $ref: ../my pet.json }\n          example: { $ref: nowhere.yaml }',
      'my pet.json': '\uFEFF{"properties": {"owner": {"$ref": "owner.yaml"},}}',
      'owner.yaml': 'properties:\n  pet: { $ref: "api.yaml#/components/schemas/Pet" }',
    },
  );
  expect(document.version).toBe('1.10');
  const [pet] = document.schemaOf(
    document.endpoints[0].responses.get('200').content.get('application/json'),
  ).variants;
  const [owner] = pet.properties.get('owner').schema.variants;
  expect([pet.name, owner.name, owner.properties.get('pet').schema.variants[0].name]).toEqual([
    'Pet',
    'owner',
    'Pet',
  ]);
});

test.each([
  ['Swagger 2', 'swagger: "2.0"', 1, /Swagger 2.*swagger2openapi/s],
  ['another kind of file', 'upstreams: {}', 1, /not an OpenAPI document/],
  ['an empty file', '', 1, /not an OpenAPI document/],
  ['a later OpenAPI', 'openapi: 4.0.0', 1, /4.0.0 is not supported/],
  ['broken JSON', '{"openapi": "3.0.0",\n"paths": {"a" "b"}}', 2, /fix:/],
  ['a URL', withSchema('{ $ref: "https://example.com/a.yaml" }'), 6, /is a URL, and nothing is fetched/],
  [
    'a typo',
    withSchema('{ $ref: "#/components/schemas/Widgt" }'),
    6,
    /refers to nothing.*Did you mean "Widget"/s,
  ],
  ['a missing file', withSchema('{ $ref: gone.yaml }'), 6, /gone.yaml does not exist/],
  ['a circle', withSchema('{ $ref: "#/components/schemas/A" }'), 6, /leads back to itself/],
  ['a type', withSchema('{ type: text }'), 6, /"text" is not a type/],
  ['a bound', withSchema('{ maxLength: many }'), 6, /"many" is not a number/],
  ['no schema', withSchema('{ items: 5 }'), 6, /not a schema/],
  ['fields in a list', withSchema('{ properties: [{ a: {} }] }'), 6, /not a mapping/],
  ['branches in a mapping', withSchema('{ oneOf: { type: string } }'), 6, /not a list/],
  ['a flag', withSchema('{ nullable: maybe }'), 6, /"maybe" is not true or false/],
  [
    'a schema without content',
    'openapi: 3.0.0\npaths:\n  /a:\n    get:\n      responses: { 200: { schema: {} } }',
    5,
    /no media type/,
  ],
  [
    'a parameter',
    'openapi: 3.0.0\npaths:\n  /a:\n    get:\n      parameters: [{ in: body }]',
    5,
    /requestBody/,
  ],
])('%s is an error with a position', async (_, text, line, message) => {
  const error = await read(text).catch((thrown) => thrown);
  expect(error.message).toMatch(message);
  expect(error.problems).toMatchObject([{ file: expect.stringMatching(/api\.yaml$/), line }]);
});

test('a fault in another file is located there', async () => {
  await expect(read(withSchema('{ $ref: b.json }'), { 'b.json': '{\n"type": "text"}' })).rejects.toThrow(
    /b\.json:2:9/,
  );
});

test('nesting has a limit, but a chain of references has none', async () => {
  await expect(read(`${'['.repeat(100_000)}${']'.repeat(100_000)}`)).rejects.toThrow(
    /nested more than 200 deep/,
  );
  const link = (at) => [
    `S${at}`,
    { properties: { next: { $ref: `#/components/schemas/S${(at + 1) % 5000}` } } },
  ];
  const schemas = Object.fromEntries(Array.from({ length: 5000 }, (_, at) => link(at)));
  const document = await read(JSON.stringify({ openapi: '3.1.0', components: { schemas } }));
  expect(document.component('S4999').variants[0].properties.get('next').schema.variants[0].name).toBe('S0');
});

test('common slips are read as they were meant', async () => {
  const variant = async (schema) => (await read(withSchema(schema))).component('A').variants[0];
  expect(await variant('{ type: String, enum: [1, true], required: true }')).toMatchObject({
    values: ['1', 'true'],
  });
  expect(await variant('{ type: int, maximum: "5", minimum: 1.0 }')).toMatchObject({
    type: 'number',
    min: 1,
    max: 5,
  });
  expect(await variant('{ type: array, items: { type: string, maxItems: 3 } }')).toMatchObject({ max: 3 });
  expect(await variant('{ enum: a }')).toMatchObject({ values: ['a'] });
  const { properties } = await variant(
    '{ required: a, properties: { a: { type: string, x-nullable: yes }, b: { required: "true" }, c: {} } }',
  );
  expect([...properties.values()].map(({ isRequired }) => isRequired)).toEqual([true, true, false]);
  expect(properties.get('a').schema.variants.map(({ type }) => type)).toEqual(['string', 'null']);
});

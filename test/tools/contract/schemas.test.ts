import { describe, expect, test } from 'vitest';
import { api, brief, giving, integer, object, ref, string, taking, verifyPair } from './support.js';

const list = (items, more = {}) => ({ type: 'array', items, ...more });
const map = (values) => ({ type: 'object', additionalProperties: values });
const tagged = (tag, fields = {}) => object({ type: { const: tag }, ...fields });
const closed = { additionalProperties: false };

const request = async (older, newer, oldSchemas?, newSchemas = oldSchemas) =>
  brief(
    await verifyPair(
      api({ 'POST /a': taking(older) }, oldSchemas),
      api({ 'POST /a': taking(newer) }, newSchemas),
    ),
  );
const response = async (older, newer, oldSchemas?, newSchemas = oldSchemas) =>
  brief(
    await verifyPair(
      api({ 'GET /a': giving(older) }, oldSchemas),
      api({ 'GET /a': giving(newer) }, newSchemas),
    ),
  );

describe('narrowing breaks requests, and widening breaks responses', () => {
  test.each([
    ['a type', { type: ['string', 'integer'] }, string, 'type $'],
    ['fractions', { type: 'number' }, integer, 'type $'],
    ['null', { ...string, nullable: true }, string, 'null $'],
    ['an enum', { enum: ['a', 'b'] }, { enum: ['a'] }, 'enum $'],
    ['any string to an enum', string, { enum: ['string', 'a'] }, 'enum $'],
    ['a boolean to a constant', { type: 'boolean' }, { const: true }, 'enum $'],
    ['a minimum', integer, { ...integer, minimum: 0 }, 'bound $'],
    [
      'an exclusive maximum',
      { type: 'number', maximum: 5 },
      { type: 'number', exclusiveMaximum: 5 },
      'bound $',
    ],
    ['a step', { ...integer, multipleOf: 2 }, { ...integer, multipleOf: 4 }, 'bound $'],
    ['a length', { ...string, maxLength: 9 }, { ...string, maxLength: 8 }, 'bound $'],
    ['a pattern', string, { ...string, pattern: '^[a-z]+$' }, 'pattern $'],
    ['a format', string, { ...string, format: 'uuid' }, 'format $'],
    ['64 bits', { ...integer, format: 'int64' }, { ...integer, format: 'int32' }, 'format $'],
    ['a count of items', list(string), list(string, { maxItems: 2 }), 'bound $'],
    ['unique items', list(string), list(string, { uniqueItems: true }), 'bound $'],
    ['items', list({ type: 'number' }), list(integer), 'type *'],
    ['a map', map({ type: 'number' }), map(integer), 'type *'],
    ['a required field', object({ 'a?': string }), object({ a: string }), 'required a'],
    ['a closed object', object({ 'a?': string }, closed), object({}, closed), 'forbidden-field a'],
    ['a branch', { oneOf: [tagged('a'), tagged('b')] }, { oneOf: [tagged('a')] }, 'branch $'],
    [
      'a field of a branch',
      { oneOf: [tagged('a'), tagged('b', { n: { type: 'number' } })] },
      { oneOf: [tagged('b', { n: integer }), tagged('a')] },
      'type n',
    ],
    [
      'a member of allOf',
      object({ a: string }),
      { allOf: [object({ a: string }), object({ b: string })] },
      'required b',
    ],
    ['not', string, { ...string, not: { const: 'x' } }, 'undecided $'],
    [
      'anyOf to oneOf',
      { anyOf: [integer, { type: 'number' }] },
      { oneOf: [integer, { type: 'number' }] },
      'ambiguous-branch $',
    ],
  ])('%s', async (_, wide, narrow, expected) => {
    expect(await request(wide, narrow)).toEqual([`error ${expected} !`]);
    expect(await response(narrow, wide)).toEqual([`error ${expected} !`]);
    const reverse = [...(await request(narrow, wide)), ...(await response(wide, narrow))];
    expect(reverse.filter((each) => each.startsWith('error'))).toEqual([]);
  });
});

describe('a refactoring gives no finding, in either direction', () => {
  const schemas = {
    Id: object({ id: string }),
    Node: object({ 'children?': list(ref('Node')) }),
    Tree: object({ 'children?': list(object({ 'children?': list(ref('Tree')) })) }),
  };
  test.each([
    ['a reference', object({ id: string }), ref('Id')],
    ['allOf', object({ id: string, 'b?': string }), { allOf: [ref('Id'), { properties: { b: string } }] }],
    ['required apart', object({ a: string }), { allOf: [object({ 'a?': string }), { required: ['a'] }] }],
    ['nullable as a type', { ...string, nullable: true }, { type: ['string', 'null'] }],
    [
      'nullable as a branch',
      { allOf: [ref('Id')], nullable: true },
      { oneOf: [ref('Id'), { type: 'null' }] },
    ],
    [
      'nullable in allOf',
      { allOf: [ref('Id'), { nullable: true }] },
      { anyOf: [{ type: 'null' }, ref('Id')] },
    ],
    ['an enum as constants', { enum: ['a', 'b'] }, { oneOf: [{ const: 'b' }, { const: 'a' }] }],
    ['a range as an enum', { ...integer, minimum: 1, maximum: 3 }, { enum: [1, 2, 3] }],
    ['an exclusive bound', { ...integer, minimum: 0, exclusiveMinimum: true }, { ...integer, minimum: 1 }],
    ['a type left out', { properties: { a: string } }, object({ 'a?': string })],
    [
      'branches in another order',
      { oneOf: [tagged('a'), tagged('b')] },
      { anyOf: [tagged('b'), tagged('a')] },
    ],
    ['a tag as branches', object({ type: { enum: ['a', 'b'] } }), { oneOf: [tagged('a'), tagged('b')] }],
    ['recursion unrolled', ref('Node'), ref('Tree')],
    [
      'the same not',
      { ...string, not: { const: 'x' } },
      { not: { const: 'x', description: 'No.' }, ...string },
    ],
    ['digits in a pattern', { ...string, pattern: '^[0-9]+$' }, { ...string, pattern: '^\\d+$' }],
  ])('%s', async (_, one, other) => {
    for (const check of [request, response]) {
      expect([...(await check(one, other, schemas)), ...(await check(other, one, schemas))]).toEqual([]);
    }
  });
});

test('new optional fields, and new fields in a response, give no finding', async () => {
  expect(await request(object({ a: string }), object({ a: string, 'b?': integer }))).toEqual([]);
  expect(await response(object({ a: string }), object({ a: string, b: integer }))).toEqual([]);
});

test('an optional field that is gone, and a changed default, are warnings', async () => {
  expect(await request(object({ 'a?': string }), object({}))).toEqual(['warning removed-field a']);
  expect(await response(object({ 'a?': string }), object({}))).toEqual(['warning removed-field a']);
  const withDefault = (value) => object({ 'a?': { ...integer, default: value } });
  expect(await request(withDefault(1), withDefault(2))).toEqual(['warning default a']);
});

test('readOnly fields are not in requests, nor writeOnly fields in responses', async () => {
  const older = object({ secret: { ...string, writeOnly: true } });
  const newer = { allOf: [older, object({ 'id?': { ...string, readOnly: true } }), { required: ['id'] }] };
  expect(await request(older, newer)).toEqual([]);
  expect(await response(older, object({}))).toEqual([]);
});

test('what cannot be decided is a warning', async () => {
  const pattern = (text) => ({ ...string, pattern: text });
  expect(await request(pattern('^a+$'), pattern('^[ab]+$'))).toEqual(['warning pattern $']);
  const fields = { 'a?': string, 'b?': string };
  const dependent = object(fields, { dependentSchemas: { a: { properties: { c: string } } } });
  expect(await request(dependent, object(fields))).toEqual(['warning undecided $']);
});

test('x-extensible-enum is open', async () => {
  const open = (...values) => ({ ...string, 'x-extensible-enum': values });
  expect(await response(open('a'), open('a', 'b'))).toEqual([]);
});

test('a break in a recursive schema is reported once', async () => {
  const node = (id) => ({ Node: object({ id, 'children?': list(ref('Node')) }) });
  expect(await response(list(ref('Node')), list(ref('Node')), node(integer), node(string))).toEqual([
    'error type *.id !',
  ]);
});

describe('discriminators', () => {
  const pets = (mapping, more = {}) => ({
    Pet: object({ kind: string }, { discriminator: { propertyName: 'kind', mapping } }),
    Cat: { allOf: [ref('Pet'), object({ lives: integer })] },
    Dog: { allOf: [ref('Pet'), object({ 'tricks?': integer })] },
    ...more,
  });
  const mapping = { cat: '#/components/schemas/Cat', dog: 'Dog' };

  test('a schema stands for those that extend it', async () => {
    const changed = pets(mapping, { Cat: { allOf: [ref('Pet'), object({ lives: string })] } });
    expect(await response(ref('Pet'), ref('Pet'), pets(mapping))).toEqual([]);
    expect(await response(ref('Pet'), ref('Pet'), pets(mapping), changed)).toEqual(['error type lives !']);
  });

  test('a renamed tag is a break', async () => {
    const renamed = pets({ feline: 'Cat', dog: 'Dog' });
    expect(await request(ref('Pet'), ref('Pet'), pets(mapping), renamed)).toEqual(['error enum kind !']);
  });

  test('the tags of a mapping hold where the subtypes are named without their parent', async () => {
    const either = { oneOf: [ref('Cat'), ref('Dog')] };
    const renamed = pets({ feline: 'Cat', dog: 'Dog' });
    expect(await request(either, either, pets(mapping))).toEqual([]);
    expect(await request(either, either, pets(mapping), renamed)).toEqual(['error enum kind !']);
  });

  test('a subtype of a subtype counts', async () => {
    const withLion = (mane) => pets(undefined, { Lion: { allOf: [ref('Cat'), object({ mane })] } });
    expect(await request(ref('Pet'), ref('Pet'), withLion(string), withLion(integer))).toEqual([
      'error type mane !',
    ]);
  });

  test('listing the subtypes in oneOf changes nothing', async () => {
    const listed = pets(mapping);
    listed.Pet.oneOf = [ref('Cat'), ref('Dog')];
    expect(await request(ref('Pet'), ref('Pet'), pets(mapping), listed)).toEqual([]);
    expect(await response(ref('Pet'), ref('Pet'), pets(mapping), listed)).toEqual([]);
  });
});

test.each([
  [integer, { ...integer, format: 'uint8' }, ['warning format $']],
  [{ ...integer, minimum: 0, maximum: 255 }, { ...integer, format: 'uint8' }, []],
  [string, { ...string, pattern: '^.*$' }, ['error pattern $ !']],
])('%j against %j', async (older, newer, expected) => {
  expect(await request(older, newer)).toEqual(expected);
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { reviewChanges } from '../../../src/core/shape/review/review.js';
import { draftConfig } from '../../../src/tools/contract/draft/draft.js';
import { verifyConfig } from '../../../src/tools/contract/verify/config.js';
import { folder } from '../../support/files.js';
import { api, giving, integer, json, object, ref, string, taking } from './support.js';

const list = (items) => ({ type: 'array', items });
const oneOf = (...values) => ({ type: 'string', enum: values });
const said = (schema, description, more) => ({ ...schema, description, ...more });
const both = (schema) => ({ ...taking(schema), ...giving(schema) });
const number = { type: 'number' };

/** Drafts, saves and checks the config. What `verify` then finds must be on the draft's list. */
async function draft(older, newer, names = { from: '1.0.0', to: '2.0.0' }) {
  const directory = folder({ 'old.json': JSON.stringify(older), 'new.json': JSON.stringify(newer) });
  const { config, guesses } = await draftConfig(
    join(directory, 'old.json'),
    join(directory, 'new.json'),
    names,
  );
  const load = async (text) => {
    writeFileSync(join(directory, 'versiongate.yaml'), text);
    const { snapshot, warnings } = await loadSnapshot(join(directory, 'versiongate.yaml'), 'proxy', {
      review: reviewChanges,
    });
    expect(warnings.filter(({ code }) => code !== 'data-loss')).toEqual([]);
    return (await verifyConfig(snapshot))[0].findings.map(({ message }) => message);
  };
  const left = await load(config);
  for (const message of left) expect(config).toContain(message);
  return {
    config,
    parsed: parse(config),
    left,
    guesses: guesses.map(({ from, to, applied }) => `${from} ${applied ? '>' : '?'} ${to}`),
    leftWithDoubts: () => load(config.replace(/^ {2}# /gm, '  ')),
  };
}

const thing = (schema, schemas) => api({ 'PUT /things': both(ref('Thing')) }, { Thing: schema, ...schemas });
const draftFields = (before, after) => draft(thing(object(before)), thing(object(after)));

describe('fields', () => {
  test.each([
    ['another case', { first_name: string }, { firstName: string }, ['first_name > firstName']],
    ['an id', { ownerId: string }, { owner: object({ id: string }) }, ['ownerId > owner.id']],
    ['a prefix', { home_city: string }, { home: object({ city: string }) }, ['home_city > home.city']],
    [
      'a new parent for several',
      { id: string, city: string, zip: string },
      { id: string, address: object({ city: string, zip: string }) },
      ['city > address.city', 'zip > address.zip'],
    ],
    [
      'a lost parent',
      { meta: object({ etag: said(string, 'A hash of the content.') }) },
      { etag: said(string, 'A hash of all content.') },
      ['meta.etag > etag'],
    ],
    [
      'a move between objects that stay',
      { zip: said(string, 'The postal code.'), address: object({ city: string }) },
      { address: object({ city: string, zip: said(string, 'The postal code.') }) },
      ['zip > address.zip'],
    ],
    [
      'tags of a union in another case',
      {
        pay: {
          oneOf: [
            object({ type: oneOf('CARD'), pan: string }),
            object({ type: oneOf('BANK'), iban: string }),
          ],
        },
      },
      {
        pay: {
          oneOf: [
            object({ type: oneOf('bank'), iban: string }),
            object({ type: oneOf('card'), pan: string }),
          ],
        },
      },
      ['BANK > bank', 'CARD > card'],
    ],
    [
      'a description',
      { a: said(string, 'What the shop calls it.'), b: said(string, 'Where it was made.') },
      { origin: said(string, 'Where it was made.'), label: said(string, 'What the shop calls it.') },
      ['a > label', 'b > origin'],
    ],
    [
      'a deprecation notice',
      { nick: said(string, 'Use `alias` instead.', { deprecated: true }), alias: string },
      { alias: string },
      ['nick > alias'],
    ],
    ['a former name', { nick: string }, { alias: said(string, 'Formerly nick.') }, ['nick > alias']],
    [
      'a name that is reused',
      { target: object({ kind: string, name: string }) },
      { subject: object({ kind: string, name: string }), 'target?': object({ load: integer }) },
      ['target > subject'],
    ],
    [
      'values, inside a field that is renamed',
      { line_items: list(object({ unit_kind: oneOf('PER_HOUR', 'FLAT') })) },
      { lineItems: list(object({ unitKind: oneOf('perHour', 'flat') })) },
      [
        'line_items > lineItems',
        'line_items.*.unit_kind > lineItems.*.unitKind',
        'PER_HOUR > perHour',
        'FLAT > flat',
      ],
    ],
    [
      'a map',
      { by: { additionalProperties: object({ a_b: string }) } },
      { by: { additionalProperties: object({ aB: string }) } },
      ['by.*.a_b > by.*.aB'],
    ],
    ['a new required field with one value', {}, { kind: oneOf('thing') }, ['null > thing']],
    [
      'a new default',
      { 'size?': { ...integer, default: 10 } },
      { 'size?': { ...integer, default: 50 } },
      ['null > 10'],
    ],
  ])('are followed through %s', async (_, before, after, expected) => {
    const { guesses, left } = await draftFields(before, after);
    expect(guesses).toEqual(expected);
    expect(left).toEqual([]);
  });

  test.each([
    ['a plural', { tag: string }, { tags: list(string) }, 'tag > tags.0'],
    [
      'a time',
      { at: said(integer, 'In seconds since 1970.') },
      { at: { ...string, format: 'date-time' } },
      'unix > rfc3339',
    ],
    ['a type', { id: said(integer, 'The key.') }, { id: said(string, 'The key.') }, 'number > string'],
  ])('are converted for %s', async (_, before, after, expected) => {
    expect((await draftFields(before, after)).guesses).toEqual([expected]);
  });

  const address = ref('Address');
  test.each([
    ['only the type', { fax: string }, { email: string }],
    ['a similar name', { min_price: integer }, { max_price: integer }],
    [
      'a notice and another unit',
      { price: said(number, 'Deprecated: use price_cents.') },
      { price_cents: integer },
    ],
    ['lost fractions', { total_price: number }, { totalPrice: integer }],
    [
      'a unit in the description',
      { ttl: said(integer, 'In seconds.') },
      { ttl: said(integer, 'In milliseconds.') },
    ],
    [
      'two successors',
      { name: said(string, 'Deprecated. Use first and last.') },
      { first: string, last: string },
    ],
    ['a name alone in a new place', { email: string }, { billing: object({ email: string }) }],
    [
      'a description of the format',
      { expires: said(string, 'An ISO 8601 timestamp.') },
      { updated: said(string, 'An ISO 8601 timestamp.') },
    ],
    [
      'a letter at the start',
      { mode: oneOf('symmetric_encryption') },
      { mode: oneOf('asymmetric_encryption') },
    ],
    [
      'a move across',
      { sender: object({ iban: string }) },
      { payee: object({ iban: string, a: string, b: string }) },
    ],
    [
      'two places',
      { city: string },
      { billing: object({ city: string }), shipping: object({ city: string }) },
    ],
    [
      'other values',
      { mode: said(oneOf('a', 'b'), 'How it runs.') },
      { tier: said(oneOf('x', 'y'), 'How it runs.') },
    ],
    ['a short value', { level: oneOf('high', 'min') }, { level: oneOf('high', 'max') }],
    ['a sign', { sort: oneOf('name', 'date') }, { sort: oneOf('name', '-date') }],
    [
      'a wrapper around a number',
      { price: number },
      { price: object({ amount: integer, currency: string }) },
    ],
    ['a time of unknown unit', { at: integer }, { at: { ...string, format: 'date-time' } }],
    ['a string that becomes a number', { price: string }, { price: integer }],
    ["the description of a field's type", { billing: address }, { shipping: address }],
  ])('are only proposed on %s', async (_, before, after) => {
    const Address = object({ city: string, zip: string }, { description: 'A postal address.' });
    const { guesses, parsed, leftWithDoubts } = await draft(
      thing(object(before), { Address }),
      thing(object(after), { Address }),
    );
    expect(guesses).toEqual([expect.stringContaining(' ? ')]);
    expect(parsed.changes).toBeNull();
    await leftWithDoubts();
  });

  test('another unit in the name is proposed with its factor', async () => {
    const { guesses, parsed, leftWithDoubts } = await draftFields(
      { wait_seconds: number },
      { wait_ms: number },
    );
    expect([guesses, parsed.changes]).toEqual([['wait_seconds ? wait_ms', '1 ? 1000'], null]);
    expect(await leftWithDoubts()).toEqual([]);
  });

  test('a renamed field keeps its old default', async () => {
    const { guesses, left } = await draftFields(
      { 'per_page?': { ...integer, default: 20 } },
      { 'perPage?': { ...integer, default: 50 } },
    );
    expect([guesses, left]).toEqual([['per_page > perPage', 'null > 20'], []]);
  });

  test('a doubtful guess mends its finding once it is uncommented', async () => {
    const { left, leftWithDoubts } = await draftFields({ name: string }, { display_name: string });
    expect(left).not.toEqual([]);
    expect(await leftWithDoubts()).toEqual([]);
  });

  test('new ones are hidden only from a schema that forbids them', async () => {
    const closed = { additionalProperties: false };
    const after = { a: string, 'b?': string };
    expect((await draftFields({ a: string }, after)).parsed.changes).toBeUndefined();
    const { parsed, left } = await draft(thing(object({ a: string }, closed)), thing(object(after, closed)));
    expect(parsed.changes).toMatchObject([{ in: 'response', ops: [{ add: { field: 'b' } }] }]);
    expect(left).toEqual([]);
  });
});

describe('a change goes', () => {
  const [snake, camel] = [object({ a_b: string }), object({ aB: string })];
  const targets = ({ parsed }) =>
    parsed.changes.map(({ since, description, ops, ...rest }) => Object.values(rest).join(' '));

  test('to one schema, whatever its old name, through recursion and errors', async () => {
    const version = (name, key) =>
      api(
        {
          'PUT /a': both(ref(name)),
          'GET /b': { responses: { 200: json(list(ref(name))), 409: json(object({ other: ref(name) })) } },
        },
        { [name]: object({ [key]: string, 'parts?': list(ref(name)) }) },
      );
    const result = await draft(version('Old', 'a_b'), version('TreeNode', 'aB'));
    expect(result.parsed.resources).toEqual({ 'tree-node': { schema: 'TreeNode' } });
    expect([targets(result), result.left]).toEqual([['tree-node 2xx,4xx,5xx'], []]);
  });

  test('to the schema that others extend', async () => {
    const version = (Pet) =>
      api(
        { 'PUT /cats': both(ref('Cat')), 'PUT /dogs': both(ref('Dog')) },
        { Pet, Cat: { allOf: [ref('Pet')] }, Dog: { allOf: [ref('Pet'), object({ size: integer })] } },
      );
    const result = await draft(version(snake), version(camel));
    expect([targets(result), result.left]).toEqual([['pet'], []]);
  });

  test('further out, where one new schema replaces two that differ', async () => {
    const result = await draft(
      thing(object({ x: ref('X'), y: ref('Y') }), { X: snake, Y: camel }),
      thing(object({ x: ref('Y'), y: ref('Y') }), { Y: camel }),
    );
    expect(result.parsed.changes).toMatchObject([
      { resource: 'thing', ops: [{ rename: { from: 'x.a_b', to: 'x.aB' } }] },
    ]);
    expect(result.left).toEqual([]);
  });

  test('to each subtype, where the discriminator and its values are renamed', async () => {
    const version = (propertyName, spell) =>
      thing(
        {
          oneOf: [ref('Card'), ref('Bank')],
          discriminator: { propertyName, mapping: { [spell('card')]: 'Card', [spell('bank')]: 'Bank' } },
        },
        {
          Card: object({ [propertyName]: string, pan: string }),
          Bank: object({ [propertyName]: string, iban: string }),
        },
      );
    const result = await draft(
      version('pay_type', (tag) => tag.toUpperCase()),
      version('payType', (tag) => tag),
    );
    expect(result.left).toEqual([]);
  });

  test('to its own branch of a union', async () => {
    const version = (key) =>
      thing(
        { oneOf: [ref('Card'), ref('Bank')] },
        {
          Card: object({ type: oneOf('card'), [key]: string }),
          Bank: object({ type: oneOf('bank'), a_b: string }),
        },
      );
    const result = await draft(version('a_b'), version('aB'));
    expect([targets(result), result.left]).toEqual([['card'], []]);
  });

  test('nowhere, if it would also change a branch that has no name', async () => {
    const version = (key) =>
      thing({
        oneOf: [object({ type: oneOf('card'), [key]: string }), object({ type: oneOf('bank'), a_b: string })],
      });
    expect((await draft(version('a_b'), version('aB'))).guesses).toEqual(['a_b ? aB']);
  });

  test('to routes for inline bodies, and to one resource for many of them', async () => {
    const version = (body, paths) =>
      api(Object.fromEntries(paths.map((path) => [`POST ${path}`, taking(body)])));
    expect(targets(await draft(version(snake, ['/a']), version(camel, ['/a'])))).toEqual(['POST /a request']);
    const paths = ['/a', '/b/{id}', '/c'];
    const many = await draft(version(snake, paths), version(camel, paths));
    expect([targets(many), many.left]).toEqual([['endpoints request'], []]);
  });

  test.each([
    ['a list is wrapped', list(ref('Item')), object({ data: list(ref('Item')), 'next?': string })],
    ['a list is unwrapped', object({ data: list(ref('Item')) }), list(ref('Item'))],
    ['an object is wrapped', ref('Item'), object({ data: ref('Item') })],
    ['an object is unwrapped', object({ data: ref('Item') }), ref('Item')],
  ])('to both the envelope and its content, where %s', async (_, before, after) => {
    const version = (body, key) =>
      api(
        { 'GET /a': giving(body) },
        { Item: object({ id: string, size: integer, at: string, [key]: string }) },
      );
    const result = await draft(version(before, 'a_b'), version(after, 'aB'));
    expect([targets(result), result.left]).toEqual([['item', 'GET /a response'], []]);
  });
});

describe('endpoints', () => {
  const parameter = (place, name, schema, more) => ({ in: place, name, schema, ...more });

  test('are followed through a move, a status, parameters and headers', async () => {
    const older = api({
      'POST /orders/{order}': {
        operationId: 'place',
        parameters: [
          parameter('query', 'per_page', { ...integer, default: 10 }),
          parameter('query', 'sort', list(oneOf('ASC', 'DESC')), { explode: false }),
          parameter('query', 'filter', object({ 'min_size?': integer }), { style: 'deepObject' }),
          parameter('header', 'X-Key', string, { description: 'Makes a retry safe.' }),
        ],
        ...giving(object({ a_b: string })),
      },
    });
    const newer = api({
      'PUT /purchases/{id}': {
        operationId: 'place',
        parameters: [
          parameter('query', 'perPage', { ...integer, default: 10 }),
          parameter('query', 'sort', list(oneOf('asc', 'desc')), { explode: false }),
          parameter('query', 'filter', object({ 'minSize?': integer }), { style: 'deepObject' }),
          parameter('header', 'Idempotency-Key', string, { description: 'Makes a retry safe.' }),
        ],
        responses: { 201: json(object({ aB: string })) },
      },
    });
    const { guesses, left } = await draft(older, newer);
    expect(guesses).toEqual([
      'POST /orders/{order} > PUT /purchases/{order}',
      ...['a_b > aB', '200 > 201', 'per_page > perPage', 'ASC > asc', 'DESC > desc'],
      ...['filter[min_size] > filter[minSize]', 'x-key > idempotency-key'],
    ]);
    expect(left).toEqual([]);
  });

  test('that only look alike are proposed, and those that are gone are listed', async () => {
    const version = (path, more) => api({ [`GET ${path}`]: giving(ref('A')), ...more }, { A: string });
    const { guesses, left } = await draft(
      version('/drafts', { 'DELETE /b': giving(string) }),
      version('/archive'),
    );
    expect([guesses, left]).toEqual([
      ['GET /drafts ? GET /archive'],
      ['this endpoint is gone.', 'this endpoint is gone.'],
    ]);
  });

  test('a guess that no config may hold is commented out', async () => {
    const version = (name) =>
      api({
        'GET /a': {
          ...giving(string),
          parameters: [parameter('header', name, string, { description: 'The name of the site.' })],
        },
      });
    const { guesses, config } = await draft(version('Host'), version('X-Site'));
    expect(guesses).toEqual(['host ? x-site']);
    expect(config).toContain('but the gateway manages this header itself');
  });
});

describe('versions', () => {
  const version = (name, url = '/', parameters = []) =>
    api({ 'GET /a': { ...giving(string), parameters } }, {}, { info: { version: name }, servers: [{ url }] });
  const header = [{ in: 'header', name: 'Acme-Version', schema: string }];

  test.each([
    [
      'dates',
      version('2024-01-01'),
      version('2024-06-01', '/', header),
      {},
      'date acme-version 2024-01-01 2024-06-01',
    ],
    ['any names', version('beta'), version('stable'), {}, 'list X-API-Version beta stable'],
    ['the options', version('1'), version('1'), { from: '1.9', to: '1.10' }, 'semver X-API-Version 1.9 1.10'],
    ['the path', version('1.4.0', '/api/v1'), version('2.0.1', '/api/v2'), {}, 'semver /api/v{version} 1 2'],
    [
      'options that fit the path',
      version('1', '/v1'),
      version('2', '/v2'),
      { from: 'v1', to: 'v2' },
      'semver /{version} v1 v2',
    ],
    [
      'options that do not',
      version('1', '/v1'),
      version('2', '/v2'),
      { from: 'a', to: 'b' },
      'list X-API-Version a b',
    ],
    ['a prefix that is new', version('1'), version('2', '/v2'), {}, 'semver X-API-Version 1 2'],
  ])('are named by %s', async (_, older, newer, names, expected) => {
    const { parsed, left } = await draft(older, newer, names);
    const { scheme = 'semver', from, supported } = parsed.versions;
    expect([scheme, ...Object.values(from[0]), ...supported.map((each) => each.version)].join(' ')).toBe(
      expected,
    );
    expect(left).toEqual([]);
  });

  test.each([
    ['1', '1.0.0', /Both versions are called "1".*--from/],
    ['2', '1', /older document first/],
    [undefined, '1', /old.json has no info.version/],
    ['a b', 'c', /"a b" cannot be the name/],
  ])('%s and %s are refused', async (from, to, message) => {
    await expect(draft(version(from), version(to), {})).rejects.toThrow(message);
  });
});

test("a document's text stays text", async () => {
  const odd = [
    `\${HOME}`,
    `$\${a\${b}}`,
    'a\nlisten: 1',
    '\u001b[2J\u2028\u202e',
    '"\'\\ #: {*}',
    '__proto__',
    '1',
    'null',
    'é😀',
    '$',
  ];
  const version = (spell) =>
    api(
      { 'PUT /things': both({ $ref: `#/components/schemas/${encodeURIComponent(odd[2])}` }) },
      {
        [odd[2]]: object({
          ...Object.fromEntries(odd.map((text, at) => [`${text} ${spell('key')}${at}`, string])),
          kind: oneOf(...odd.map((text, at) => `${text}${spell('v')}${at}`)),
        }),
      },
    );
  const { config, parsed, left } = await draft(
    version((text) => text),
    version((text) => text.toUpperCase()),
  );
  expect(config).not.toMatch(/[^\n\P{C}]|\u2028/u);
  expect(Object.keys(parsed)).toEqual(['listen', 'admin', 'upstreams', 'versions', 'resources', 'changes']);
  expect(left).toEqual([]);

  const gone = (fields) => api({ 'GET /a': giving(object(fields)) });
  const directory = folder({
    'a.json': JSON.stringify(gone(Object.fromEntries(odd.map((text) => [text, string])))),
    'b.json': JSON.stringify(gone({})),
  });
  const listed = await draftConfig(join(directory, 'a.json'), join(directory, 'b.json'), { to: '2' });
  expect(listed.config).not.toMatch(/[^\n\P{C}]|\u2028/u);
  expect(Object.keys(parse(listed.config))).toEqual(['listen', 'admin', 'upstreams', 'versions']);
  expect(listed.config.match(/^# error/gm)).toHaveLength(odd.length);
});

test('a final slash that is gone is a move', async () => {
  const { guesses, left } = await draft(
    ...['/a/', '/a'].map((path) => api({ [`GET ${path}`]: giving(string) })),
  );
  expect([guesses, left]).toEqual([['GET /a/ > GET /a'], []]);
});

test('a version prefix is found beside an endpoint without one, and default is a success', async () => {
  const version = (number, key) => {
    const operation = { responses: { default: json(object({ [key]: string })) } };
    return api({
      [`GET /v${number}/a`]: operation,
      [`PUT /v${number}/a`]: operation,
      'GET /health': giving(string),
    });
  };
  const { parsed, left } = await draft(version(1, 'a_b'), version(2, 'aB'), {});
  expect([parsed.versions.from, left]).toEqual([[{ path: '/v{version}' }], []]);
});

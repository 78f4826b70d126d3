import { expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  api,
  empty,
  giving,
  having,
  integer,
  json,
  list,
  object,
  string,
  taking,
  verifyPair,
  verifyWith,
} from './support.js';

const query = (name, schema, more = {}) => ({ in: 'query', name, schema, required: true, ...more });
const body = (fields) => ({ ...taking(object(fields)), ...giving(object(fields)) });
const on = (operation, more) => api({ 'POST /a': operation }, {}, more);
const keyed = (scheme) =>
  on(empty, {
    security: [{ key: [] }],
    components: { securitySchemes: { key: { type: 'apiKey', ...scheme } } },
  });
const typed = (type) => ({
  requestBody: { content: { [type]: {} } },
  responses: { 200: { content: { [type]: {} } } },
});
const commas = (values) => having(query('q', list({ enum: values }), { explode: false }));
const filter = (name) => having(query('filter', object({ [name]: string }), { style: 'deepObject' }));

test.each([
  ['a rename', on(body({ name: string, size: integer })), on(body({ title: string, count: integer }))],
  [
    'renames by spelling',
    on(body({ first_name: string, last_name: string })),
    on(body({ lastName: string, firstName: string })),
  ],
  ['a wrapper', on(body({ author: string })), on(body({ author: object({ name: string, 'id?': integer }) }))],
  ['an envelope', on(giving(list(string))), on(giving(object({ data: list(string), total: integer })))],
  [
    'values',
    on(body({ a: { enum: ['in_stock', 'gone'] } })),
    on(body({ a: { enum: ['GONE', 'IN_STOCK'] } })),
  ],
  ['a time', on(body({ a: integer })), on(body({ a: { ...string, format: 'date-time' } }))],
  ['a default', on(taking(object({}))), on(taking(object({ a: { ...integer, default: 5 } })))],
  [
    'a successor',
    on(body({ a: { ...string, description: 'Deprecated: use `b`.' }, b: string })),
    on(body({ b: string, 'c?': string })),
  ],
  ['a status', on(giving(string)), on({ responses: { 201: json(string) } })],
  ['a media type', on(typed('application/json')), on(typed('application/vnd.acme+json'))],
  ['a credential', keyed({ in: 'query', name: 'apiKey' }), keyed({ in: 'header', name: 'X-Key' })],
  ['values in commas', on(commas(['a', 'b'])), on(commas(['A', 'B']))],
  ['a field of a deepObject', on(filter('a')), on(filter('b'))],
  ['a name with brackets', on(having(query('a[]', list(string)))), on(having(query('b[]', list(string))))],
])('following the first fix, until none is left, mends %s', async (_, older, newer) => {
  const ops = [];
  for (;;) {
    const { findings } = await verifyWith([older, newer], {
      changes: ops.length > 0 ? [{ route: 'POST /a', ops }] : [],
    });
    if (findings.length === 0) break;
    expect(ops.length, JSON.stringify({ ops, findings })).toBeLessThan(2);
    ops.push(parse(/`(.*?)`/.exec(findings[0].fix)[1]));
  }
  expect(ops).not.toEqual([]);
});

test('no rename is suggested where two fields are as likely', async () => {
  const { findings } = await verifyPair(
    on(giving(object({ a: string, b: string }))),
    on(giving(object({ c: string }))),
  );
  expect(findings.map(({ fix }) => fix.includes('rename'))).toEqual([false, false]);
});

test.each(['^\\d{16}$', '^(cus|acct)_[A-Za-z0-9]{14,}$', '^\\+?[1-9]\\d{1,14}$', '^[^/\\s]+/\\w+$'])(
  'an example has a string that matches %s',
  async (pattern) => {
    const id = { ...string, pattern, minLength: 6 };
    const { findings } = await verifyPair(
      on(taking(object({ id }))),
      on(taking(object({ id, more: integer }))),
    );
    expect(findings[0].example.sent.body.id).toMatch(new RegExp(pattern));
  },
);

test('a pattern that backtracks without end does not hold up the report', async () => {
  const id = { ...string, pattern: '^(a+)+b$', minLength: 40 };
  const { findings } = await verifyPair(
    on(taking(object({ id }))),
    on(taking(object({ id, more: integer }))),
  );
  expect(findings).toMatchObject([{ severity: 'error', field: 'more' }]);
});

test.each([
  [['a', 'b', 'c'], 'OLD: [OLD, c]'],
  [['a', 'c'], 'OLD: c'],
])('a new value of a response is mapped so that requests keep theirs: %j', async (values, map) => {
  const [older, newer] = [['a', 'b'], values].map((each) => on(giving(object({ state: { enum: each } }))));
  expect((await verifyPair(older, newer)).findings[0].fix).toContain(`map: { ${map} }`);
});

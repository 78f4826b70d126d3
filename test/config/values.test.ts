import { expect, test, vi } from 'vitest';
import { configFile } from '../support/files.js';
import { contextOf, problems } from './support.js';

test.each([
  ['${VG_SET}', 'set'],
  ['a-${VG_SET}-${VG_UNSET:-b:c}', 'a-set-b:c'],
  ['${VG_EMPTY:-fallback}', 'fallback'],
  ['x${VG_EMPTY}', 'x'],
  ['$${VG_SET}', '${VG_SET}'],
  ['$VG_SET', '$VG_SET'],
  ['${VG_YAML}', 'a: [${VG_SET}'],
  ['2.10', '2.10'],
  ['007', '007'],
])('%s reads as %s, in a file and in an object', async (written, value) => {
  vi.stubEnv('VG_SET', 'set').stubEnv('VG_EMPTY', '').stubEnv('VG_YAML', 'a: [${VG_SET}');
  expect((await contextOf(configFile(`metadata:\n  a:\n    default: ${written}`))).a).toBe(value);
  expect((await contextOf({ metadata: { a: { default: written } } })).a).toBe(value);
});

test('an unquoted variable can be a number or a boolean', async () => {
  const text = 'limits:\n  depth: ${VG_UNSET:-5}\nmetadata:\n  a:\n    required: ${VG_UNSET:-true}';
  expect((await contextOf(configFile(text))).code).toBe('missing-metadata');
});

test.each([
  'versions: { supported: [2.1, 2.10], default: 2.10 }',
  '{"versions": {"supported": [2.1, 2.10], "default": 2.10}}',
  '\ufeffflags:\r\nversions:\r\n  supported: [2.1, &new 2.10]\r\n  default: *new\r\n',
])('2.10 is not 2.1 in %j', async (text) => {
  expect((await contextOf(configFile(text))).apiVersion).toBe('2.10.0');
});

test('own keys beat merged ones, and earlier merges beat later', async () => {
  const text = `metadata:
  a: &a { type: number, default: 1 }
  b: &b { default: 2 }
  c: { <<: [*a, *b] }
  d: { <<: *a, default: 4 }`;
  expect(await contextOf(configFile(text))).toMatchObject({ c: 1, d: 4 });
});

const lookUp = (file) => `metadata:
  tenant: { from: [header: X-Tenant] }
  tier: { from: [table: { file: ${file}, key: tenant, column: tier }], default: none }`;

test.each([
  ['t.csv', 'tier,tenant\r\n"gold", 007\r\n\r\n'],
  ['t.json', '[{"tenant": "007", "tier": "gold"}, {"tenant": "other"}]'],
  ['t.json', '{"007": {"tier": "gold"}}'],
  ['t.yaml', '007: gold'],
  ['t.yml', '- { tenant: 007, tier: gold }'],
])('looks up in %s holding %j', async (file, content) => {
  const config = configFile(lookUp(file), { [file]: content });
  expect((await contextOf(config, { 'x-tenant': '007' })).tier).toBe('gold');
  for (const tenant of ['7', 'other', 'constructor']) {
    expect((await contextOf(config, { 'x-tenant': tenant })).tier).toBe('none');
  }
});

test.each([
  ['t.csv', undefined, /t\.csv does not exist/],
  ['t.csv', '', /t\.csv is empty .*"tenant,tier"/],
  ['t.csv', 'tenant,plan\na,b', /no column "tier" \| Its columns are: tenant, plan/],
  ['t.csv', 'tenant,tier\na,"b', /Mend the quotes/],
  ['t.csv', 'tenant,tier\na,b\na,c', /row 3: the key "a" appears twice/],
  ['t.json', '[{"tenant": "a", "plan": "b"}]', /no column "tier"/],
  ['t.json', '[\n{"tier": "b"}]', /t\.json:2: the row has no "tenant"/],
  ['t.json', '{"a": {"tier": {"b": 1}}}', /t\.json:1: the value is nested/],
  ['t.json', '{"a": ', /t\.json:1: /],
  ['t.yaml', 'a: b\na: c', /t\.yaml:2: this key appears twice/],
  ['t.yaml', 'words', /holds no table/],
])('refuses %s holding %j', async (file, content, expected) => {
  const found = await problems(lookUp(file), content === undefined ? {} : { [file]: content });
  expect(found).toEqual([expect.stringMatching(expected)]);
  expect(found[0]).toMatch(/^3:33 /);
});

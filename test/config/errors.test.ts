import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder } from '../support/files.js';
import { openGate } from '../support/hosts.js';
import { problems, rejection } from './support.js';

const API = 'upstreams:\n  api: http://127.0.0.1:4001\n';
const CHANGE = 'changes:\n  - { since: 2, description: d, route: /a, ops: [add: { field: a }] }';

test.each([
  ['an empty file', '', /^1:1 the config is empty .*versiongate init/],
  ['only comments', '# later\n', /the config is empty/],
  ['a list', '- a', /^1:1 the config is not a mapping/],
  ['a tab', 'log:\n\tlevel: info', /^2:1 .*Indent with spaces/],
  ['an open bracket', 'context:\n  key: [a', /^2:\d+ .*close every \[/],
  ['two documents', 'log: {}\n---\nlog: {}', /^2:1 a second YAML document/],
  ['a repeated key', 'listen: 1\nlisten: 2', /^2:1 this key appears twice/],
  ['an unknown anchor', 'log: *quiet', /^1:\d \*quiet refers to no earlier anchor/],
  ['a merge of text', 'log:\n  <<: quiet', /^2:7 only mappings can be merged/],
  ['__proto__', 'flags:\n  __proto__: {}', /^2:3 __proto__ cannot be a key/],
  ['an unknown key', 'colour: red', /^1:1 unknown key "colour" \| Use one of: .*listen/],
  ['a misspelt section', 'flag:\n  a: {}\nroutes: [{ match: /*, require: a }]', /^1:1 .*mean "flags"/],
  ['a misspelt required key', 'routes:\n  - mach: /*', /^2:5 unknown key "mach" \| Did you mean "match"/],
  ['a misspelt source', 'metadata:\n  a:\n    from: [heder: A]', /^3:12 .*Did you mean "header"/],
  ['an unknown source', 'metadata:\n  a:\n    from: [moon: A]', /^3:12 .*Use one of: header, query/],
  ['a missing key', 'routes:\n  - id: a', /^2:5 it is missing \| Add "match"/],
  ['a wrong type', 'routes: { a: b }', /^1:1 expected a list, found a mapping/],
  ['a number for a mapping', 'admin: 1.0', /^1:8 expected a mapping, found a number/],
  ['a wrong word', 'log: { level: warnn }', /^1:15 .*Did you mean "warn"/],
  ['too little', 'limits: { depth: 0 }', /^1:18 it is too small \| Use at least 1\./],
  ['too much', 'limits: { depth: 1001 }', /^1:18 it is too large \| Use at most 1000\./],
  ['a bad port', 'listen: localhost:99999', /^1:9 .*not an address \| Write host:port/],
  ['an unknown upstream', `${API}routes:\n  - { match: /*, upstream: apy }`, /^4:28 .*mean "api"/],
  ['an unknown flag', 'routes:\n  - { match: /*, require: a }', /^2:27 unknown flag "a" \| Define it/],
  ['an unknown attribute', 'context: { key: [tenant] }', /^1:18 unknown attribute "tenant"/],
  ['a broken upstream', 'upstreams: { a: nope }\nroutes: [{ match: /*, upstream: a }]', /^1:17 .*URL/],
  ['a split of 90', 'flags:\n  a:\n    default: { split: { true: 10, false: 80 } }', /^3:\d+ .*90.*100/],
  [
    'a sunset before its deprecation',
    'versions:\n  supported:\n    - { version: 1, deprecated: 2025-01-01, sunset: 2024-01-01 }',
    /^3:53 the sunset is before the deprecation/,
  ],
  ['a change at the oldest version', `versions: { supported: [2, 3] }\n${CHANGE}`, /^3:14 .*apply nowhere/],
  [
    'a change off every route',
    `versions: { supported: [1, 2] }\nroutes: [match: /b]\n${CHANGE}`,
    /^4:\d+ this change can apply nowhere/,
  ],
  ['no version', `versions: { supported: [] }\n${CHANGE}`, /^1:\d+ no version is listed/],
  ['no valid version', `versions: { supported: [one], default: one }\n${CHANGE}`, /^1:25 "one" is not a/],
  [
    'broken date versions',
    'versions: { scheme: date }\nflags: { a: { rules: [{ when: { apiVersion: 2024-01-01 }, serve: true }] } }',
    /^1:1 it is missing \| Add "supported"/,
  ],
  ['an unset variable', 'listen: ${VG_UNSET}', /^1:9 the environment variable VG_UNSET is not set/],
  ['a variable named like a method', 'listen: ${constructor}', /constructor is not set/],
  ['a default without its dash', 'environment: ${A:b}', /^1:14 .*Write \$\{NAME\} or/],
  ['nested variables', 'environment: ${A:-${B}}', /without nesting/],
  ['an open variable', 'environment: ${A', /not a reference/],
  ['JSON', '{\n\t"log": {\n\t\t"levl": "info"\n\t}\n}', /^3:3 unknown key "levl"/],
])('%s is one located error', async (_name, text, expected) => {
  expect(await problems(text)).toEqual([expect.stringMatching(expected)]);
});

test('schema and semantic errors come together, on the right lines after broken list entries', async () => {
  const error = await rejection(`${API}routes:
  - match: no-slash
  - { match: /a, upstream: gone, colour: red }
  - 7
  - { match: /b, require: beta }
limits: { body: lots }`);
  expect(error.problems.map(({ line, path }) => `${line} ${path}`)).toEqual([
    '4 routes[0].match',
    '5 routes[1].colour',
    '5 routes[1].upstream',
    '6 routes[2]',
    '7 routes[3].require',
    '8 limits.body',
  ]);
  expect(error.message).toMatch(/versiongate\.yaml:4:12: error: routes\[0\]\.match: .*\n {2}fix: Write it/);
});

test('a key that is wrong in one use of an anchor stays in the other', async () => {
  const text = 'routes:\n  - &route { match: /a }\nlog: *route';
  expect(await problems(text)).toEqual([expect.stringContaining('unknown key "match"')]);
});

test('aliases of aliases cannot exhaust the loader', async () => {
  const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`);
  const error = await rejection(`a0: &a0 x\n${levels.join('\n')}`);
  expect(error.message).toContain('aliases repeat more than');
});

test('a missing file and a directory are named', async () => {
  await expect(openGate(join(folder(), 'no.yaml'))).rejects.toThrow(/no\.yaml does not exist/);
  await expect(openGate(folder())).rejects.toThrow(/is a directory/);
});

test('errors in an object have a path, and the object is left alone', async () => {
  const config = { routes: [{ mach: '/*' }], log: { level: 1n } };
  const before = structuredClone(config);
  const error = await rejection(config);
  expect(error.problems.map(({ path }) => path).sort()).toEqual(['log.level', 'routes[0].mach']);
  expect(config).toEqual(before);
});

test('an object that contains itself is an error', async () => {
  const variations = {};
  Object.assign(variations, { a: variations, b: variations });
  expect((await rejection({ flags: { f: { variations } } })).message).toContain('contains itself');
});

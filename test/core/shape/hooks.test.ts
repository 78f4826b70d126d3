import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { HookError } from '../../../src/core/shape/hook-error.js';
import { configFile } from '../../support/files.js';
import { countingAllowance, reshape } from './support.js';

const config = (timeout = '5s', target = 'route: /x') => `
versions: { from: [header: V], supported: [1, 2] }
resources: { w: { where: { t: w } } }
changes:
  - { since: 2, description: d, ${target}, ops: [code: { file: ./hook.mjs, timeout: ${timeout} }] }`;

async function planOf(file) {
  return (await loadSnapshot(file, 'app')).snapshot.changes.endpoint('GET', ['x']).plan(0, 1, []);
}

async function down(plan, text) {
  return `${(await reshape(plan.response(200), text, { call: { status: 200 } })).bytes}`;
}

const withHook = (hook, ...options) =>
  planOf(configFile(config(...options), { 'hook.mjs': `export const response = ${hook};` }));

test.each([
  [
    '(v, call) => { v.s = call.status; }',
    '{"b":1.10,"2":"\\u00e9","o":[ 1 ]}',
    '{"b":1.10,"2":"\\u00e9","o":[ 1 ],"s":200}',
  ],
  ['async ({ a, ...rest }) => ({ ...rest, b: a })', '{"a":[ 1.0 ],"n":-0}', '{"n":-0,"b":[ 1.0 ]}'],
  [
    '(v) => ({ id: v.a, p: v.b })',
    '{"a":9007199263392129,"b":0.10000000000000000001}',
    '{"id":9007199263392129,"p":0.10000000000000000001}',
  ],
  ['(v) => v.reverse()', '[9007199254740992,9007199254740993]', '[9007199254740993,9007199254740992]'],
  [
    '(v) => { v.a = undefined; v.d = new Date(0); }',
    '{"a":1,"__proto__":{"x":1}}',
    '{"__proto__":{"x":1},"d":"1970-01-01T00:00:00.000Z"}',
  ],
  ['(v) => Object.keys(v)', '{"a":0,"999":1,"7":2}', '["7","999","a"]'],
  ['(v) => Object.values(v)', '{"4294967294":null,"1":2}', '[2,null]'],
  ['(v) => v.a.b', 'null', 'null'],
])('%s', async (hook, newer, older) => {
  expect(await down(await withHook(hook), newer)).toBe(older);
});

test('each object is passed once, after those inside it', async () => {
  const plan = await withHook(
    'async (v) => { await 0; v.n = (v.n ?? 0) + 1 + (v.in?.n ?? 0); }',
    '5s',
    'resource: w',
  );
  const list = (item) => `[${Array(300).fill(item)}]`;
  expect(await down(plan, list('{"t":"w","in":{"t":"w"}}'))).toBe(
    list('{"t":"w","in":{"t":"w","n":1},"n":2}'),
  );
});

test('a hook that copies its value changes no byte', async () => {
  const plan = await withHook('(v) => structuredClone(v)');
  await fc.assert(
    fc.asyncProperty(fc.json(), async (json) => {
      const text = `[ ${json}, 1.0, 1e400, 9007199263392129, {"a": 1, "a": 2} ]`;
      expect(await down(plan, text)).toBe(text);
    }),
    { seed: 9, numRuns: 100 },
  );
});

describe('a hook that is given a whole list', () => {
  const list = (item, count) => `[${Array(count).fill(item)}]`;

  test('is not called if the list would take more than limits.memory', async () => {
    const plan = await withHook('() => { throw new Error("called"); }');
    const allowance = countingAllowance();
    await expect(
      reshape(plan.response(200), list('{}', 100_000), { limits: { memory: 2 ** 23 }, allowance }),
    ).rejects.toMatchObject({ reason: 'too-large', message: expect.stringContaining('limits.memory') });
    expect(allowance.held).toBe(0);
  });

  test.each(['{}', '{"999":0}', '[[]]', '{"a":"text","b":1.5}'])(
    'of %s has the heap that it takes counted by then',
    async (item) => {
      const plan = await withHook('(v, call) => call.measure()');
      const allowance = countingAllowance();
      const text = list(item, 50_000);
      const before = process.memoryUsage().heapUsed;
      let uncounted;
      const measure = () => {
        uncounted = process.memoryUsage().heapUsed - before - allowance.held;
      };
      await reshape(plan.response(200), text, { allowance, call: { measure } });
      // The heap also holds garbage, as much as the young generation has room for.
      expect(uncounted).toBeLessThan(2 ** 25);
      expect(allowance.peak).toBeGreaterThan(50_000 * 100);
      expect(allowance.held).toBe(0);
    },
  );

  test('can edit many items, and the others keep their text', async () => {
    const plan = await withHook(
      '(v) => { for (const [n, item] of v.entries()) if (n % 2) item.n = n % 600; }',
    );
    const items = (edited) => Array.from({ length: 3000 }, (_, n) => (n % 2 && edited?.(n)) || '{ "a":1.0 }');
    expect(await down(plan, `[${items()}]`)).toBe(`[${items((n) => `{"a":1.0,"n":${n % 600}}`)}]`);
  });
});

test.each([
  ['() => { throw new Error("no"); }', '5s', 'threw'],
  ['async () => { throw null; }', '5s', 'threw'],
  ['() => { for (;;); }', '30ms', 'took longer than 30ms'],
  ['() => new Promise(() => {})', '30ms', 'took longer than 30ms'],
  ['() => ({ a: NaN })', '5s', 'gave NaN, which is not JSON'],
  ['() => new Map()', '5s', 'gave a Map, which is not JSON'],
  ['(v) => { v.v = v; }', '5s', 'gave a value that contains itself, which is not JSON'],
])('%s fails', async (hook, timeout, what) => {
  const error = await down(await withHook(hook, timeout), '{}').catch(({ cause }) => cause);
  expect(error).toBeInstanceOf(HookError);
  expect(error.message).toBe(`the response hook of ./hook.mjs ${what}`);
});

test.each([
  [{}, 'does not exist'],
  [{ 'hook.mjs': 'export const = ;' }, 'cannot be imported'],
  [{ 'hook.mjs': 'export default {};' }, 'exports neither'],
  [{ 'hook.mjs': 'export const request = 1;' }, 'is not a function'],
])('a bad file is a located error: %j', async (files, message) => {
  const { problems } = await planOf(configFile(config(), files)).catch((error) => error);
  expect(problems).toMatchObject([
    { line: 5, path: 'changes[0].ops[0].code', message: expect.stringContaining(message) },
  ]);
});

test('a file is imported again, and has another tag, only when its content changes', async () => {
  const counter = (start) => `let n = ${start}; export const response = () => [n++];`;
  const file = configFile(config(), { 'hook.mjs': counter(1) });
  const plans = [await planOf(file), await planOf(file)];
  writeFileSync(join(dirname(file), 'hook.mjs'), counter(7));
  plans.push(await planOf(file));
  expect(await Promise.all(plans.map((plan) => down(plan, '{}')))).toEqual(['[1]', '[2]', '[7]']);
  expect(plans.map(({ tag }) => tag === plans[0].tag)).toEqual([true, true, false]);
});

import { getHeapStatistics } from 'node:v8';
import { describe, expect, test } from 'vitest';
import { FORMATS } from '../../../src/core/shape/formats/table.js';
import { Meter } from '../../../src/core/shape/json/meter.js';
import { BYTES_PER_STEP, finish } from '../../../src/core/shape/json/work.js';
import { compile, countingAllowance, LIMITS, reshape, translator, withOps } from './support.js';

const SIZE = 300_000;

/** The allowance lags by up to a block of 256 KB, depending on the pauses. So every tape must be over two blocks. */
const KEYS = 34_000;

const list = (item) => `{"data":[${Array(Math.floor(SIZE / (item.length + 1))).fill(item)}]}`;
const BODIES = {
  'empty objects': list('{}'),
  'tiny objects': list('{"id":7}'),
  'deep objects': list(`${'{"a":'.repeat(100)}{"id":7}${'}'.repeat(100)}`),
  digits: list('0,1,2'),
  'many keys': `{"data":{${Array.from({ length: KEYS }, (_, n) => `"k${n}":{}`)}}}`,
};

const requestOf = (ops) => withOps(ops).plan.request;
const PROGRAMS = {
  add: requestOf('add: {field: data.*.n, default: 1}'),
  when: requestOf('{add: {field: data.*.n, default: 1}, when: {data.*.id: {absent: true}}}'),
  append: requestOf('add: {field: data.*.n, default: 1}, append: {field: data.*.l, value: 9}'),
  'values that merge': requestOf(
    'add: {field: data.*.n, default: 1}, values: {field: data.*, map: {0: 5, 1: 5}}',
  ),
  'a high position': requestOf('add: {field: data.*.n, default: 1}, remove: {field: data.30000, value: 0}'),
  where: translator(`
    resources: {item: {where: {id: 7}}}
    changes: [{since: 2, resource: item, ops: [rename: {from: id, to: key}]}]`).plan.request,
};

describe.each(Object.keys(PROGRAMS))('%s', (name) => {
  test.each(Object.keys(BODIES))('takes at most 8 times the size of %s, and gives it back', async (shape) => {
    const allowance = countingAllowance();
    const { bytes } = await reshape(PROGRAMS[name], BODIES[shape], { allowance });
    expect(allowance.peak).toBeGreaterThan(2 ** 18);
    expect(allowance.peak).toBeLessThan(8 * Math.max(BODIES[shape].length, bytes.length));
    expect(allowance.held).toBe(0);
  });
});

describe('a form of 1 MB', () => {
  const program = requestOf('rename: {from: e, to: f}, rename: {from: "*.b.c", to: "*.b.d"}');
  const keyOf = (n) => n.toString(36).toUpperCase();

  test.each([
    ['bare keys', 199_990, (n) => keyOf(n).padStart(4, '_')],
    ['two keys in turn', 199_990, (n) => (n % 2 ? 'e=yy' : 'g=yy')],
    ['appended items', 199_990, () => 'e[]='],
    ['numbered items out of order', 125_000, (n) => `e[${124_999 - n}]`],
    ['nested keys', 66_000, (n) => `${keyOf(n)}[b][c]=1234`],
    ['encoded keys', 140_000, (n) => `%FF${keyOf(n)}`],
  ])('with %s takes at most 8 times its size, and gives it back', async (_, count, pairOf) => {
    const text = `${Array.from({ length: count }, (_, n) => pairOf(n)).join('&')}&z[b][c]=1`;
    const allowance = countingAllowance();
    const { bytes } = await reshape(program, text, { format: 'form', allowance });
    expect(`${bytes}` === text.replaceAll('e', 'f').replaceAll('[c]', '[d]')).toBe(true);
    expect(allowance.peak).toBeGreaterThan(text.length);
    expect(text.length + allowance.peak).toBeLessThan(8 * text.length);
    expect(allowance.held).toBe(0);
  });
});

test('a hook on one group of a large form leaves the other groups closed, although they are edited', async () => {
  const rename = (from, to) => `{since: 2, route: /x, ops: [rename: {from: "*.b.${from}", to: "*.b.${to}"}]}`;
  const request = (card) => ({ ...card, n: 1 });
  const { set } = compile(
    `resources: {card: {where: {kind: card}}}
changes: [${rename('c', 'd')}, {since: 2, resource: card, ops: [code: hook]}, ${rename('d', 'e')}]`,
    new Map([['hook', { request, digest: '' }]]),
  );
  const pairs = Array.from({ length: 20_000 }, (_, n) => `K${n}[b][c]=1`).join('&');
  const allowance = countingAllowance();
  const { request: program } = set.endpoint('POST', ['x']).plan(0, 2, []);
  const { bytes } = await reshape(program, `${pairs}&z[kind]=card`, { format: 'form', allowance });
  expect(`${bytes}` === `${pairs.replaceAll('[c]', '[e]')}&z[kind]=card&z[n]=1`).toBe(true);
  expect(pairs.length + allowance.peak).toBeLessThan(8 * pairs.length);
});

test('hooks that follow each other each find their own items in a long list of a form', async () => {
  const hook = { request: (value) => (Array.isArray(value) ? undefined : { ...value, n: 1 }), digest: '' };
  const change = (resource) => `{since: 2, resource: ${resource}, ops: [code: {file: hook, timeout: 60s}]}`;
  const { set } = compile(
    `resources: {x: {where: {k: x}}, y: {where: {k: y}}, list: {at: [{route: /x, request: l}]}}
changes: [${['x', 'y', 'list'].map(change)}]`,
    new Map([['hook', hook]]),
  );
  const kinds = Array.from({ length: 4000 }, (_, n) => 'xyxz'[n % 4]);
  const text = (added) => kinds.map((k, n) => `l[${n}][k]=${k}${k === 'z' ? '' : added(n)}`).join('&');
  const { request } = set.endpoint('POST', ['x']).plan(0, 2, []);
  const { bytes } = await reshape(
    request,
    text(() => ''),
    { format: 'form' },
  );
  expect(`${bytes}` === text((n) => `&l[${n}][n]=1`)).toBe(true);
});

test.each([2 ** 21, 2 ** 22])(
  'a form of %i control characters, which are long as JSON, is edited',
  async (size) => {
    const form = (key) => `a[1]=${'\x01'.repeat(size - 20)}&b[${key}]=1&a[0]=2`;
    const { bytes } = await reshape(requestOf('rename: {from: b.c, to: b.d}'), form('c'), { format: 'form' });
    expect(`${bytes}` === form('d')).toBe(true);
  },
);

test('objects may take only half of the heap, whatever limits.memory allows', () => {
  const meter = new Meter(Number.POSITIVE_INFINITY);
  meter.addObjects(getHeapStatistics().heap_size_limit / 2);
  expect(() => meter.addObjects(2 ** 20)).toThrow('more than half of the heap');
});

test('items that a map merges are dropped from a long list, which can still be edited', async () => {
  const program = requestOf(`
    values: {field: data.*, map: {0: 5, 1: 5}}, append: {field: data, value: 9}, scale: {field: data.1, by: 10}`);
  const { bytes } = await reshape(program, BODIES.digits);
  const kept = JSON.parse(BODIES.digits).data.filter((digit) => digit !== 1);
  expect(JSON.parse(`${bytes}`).data).toEqual([...kept.map((digit) => digit || 5).with(1, 20), 9]);
});

test.each([4095, 4096, 4097, 9000])('a string of %i pieces becomes a list and back', async (count) => {
  const { up, down } = withOps('convert: {field: a, from: string, to: list, separator: "--"}');
  const pieces = Array.from({ length: count }, (_, n) => ['', 'é"', 'x'][(count - n - 1) % 3]);
  const text = JSON.stringify({ a: pieces.join('--') });
  expect(up(text)).toBe(JSON.stringify({ a: pieces }));
  expect(down(up(text))).toBe(text);
});

describe('the bound on output', () => {
  const padding = (length) => requestOf(`add: {field: "*.n", default: ${'x'.repeat(length)}}`);
  const limits = { body: 2 ** 18 };

  test('is 8 times limits.body, to the byte', async () => {
    const sent = (spaces) => `[{"a":"${' '.repeat(spaces)}"}${',{}'.repeat(2000)}]`;
    const spaces = 2 ** 21 - (await reshape(padding(1000), sent(0), { limits })).bytes.length;
    expect((await reshape(padding(1000), sent(spaces), { limits })).bytes.length).toBe(2 ** 21);
    await expect(reshape(padding(1000), sent(spaces + 1), { limits })).rejects.toMatchObject({
      reason: 'too-large',
      message: 'would grow past 2097152 bytes when it is reshaped',
    });
  });

  test.each([
    ['json', `[${Array(50_000).fill('{}')}]`],
    ['ndjson', '[{}]\n'.repeat(50_000)],
    ['form', Array.from({ length: 10_000 }, (_, n) => `${n}[a]=`).join('&')],
  ])('stops %s before it takes much memory', async (format, text) => {
    const allowance = countingAllowance();
    await expect(reshape(padding(1000), text, { format, limits, allowance })).rejects.toThrow(
      /would grow past/,
    );
    expect(allowance.peak).toBeLessThan(16 * 2 ** 20);
    expect(allowance.held).toBe(0);
  });
});

test.each([
  ['append: {field: data, value: 9}', BODIES.digits],
  ['values: {field: data.*, map: {0: 5, 1: 5}}', BODIES.digits],
  ['convert: {field: data, from: list, to: string, separator: ","}', BODIES.digits],
  ['convert: {field: data, from: string, to: list, separator: ","}', `{"data":"${'1,'.repeat(SIZE / 2)}"}`],
])('%s pauses while it goes through a long value', (operation, text) => {
  const pausesOf = (program) => {
    const options = { maxDepth: 9, largeSize: 8192, meter: new Meter(LIMITS.memory) };
    return [...program.run(finish(FORMATS.json.parse(Buffer.from(text), options)), {})].length;
  };
  const forWriting = pausesOf(requestOf('add: {field: n, default: 1}'));
  expect(pausesOf(requestOf(operation)) - forWriting).toBeGreaterThan(SIZE / BYTES_PER_STEP - 1);
});

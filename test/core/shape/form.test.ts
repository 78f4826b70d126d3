import fc from 'fast-check';
import qs from 'qs';
import { expect, test } from 'vitest';
import { runOn, translator, withOps } from './support.js';

function upgrade({ plan }, text) {
  return runOn(plan.request, Buffer.from(text, 'latin1'), { format: 'form', maxDepth: 20 }).bytes.toString(
    'latin1',
  );
}

const rename = (from, to) => `rename: {from: '${from}', to: '${to}'}`;

test.each([
  [rename('a', 'b'), 'x[k]=%7e+&a=%FF+1&flag&x[j]=%', 'x[k]=%7e+&b=%FF+1&flag&x[j]=%'],
  [rename('a.b', 'a.c'), 'a%5Bb%5D=1&a%5bz%5d=2', 'a%5Bc%5D=1&a%5bz%5d=2'],
  [rename('a', 'b.c'), 'a[]=1&x=0&a[]=2', 'b[c][]=1&x=0&b[c][]=2'],
  [rename('a', 'b'), 'a=1&a=2&a=3', 'b=1&b=2&b=3'],
  [rename('a', 'b'), 'a[999999999]=1', 'b[999999999]=1'],
  [
    rename('a', 'b'),
    '__proto__[x]=1&a[__proto__]=2&c[=3&d=1&d[e]=2',
    '__proto__[x]=1&b[__proto__]=2&c[=3&d=1&d[e]=2',
  ],
  [rename('l.*.a', 'l.*.b'), 'l[1][a]=1&l[0][a]=2&l[0][c]=3', 'l[1][b]=1&l[0][b]=2&l[0][c]=3'],
  [rename('l.*.a', 'l.*.b'), 'l[][a]=1&l[][c]=2&l[][a]=3', 'l[][b]=1&l[][c]=2&l[][b]=3'],
  [rename('t.*', 't.*.id'), 't[]=x&t[]=y', 't[0][id]=x&t[1][id]=y'],
  [rename('one', 'all.0'), 'all[]=y&one=x', 'all[]=x&all[]=y'],
  ['values: {field: a, map: {true: on, 1: one}}', '%61=true&z=1', '%61=on&z=1'],
  ['values: {field: a.*, map: {1: "x y"}}', 'a[]=2&z=1&a[]=1&a[]=3', 'a[]=2&z=1&a[]=x+y&a[]=3'],
  ['scale: {field: a, by: 100}, values: {field: a, map: {250: max}}', 'a=2.5', 'a=max'],
  ['convert: {field: a, from: boolean, to: number}', 'a=true', 'a=1'],
  ['convert: {field: a, from: unix, to: rfc3339}', 'a=0', 'a=1970-01-01T00%3A00%3A00Z'],
  ['convert: {field: a, from: unix, to: rfc3339}', 'a=', 'a='],
  ['convert: {field: a, from: string, to: list}', 'a=x', 'a[0]=x'],
  ['split: {from: n, to: [f, l], separator: " "}', 'x=1&n=Zo%C3%AB+B&y=2', 'x=1&f=Zo%C3%AB&l=B&y=2'],
  ['add: {field: a, default: {b: [1, null]}}', 'x=1', 'x=1&a[b][0]=1&a[b][1]='],
  ['add: {field: a, default: 1}', '', 'a=1'],
  ['remove: {field: a}', 'a[b]=1&x=1&a=2', 'x=1'],
])('%s upgrades %s', (op, older, newer) => {
  expect(upgrade(withOps(op), older)).toBe(newer);
});

test('where reads a number and a boolean from text', () => {
  const paid = translator(`{resources: {w: {where: {n: 250, on: true}}},
    changes: [{since: 2, resource: w, ops: [${rename('a', 'b')}]}]}`);
  expect(upgrade(paid, 'p[n]=250&p[on]=true&p[a]=1&a=2')).toBe('p[n]=250&p[on]=true&p[b]=1&a=2');
});

test('an unchanged form is the very buffer', () => {
  const bytes = Buffer.from('x=1&&y');
  expect(runOn(withOps(rename('a', 'b')).plan.request, bytes, { format: 'form' }).bytes).toBe(bytes);
});

test.each([`a${'[b]'.repeat(5000)}=1`, 'a[]=1&'.repeat(300_000)])(
  'a form past the limits is refused (%#)',
  (text) => {
    expect(() => upgrade(withOps(rename('a', 'b')), text)).toThrow(/deeper than 20|more than 200000/);
  },
);

test('a form is upgraded like the same JSON', () => {
  const key = fc.constantFrom('a', 'b', 'c d');
  const text = fc.constantFrom('1', 'x&y', 'é');
  const group = (value) => fc.dictionary(key, value, { minKeys: 1 });
  const value = fc.oneof(
    text,
    group(text),
    fc.array(fc.oneof(text, group(text)), { minLength: 1, maxLength: 3 }),
  );
  const ops = [
    rename('a', 'n.m'),
    rename('b.*.a', 'b.*.z'),
    rename('b', 'b.w'),
    'scale: {field: b.w.*, by: 2}',
  ];
  fc.assert(
    fc.property(
      group(value),
      fc.subarray(ops, { minLength: 1 }),
      fc.boolean(),
      (body, some, encodeValuesOnly) => {
        const change = withOps(some.join());
        const upgraded = upgrade(change, qs.stringify(body, { encodeValuesOnly }));
        expect(qs.parse(upgraded)).toEqual(JSON.parse(change.up(JSON.stringify(body))));
      },
    ),
    { seed: 8, numRuns: 300 },
  );
});

const pieces = (...texts) =>
  fc.array(fc.constantFrom(...texts), { maxLength: 4 }).map((each) => each.join(''));
const ODD_BYTES = [
  'a',
  '%61',
  '0',
  '+',
  '%',
  '%2',
  '%FF',
  '%C3',
  '%A9',
  '%E0%80',
  '%F0%9F%98%80',
  '"',
  '\x01',
];

test('pairs that no edit names keep their bytes and their order, however they are spelled', () => {
  const key = pieces(...ODD_BYTES, '\xff', '[', ']', '[]', '[0]', '[1]', '[a]', '%5B', '%5d');
  const pair = fc
    .tuple(fc.constantFrom('a', 'b'), key, pieces('=', ...ODD_BYTES))
    .map((parts) => parts.join(''));
  const change = withOps(rename('x', 'y'));
  fc.assert(
    fc.property(fc.array(pair), fc.nat(), (pairs, at) => {
      const form = (name) => pairs.toSpliced(at % (pairs.length + 1), 0, `${name}=1`).join('&');
      const { bytes } = runOn(change.plan.request, Buffer.from(form('x'), 'latin1'), { format: 'form' });
      expect(bytes.toString('latin1')).toBe(form('y'));
    }),
    { seed: 16, numRuns: 500 },
  );
});

test('a key is found by the name that URLSearchParams reads', () => {
  fc.assert(
    fc.property(pieces(...ODD_BYTES), (key) => {
      const [name] = new URLSearchParams(`k${key}=1`).keys();
      expect(
        upgrade(withOps([{ rename: { from: `[${JSON.stringify(name)}]`, to: 'z' } }]), `k${key}=1&b=2`),
      ).toBe('z=1&b=2');
    }),
    { seed: 17, numRuns: 200 },
  );
});

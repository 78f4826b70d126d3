import { describe, expect, test } from 'vitest';
import { VerbatimNumber } from '../../../src/config/verbatim-number.js';
import { withOps } from './support.js';

const rename = (from, to) => `rename: {from: '${from}', to: '${to}'}`;

describe('both ways', () => {
  test.each([
    [rename('a', 'b'), '{"x":0,"a":1,"y":2}', '{"x":0,"b":1,"y":2}'],
    [rename('a', 'b'), '{"a":null}', '{"b":null}'],
    [rename('a', 'b.c'), '{"x":0,"a":1,"y":2}', '{"x":0,"b":{"c":1},"y":2}'],
    [rename('b.c', 'b.d'), '{"b":{"c":1,"e":2}}', '{"b":{"d":1,"e":2}}'],
    [rename('p', 'p.amount'), '{"p":2.50,"y":2}', '{"p":{"amount":2.50},"y":2}'],
    [rename('p', 'p.amount'), '{"p":null}', '{"p":null}'],
    [rename('p', 'p.amount'), '{}', '{}'],
    [rename('$', 'data'), '[1, 2]', '{"data":[1, 2]}'],
    [rename('data', '$'), '{"data":{"a":1}}', '{"a":1}'],
    [rename('t.*', 't.*.id'), '{"t":["x",null]}', '{"t":[{"id":"x"},null]}'],
    [rename('l.*.a', 'l.*.b'), '{"l":[{"a":1},7,{}]}', '{"l":[{"b":1},7,{}]}'],
    [rename('m.*.a', 'm.*.b'), '{"m":{"k":{"a":1}}}', '{"m":{"k":{"b":1}}}'],
    [rename('one', 'all.0'), '{"one":"x"}', '{"all":["x"]}'],
    [rename('one', 'all.0'), '{"one":"x","all":["y"]}', '{"all":["x","y"]}'],
    [rename('n', 'items.0.n'), '{"n":1,"items":[{},{"n":2}]}', '{"items":[{"n":1},{"n":2}]}'],
    ['values: {field: t.*, map: {a: b, b: a}}', '{"t":["a","b","c",null]}', '{"t":["b","a","c",null]}'],
    ['values: {field: s, map: {1: one}}', '{"s":1}', '{"s":"one"}'],
    ['values: {field: s, map: {true: 1}}', '{"s":true}', '{"s":1}'],
    ['values: {field: s, map: [{from: "1", to: 1}]}', '{"s":"1"}', '{"s":1}'],
    ['add: {field: a, default: {b: [1]}}', '{}', '{"a":{"b":[1]}}'],
    ['remove: {field: a, value: null}', '{"a":null}', '{}'],
    ['remove: {field: a, copy: b}', '{"b":1,"a":1}', '{"b":1}'],
  ])('%s: %s and %s', (op, older, newer) => {
    const { up, down } = withOps(op);
    expect(up(older)).toBe(newer);
    expect(down(newer)).toBe(older);
  });

  test.each(['[]', 'null', '"x"', '[{"a":1,"b":1}]'])(
    '%s is left alone where an object is expected',
    (body) => {
      const ops = [
        rename('a', 'b'),
        rename('a', 'c.d'),
        'add: {field: e, default: 1}',
        'remove: {field: f, value: 1}',
      ];
      const { up, down } = withOps(ops.join(', '));
      expect([up(body), down(body)]).toEqual([body, body]);
    },
  );
});

test.each([
  [rename('a', 'b'), '{"b":2,"x":0,"a":1}', '{"x":0,"b":1}'],
  [rename('a', 'b'), '{"b":2}', '{"b":2}'],
  [rename('a', 'b.c'), '{"a":1,"b":null}', '{"b":{"c":1}}'],
  [rename('a', 'b.c'), '{"a":1,"b":5}', '{"a":1,"b":5}'],
  ['add: {field: a, default: 1}', '{"a":null}', '{"a":null}'],
  ['add: {field: a.b, default: 1}', '{}', '{}'],
  ['remove: {field: a, copy: b}', '{"a":1}', '{"b":1}'],
  ['remove: {field: a, copy: b}', '{"a":1,"b":2}', '{"b":2}'],
  ['values: {field: s, map: {1: one}}', '{"s":10.0e-1}', '{"s":"one"}'],
  ['values: {field: s, map: {a: b}, fallback: c}', '{"s":"z"}', '{"s":"z"}'],
  [`add: {field: a, default: {x: 1}}, ${rename('a.x', 'a.y')}`, '{}', '{"a":{"y":1}}'],
])('a request through %s: %s becomes %s', (ops, older, newer) => {
  const { up } = withOps(ops);
  expect([up(older), up(older)]).toEqual([newer, newer]);
});

test.each([
  [rename('a', 'b'), '{"a":"new","b":1}', '{"a":1}'],
  [rename('a.c', 'b'), '{"a":5,"b":1}', '{"a":5}'],
  [rename('a', 'b.c'), '{"b":{"c":1,"d":2}}', '{"a":1,"b":{"d":2}}'],
  [rename('p', 'p.amount'), '{"p":{"amount":1,"currency":"eur"}}', '{"p":1}'],
  [rename('p', 'p.amount'), '{"p":{"currency":"eur"}}', '{}'],
  [rename('p', 'p.amount'), '{"p":[1]}', '{"p":[1]}'],
  [rename('$', 'data'), '{"ok":true}', '{"ok":true}'],
  [`add: {field: all}, ${rename('one', 'all.0')}`, '{"all":["x","y"]}', '{"one":"x"}'],
  ['remove: {field: a, copy: b}', '{}', '{}'],
  ['values: {field: s, map: {a: c, b: c}}', '{"s":"\\u0063"}', '{"s":"a"}'],
  [
    'values: {field: "*", map: {a: b, 1: 1}, fallback: z}',
    '["b",1.0,"new",null,{}]',
    '["a",1.0,"z",null,{}]',
  ],
])('a response through %s: %s becomes %s', (ops, newer, older) => {
  expect(withOps(ops).down(newer)).toBe(older);
});

test('a default is never filled in on PATCH', () => {
  const { up } = withOps(`add: {field: c, default: 1}, ${rename('a', 'b')}`, { request: 'PATCH /x' });
  expect(up('{"a":0}')).toBe('{"b":0}');
});

test('numbers from the config keep their spelling if it is JSON', () => {
  const numbers = ['1.50', '9007199263392129', '007'].map((text) => new VerbatimNumber(text, Number(text)));
  expect(withOps([{ add: { field: 'n', default: numbers } }]).up('{}')).toBe(
    '{"n":[1.50,9007199263392129,7]}',
  );
});

test('large numbers that are one double are still two values', () => {
  const { up } = withOps([{ values: { field: '*', map: { '9007199254740993': 'x' } } }]);
  expect(up('[9007199254740992,9007199254740993]')).toBe('[9007199254740992,"x"]');
});

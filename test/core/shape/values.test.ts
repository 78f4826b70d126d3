import { expect, test } from 'vitest';
import { withOps } from './support.js';

test('several new values become one old, and a request gets the first', () => {
  const { up, down } = withOps('values: {field: "*", map: {other: [a, b]}, unique: false}');
  expect(down('["a","b","c"]')).toBe('["other","other","c"]');
  expect(up('["other","c"]')).toBe('["a","c"]');
});

test('the list form maps any JSON, whatever its key order and spelling', () => {
  const { up, down } = withOps(
    'values: {field: "*", map: [{from: null, to: []}, {from: 1, to: {a: [1], b: 2}}]}',
  );
  expect(up('[null,1,2]')).toBe('[[],{"a":[1],"b":2},2]');
  const others = '[0],{},{"a":[1]},{"a":[1,1],"b":2},{"a":[1],"b":2,"c":3}';
  expect(down(`[[ ],{"b":2.0,"a":[1]},${others}]`)).toBe(`[null,1,${others}]`);
});

test.each([
  ['["js","go","ts"]', '["both","go"]'],
  ['["both","js"]', '["both"]'],
  ['["go","go","js","js"]', '["go","go","both","both"]'],
  ['{"a":"js","b":"ts"}', '{"a":"both","b":"both"}'],
])('values that merge in %s give %s', (older, newer) => {
  expect(withOps('values: {field: "*", map: {js: both, ts: both}}').up(older)).toBe(newer);
});

test('values that merge going back become one too', () => {
  expect(withOps('values: {field: l.*, map: {x: [a, b]}}').down('{"l":["b","c","a"]}')).toBe(
    '{"l":["x","c"]}',
  );
});

test.each([
  ['{}', '{"l":["x"]}', '{}'],
  ['{"l":null}', '{"l":["x"]}', '{"l":["x"]}'],
  ['{"l":"a"}', '{"l":["a","x"]}', '{"l":["a","x"]}'],
  ['{"l":["a"]}', '{"l":["a","x"]}', '{"l":["a","x"]}'],
  ['{"l":["x", "a"]}', '{"l":["x", "a"]}', '{"l":["x", "a"]}'],
])('append on %s', (older, newer, onPatch) => {
  const { up, down } = withOps('append: {field: l, value: x}');
  expect([up(older), down(newer)]).toEqual([newer, newer]);
  const patch = (more) => withOps(`append: {field: l, value: x${more}}`, { request: 'PATCH /x' }).up(older);
  expect([patch(''), patch(', patch: true')]).toEqual([onPatch, newer]);
});

test('append refuses an object', () => {
  expect(() => withOps('append: {field: l, value: x}').up('{"l":{}}')).toThrow('the field l is not a list');
});

test('add with patch fills in on PATCH', () => {
  expect(withOps('add: {field: a, default: 1, patch: true}', { request: 'PATCH /x' }).up('{}')).toBe(
    '{"a":1}',
  );
});

test.each([
  ['{"p":{"b":1}}', '{"p":{"b":1,"a":1}}'],
  ['{"p":{"b":null}}', '{"p":{"b":null,"a":0}}'],
  ['{"p":{}}', '{"p":{"a":0}}'],
  ['{}', '{}'],
])('remove with copy and value restores %s as %s', (newer, older) => {
  expect(withOps('remove: {field: p.a, copy: p.b, value: 0}').down(newer)).toBe(older);
});

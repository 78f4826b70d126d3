import { expect, test } from 'vitest';
import { HeaderList } from '../../../src/http/headers.js';
import { withOps } from './support.js';

function upgrade(ops, query, headers = {}) {
  const head = { query, headers };
  withOps(ops).plan.head.upgrade(head);
  return head;
}

test.each([
  ['t=a&x=a', 't=b&x=a'],
  ['t=z%20+&t=a', 't=z%20+&t=b'],
  ['t[]=a&t[k]=a', 't[]=b&t[k]=a'],
  ['t=a,z&t=m', 't=b,z&t=n'],
])('query values map %s to %s, and back in a link', (older, newer) => {
  const ops = 'query: {values: {name: t, map: {a: b, m: [n, o]}, separator: ","}}';
  expect(upgrade(ops, older).query).toBe(newer);
  expect(withOps(ops).plan.head.queryBack(newer)).toBe(older);
});

test.each([
  ['t=a,z,b', 't=c,z'],
  ['t=a&t=b&t=z', 't=c&t=z'],
  ['t[0]=a&t[1]=b&t[2]=z', 't%5B0%5D=c&t%5B1%5D=z'],
])('query values that merge in %s give %s', (older, newer) => {
  expect(upgrade('query: {values: {name: t, map: {a: c, b: c}, separator: ","}}', older).query).toBe(newer);
});

test.each(['a', 'b'])('values beside a rename may name %s', (name) => {
  const ops = `query: {rename: {from: a, to: b}, values: {name: ${name}, map: {false: none}}}`;
  expect(upgrade(ops, 'a=false').query).toBe('b=none');
  expect(withOps(ops).plan.head.queryBack('b=none&page=2')).toBe('a=false&page=2');
});

test.each([
  ['', 'e[]=x'],
  ['e[]=a', 'e[]=a&e[]=x'],
  ['e[0]=a', 'e[0]=a&e[1]=x'],
  ['e[0]=x', 'e[0]=x'],
])('append on e[] turns "%s" into %s', (older, newer) => {
  expect(decodeURI(upgrade('query: {append: {"e[]": x}}', older).query)).toBe(newer);
});

test('when beside query tests the query, and beside header the headers', () => {
  const ops = `{query: {default: {limit: 9}}, when: {type: [1, 2], limit: {absent: true}}},
    {header: {default: {X-B: b}}, when: {X-A: {type: number}}}`;
  expect(upgrade(ops, 'type=2', { 'x-a': '7' })).toEqual({
    query: 'type=2&limit=9',
    headers: { 'x-a': '7', 'x-b': 'b' },
  });
  expect(upgrade(ops, 'type=3', { 'x-a': 'z' })).toEqual({ query: 'type=3', headers: { 'x-a': 'z' } });
});

test('header values map each member, keep its parameters, and map responses back', () => {
  const ops = ['Accept', 'Content-Type'].map((name) => ({
    header: { values: { name, map: { 'application/a': 'application/b' } } },
  }));
  expect(upgrade(ops, '', { accept: 'text/html, Application/A;q=0.9' }).headers).toEqual({
    accept: 'text/html, application/b;q=0.9',
  });
  const headers = new HeaderList();
  headers.set('Content-Type', 'application/b; charset=utf-8');
  withOps(ops).plan.head.downgrade({ status: 200, headers });
  expect(headers.lines).toEqual(['Content-Type', 'application/a; charset=utf-8']);
});

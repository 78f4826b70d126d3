import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Body } from '../../../src/core/shape/body.js';
import { FORMATS } from '../../../src/core/shape/formats/table.js';
import { HeaderList } from '../../../src/http/headers.js';
import { withOps } from './support.js';

const LIMITS = { body: 2 ** 20, memory: 2 ** 30, depth: 100 };
const partial = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });

test.each([
  [
    'rename with when',
    `{rename: {from: l.*.p, to: l.*.port.number}, when: {l.*.p: {type: number}}},
     {rename: {from: l.*.p, to: l.*.port.name}, when: {k: [1, 2], l.*.p: {type: string}}}`,
  ],
  ['scale with when', '{scale: {field: l.*.p, by: 8}, when: {l.*.q: {absent: true}, l.*.r: {absent: true}}}'],
  [
    'values with any JSON',
    '{values: {field: l.*.p, map: [{from: null, to: []}, {from: 1, to: {a: [1]}}]}, when: {k: 1}}',
  ],
  ['several new values', 'values: {field: l.*.p, map: {1: [one, uno], a: [b, c]}}'],
  ['add with patch', '{add: {field: l.*.n, default: 0, patch: true}, when: {k: 2}}'],
  ['append to a new list', 'add: {field: e}, append: {field: e, value: x}'],
])('down after up is the identity: %s', (_, ops) => {
  const { up, down } = withOps(ops, { request: 'PATCH /x' });
  const item = partial({ p: fc.constantFrom(1, 2.5, 'a', null, true), q: fc.constant(0) });
  const body = partial({ k: fc.constantFrom(1, 2, 3), l: fc.array(item, { maxLength: 4 }) });
  fc.assert(
    fc.property(body, (sent) => void expect(JSON.parse(down(up(JSON.stringify(sent))))).toEqual(sent)),
    { seed: 6, numRuns: 100 },
  );
});

test('append adds its value once, however often it runs', () => {
  const { up } = withOps('append: {field: l, value: {a: 1}}');
  const list = fc.array(fc.constantFrom(1, { a: 1 }, { a: 2 }, [1]), { maxLength: 4 });
  fc.assert(
    fc.property(list, (l) => {
      const once = up(JSON.stringify({ l }));
      expect(up(once)).toBe(once);
      expect(JSON.parse(once).l).toEqual(l.some(({ a }) => a === 1) ? l : [...l, { a: 1 }]);
    }),
    { seed: 7, numRuns: 100 },
  );
});

test('a query comes back from a link as it was sent', () => {
  const { head } =
    withOps(`query: {rename: {from: a, to: b}, values: {name: b, map: {x: y, y: x, z: [u, v]}, separator: ","}},
    {query: {rename: {from: c, to: a}}, when: {k: x}}`).plan;
  const value = fc.array(fc.constantFrom('x', 'y', 'z', 'w'), { minLength: 1, maxLength: 3 });
  const pairs = fc.array(fc.tuple(fc.constantFrom('a', 'a%5B%5D', 'c', 'k'), value), { maxLength: 4 });
  fc.assert(
    fc.property(pairs, (sent) => {
      const query = sent.map(([name, items]) => `${name}=${items}`).join('&');
      const request = { query, headers: {} };
      head.upgrade(request);
      expect(head.queryBack(request.query)).toBe(query);
    }),
    { seed: 8, numRuns: 200 },
  );
});

function reshape(program, transit, body) {
  const { bytes } = new Body(Buffer.from(JSON.stringify(body)), FORMATS.json, LIMITS).reshape(
    program,
    transit.attach({}),
  );
  transit.finish();
  return JSON.parse(bytes.toString());
}

test('text that moves from the body to a header comes back', () => {
  const { plan } = withOps('rename: {from: a.b, to: {header: X-B}}');
  const text = fc.string({ unit: 'grapheme' });
  fc.assert(
    fc.property(partial({ a: fc.record({ b: text }, { noNullPrototype: true }), c: text }), (sent) => {
      const request = { query: '', headers: {} };
      const newer = reshape(plan.request, plan.head.requestTransit(request), sent);
      const headers = new HeaderList();
      for (const [name, value] of Object.entries(request.headers)) headers.set(name, value);
      expect(newer.a).toBeUndefined();
      expect(reshape(plan.response(200), plan.head.responseTransit({ status: 200, headers }), newer)).toEqual(
        sent,
      );
      expect(headers.lines).toEqual([]);
    }),
    { seed: 9, numRuns: 100 },
  );
});

test('text, lists and objects survive a stay in the query', () => {
  const { plan } = withOps('rename: {from: a, to: {query: q}}, rename: {from: {query: q}, to: a}');
  const text = fc.string({ unit: 'grapheme', maxLength: 5 });
  const list = fc.array(text, { minLength: 2, maxLength: 30 });
  const object = fc.record({ x: text, y: list }, { noNullPrototype: true });
  fc.assert(
    fc.property(fc.oneof(text, list, object, fc.tuple(object)), (a) => {
      const request = { query: 'z=1', headers: {} };
      expect(reshape(plan.request, plan.head.requestTransit(request), { a })).toEqual({ a });
      expect(request.query).toBe('z=1');
    }),
    { seed: 10, numRuns: 100 },
  );
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { translator, withOps } from './support.js';

function expectBothWays(config, older, newer, options) {
  const { up, down } = translator(config, options);
  expect(down(newer)).toBe(older);
  expect(up(older)).toBe(newer);
}

const at = (...paths) =>
  JSON.stringify(paths.map((path) => ({ route: '/x', request: path, response: path })));
const NAME_CHANGE = '{since: 2, resource: w, ops: [rename: {from: name, to: title}]}';

test('an id that moves aside for a new one', () => {
  const { up, down } = translator(`
    resources: {w: {at: ${at('$')}}}
    changes:
      - {since: 3, resource: w, ops: [rename: {from: price, to: price.amount}]}
      - {since: 2, resource: w, ops: [rename: {from: id, to: legacy_id}, add: {field: id}]}`);
  expect(down('{"id":"u","legacy_id":7,"price":{"amount":250}}')).toBe('{"id":7,"price":250}');
  expect(down('{"id":"u"}')).toBe('{}');
  expect(up('{"id":7,"price":250}')).toBe('{"legacy_id":7,"price":{"amount":250}}');
});

test('an object found in several ways is changed once', () => {
  expectBothWays(
    `{resources: {w: {at: ${at('l.*', 'l.0', '*.*')}, where: {t: w}}},
      changes: [{since: 2, resource: w, ops: [rename: {from: p, to: p.v}]}]}`,
    '{"l":[{"t":"w","p":1},{"p":2}],"x":[[{"t":"\\u0077","p":3},{"p":4}]]}',
    '{"l":[{"t":"w","p":{"v":1}},{"p":{"v":2}}],"x":[[{"t":"\\u0077","p":{"v":3}},{"p":4}]]}',
  );
});

describe('resources are found in older shapes', () => {
  const wrapped = `{resources: {w: {at: ${at('data.*')}}},
    changes: [${NAME_CHANGE}, {since: 3, route: /x, ops: [rename: {from: $, to: data}]}]}`;

  test('in a list that was wrapped later', () => {
    expectBothWays(wrapped, '[{"name":1}]', '{"data":[{"title":1}]}');
  });

  test('when the upstream has not got to the wrapping', () => {
    expectBothWays(wrapped, '[{"name":1}]', '[{"title":1}]', { upstream: 1 });
  });

  test.each([`{at: ${at('$')}}`, '{where: {t: o}}'])('under a renamed field of %s', (order) => {
    expectBothWays(
      `{resources: {w: {at: ${at('item')}}, o: ${order}},
        changes: [${NAME_CHANGE}, {since: 3, resource: o, ops: [rename: {from: thing, to: item}]}]}`,
      '{"t":"o","thing":{"name":1}}',
      '{"t":"o","item":{"title":1}}',
    );
  });

  test('under a field that was renamed at two depths', () => {
    expectBothWays(
      `{resources: {w: {at: ${at('up.up.by')}}, o: {where: {t: o}}},
        changes: [${NAME_CHANGE}, {since: 3, resource: o, ops: [rename: {from: re, to: up}]}]}`,
      '{"t":"o","re":{"t":"o","re":{"by":{"name":1}}}}',
      '{"t":"o","up":{"t":"o","up":{"by":{"title":1}}}}',
    );
  });

  test.each(['p', '*'])('in a wrapper that `at` names both as p and as %s', (other) => {
    expectBothWays(
      `{resources: {w: {at: ${at('p.item')}}, page: {at: ${at('p', other)}}},
        changes: [${NAME_CHANGE}, {since: 3, resource: page, ops: [rename: {from: data, to: $}]}]}`,
      '{"p":{"data":{"item":{"name":1}}}}',
      '{"p":{"item":{"title":1}}}',
    );
  });

  test('under `*`, however many renames that could stand for', () => {
    const renames = Array.from({ length: 30 }, (_, n) => `rename: {from: old${n}, to: new${n}}`);
    expectBothWays(
      `{resources: {w: {at: ${at('*.*.*')}}, o: {where: {t: o}}},
        changes: [${NAME_CHANGE}, {since: 3, resource: o, ops: [${renames}]}]}`,
      '{"t":"o","old3":{"t":"o","old9":[{"name":1}]}}',
      '{"t":"o","new3":{"t":"o","new9":[{"title":1}]}}',
    );
  });

  test('inside themselves', () => {
    expectBothWays(
      `{resources: {w: {at: ${at('$', 'up', 'up.up')}}},
        changes: [${NAME_CHANGE}, {since: 3, resource: w, ops: [rename: {from: mum, to: up}]}]}`,
      '{"name":1,"mum":{"name":2,"mum":{"name":3}}}',
      '{"title":1,"up":{"title":2,"up":{"title":3}}}',
    );
  });

  test.each([
    ['resource: w', 'kind', 'type'],
    ['resource: every', 'kind', 'type'],
    ['route: /x', '"*.kind"', '"*.type"'],
  ])('by a mark that %s renamed and mapped', (target, from, to) => {
    expectBothWays(
      `{resources: {w: {where: {type: new}}, every: {at: ${at('*')}}},
        changes: [${NAME_CHANGE}, {since: 3, ${target},
          ops: [rename: {from: ${from}, to: ${to}}, values: {field: ${to}, map: {old: new}}]}]}`,
      '[{"kind":"old","name":1},{"name":2,"title":3}]',
      '[{"type":"new","title":1},{"name":2,"title":3}]',
    );
  });

  test('by a mark that a wider resource renamed', () => {
    expectBothWays(
      `{resources: {w: {where: {type: card}}, pay: {where: {object: pay}}},
        changes: [${NAME_CHANGE}, {since: 3, resource: pay, ops: [rename: {from: kind, to: type}]}]}`,
      '[{"object":"pay","kind":"card","name":1},{"kind":"card","name":2}]',
      '[{"object":"pay","type":"card","title":1},{"kind":"card","name":2}]',
    );
  });

  test('by a mark that was unwrapped with them', () => {
    expectBothWays(
      `{resources: {w: {where: {t: w}}}, changes: [
        {since: 2, resource: w, ops: [rename: {from: w.name, to: w.title}]},
        {since: 3, resource: w, ops: [rename: {from: w, to: $}]}]}`,
      '[{"w":{"t":"w","name":1}}]',
      '[{"t":"w","title":1}]',
    );
  });

  test.each([`{at: ${at('b')}}`, '{where: {t: w}}'])('in both places after a copy, with %s', (resource) => {
    const { up, down } = translator(`{resources: {w: ${resource}}, changes: [
      {since: 2, resource: w, ops: [rename: {from: p, to: p.v}]},
      {since: 3, route: /x, ops: [remove: {field: a, copy: b}]},
      {since: 3, resource: w, ops: [add: {field: n}]}]}`);
    expect(down('{"b":{"t":"w","n":0,"p":{"v":{"v":1}}}}')).toBe(
      '{"b":{"t":"w","p":{"v":1}},"a":{"t":"w","p":{"v":1}}}',
    );
    expect(up('{"a":{"t":"w","p":1}}')).toBe('{"b":{"t":"w","p":{"v":1}}}');
  });
});

describe('properties', () => {
  const key = fc.constantFrom('a', 'b', 'c');
  const path = fc.array(key, { minLength: 1, maxLength: 2 }).map((keys) => keys.join('.'));
  const twoPaths = fc.tuple(path, path).filter(([from, to]) => from !== to);
  const operation = fc.oneof(
    twoPaths.map(([from, to]) => ({ rename: { from, to } })),
    twoPaths.filter(([x, y]) => x[0] !== y[0]).map(([field, copy]) => ({ remove: { field, copy } })),
    path.map((field) => ({ add: { field, default: { a: 1 } } })),
    path.map((field) => ({ remove: { field, value: 2 } })),
    path.map((field) => ({ values: { field, map: { 1: 2, 2: 1 } } })),
    path.map((field) => ({ scale: { field, by: 3 } })),
    path.map((field) => ({ convert: { field, from: 'number', to: 'string' } })),
    path.map((field) => ({ convert: { field, from: 'number', to: 'list' } })),
    path.map((from) => ({ split: { from, to: ['x', 'y'], separator: '.' } })),
    path.map((to) => ({ join: { from: ['a.a', 'b'], to, separator: '-' } })),
  );
  const outcome = (translate) => {
    try {
      return translate();
    } catch (error) {
      if (error.kind !== 'value') throw error;
      return 'refused';
    }
  };
  const { object } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(1, 2, null),
      tie('object'),
      fc.array(tie('object'), { maxLength: 2 }),
    ),
    object: fc.record(
      { t: fc.constantFrom('w', 'o'), a: tie('value'), b: tie('value'), c: tie('value') },
      { requiredKeys: [] },
    ),
  }));
  const resources = { w: { where: { t: 'w' } }, o: { where: { t: 'o' } } };

  test('a chain equals its steps', () => {
    const step = fc.record({ resource: fc.constantFrom('w', 'w', 'o'), ops: fc.tuple(operation) });
    fc.assert(
      fc.property(fc.tuple(step, step, step), object, (steps, body) => {
        const changes = steps.map((each, index) => ({ since: index + 2, ...each }));
        const config = { versions: [1, 2, 3, 4], resources, changes };
        const singles = [0, 1, 2].map((caller) => translator(config, { caller, upstream: caller + 1 }));
        const text = JSON.stringify(body);
        const whole = translator(config);
        expect(outcome(() => whole.up(text))).toBe(
          outcome(() => singles.reduce((each, { up }) => up(each), text)),
        );
        expect(outcome(() => whole.down(text))).toBe(
          outcome(() => singles.reduceRight((each, { down }) => down(each), text)),
        );
      }),
      { seed: 3, numRuns: 300 },
    );
  });

  test('an old change finds what `at` names in the newest shape, whatever was renamed above it since', () => {
    const place = fc.array(fc.constantFrom('a', 'b', '*'), { minLength: 1, maxLength: 3 });
    const renames = fc.array(fc.tuple(fc.constantFrom('w', 'o'), fc.constantFrom('a', 'b', 'a.b')), {
      maxLength: 3,
    });
    const { tree } = fc.letrec((tie) => {
      const child = fc.oneof({ maxDepth: 3, depthIdentifier: 'tree' }, fc.constant({}), {
        arbitrary: tie('tree'),
        weight: 9,
      });
      return { tree: fc.record({ t: fc.constantFrom('w', 'o'), a: child, b: child }) };
    });
    const marks = (text) => text.split('"mark"').length;
    fc.assert(
      fc.property(place, renames, tree, (keys, later, body) => {
        const markedSince = (since) =>
          translator({
            versions: [1, 2, 3, 4],
            resources: { ...resources, found: { at: [{ route: '/x', response: keys.join('.') }] } },
            changes: [
              ...later.map(([resource, to], n) => ({
                since: 3,
                resource,
                ops: [{ rename: { from: `old${n}`, to } }],
              })),
              { since, resource: 'found', ops: [{ remove: { field: 'mark', value: 1 } }] },
            ],
          }).down(JSON.stringify(body));
        expect(marks(markedSince(2))).toBeGreaterThanOrEqual(marks(markedSince(4)));
      }),
      { seed: 6, numRuns: 300 },
    );
  });

  test('a long series of renames and drops equals its steps, also where keys collide', () => {
    const name = fc.constantFrom('a', 'b', 'c', 'd', 'bqrod', 'aakan');
    const rekey = fc
      .tuple(name, name)
      .map(([from, to]) => (from === to ? { add: { field: from } } : { rename: { from, to } }));
    const series = fc.array(rekey, { minLength: 4, maxLength: 7 });
    fc.assert(
      fc.property(series, fc.array(name, { maxLength: 4 }), (ops, names) => {
        const text = `{${names.map((each, index) => `"${each}":${index}`)}}`;
        const stepped = ops.reduceRight((each, op) => withOps([op]).down(each), text);
        expect(withOps(ops).down(text)).toBe(stepped);
      }),
      { seed: 5, numRuns: 150 },
    );
  });

  test('for reversible operations, down after up is the identity', () => {
    const ops = [
      { rename: { from: 'a', to: 'x.y' } },
      { rename: { from: 'b', to: 'b.z' } },
      { values: { field: 'c', map: { 1: 2, 2: 1 } } },
      { rename: { from: 't', to: 'type' } },
    ];
    const { up, down } = translator({
      resources: { w: { where: { type: 'w' } } },
      changes: [{ since: 2, resource: 'w', ops }],
    });
    fc.assert(
      fc.property(object, (body) => down(up(JSON.stringify(body))) === JSON.stringify(body)),
      { seed: 4, numRuns: 500 },
    );
  });
});

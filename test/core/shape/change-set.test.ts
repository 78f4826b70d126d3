import { describe, expect, test } from 'vitest';
import { changeSchema } from '../../../src/config/schema/changes.js';
import { compile, run, translator } from './support.js';

const OPS = 'ops: [rename: {from: a, to: b}]';

describe('plans', () => {
  const config = `
    resources: {w: {at: [{route: GET /w/:id, response: $}, {route: PUT /w/:id, request: $}]}}
    changes:
      - {flag: fresh, resource: w, ops: [rename: {from: c, to: d}]}
      - {since: 3, resource: w, ops: [rename: {from: b, to: c}]}
      - {since: 2, resource: w, ${OPS}}
      - {since: 2, resource: w, ops: [add: {field: z}]}
      - {since: 2, id: other, route: /other, in: request, ${OPS}}`;
  const { set } = compile(config);
  const get = set.endpoint('GET', ['w', '1']);

  test('changes are ordered and have unique ids', () => {
    expect(set.changes.map(({ id }) => id)).toEqual(['2:w', '2:w:2', 'other', '3:w', 'fresh:w']);
  });

  test('endpoints and plans are shared', () => {
    expect(set.endpoint('HEAD', ['w', '2'])).toBe(get);
    expect(get.plan(0, 2, [])).toBe(get.plan(0, 2, []));
  });

  test('there is no plan and no program where nothing applies', () => {
    expect(get.plan(2, 2, [])).toBeUndefined();
    expect(get.plan(0, 2, []).request).toBeUndefined();
    expect(set.endpoint('GET', ['w']).plan(0, 2, [])).toBeUndefined();
    expect(set.endpoint('GET', ['other']).plan(0, 2, []).response(200)).toBeUndefined();
  });

  test('flag changes are the newest, and need the newest upstream', () => {
    const request = 'GET /w/1';
    expect([get.flags, set.endpoint('GET', ['other']).flags]).toEqual([['fresh'], []]);
    expect(translator(config, { request, off: ['fresh'] }).down('{"d":1}')).toBe('{"a":1}');
    expect(translator(config, { request }).down('{"d":1}')).toBe('{"d":1}');
    expect(get.plan(1, 1, ['fresh'])).toBeUndefined();
  });

  test('flags work without versions', () => {
    const flagged = `{versions: [], changes: [{flag: f, route: /x, ${OPS}}]}`;
    expect(translator(flagged, { caller: -1, off: ['f'] }).up('{"a":1}')).toBe('{"b":1}');
  });

  test('a tag follows the content of the chain', () => {
    const tag = (text, ...plan) =>
      compile(text)
        .set.endpoint('PUT', ['w', '1'])
        .plan(...plan).tag;
    expect(tag(config, 0, 2, [])).toMatch(/^[0-9a-f]{8}$/);
    expect(tag(config, 0, 2, [])).toBe(get.plan(0, 2, []).tag);
    const edited = config.replace('field: z', 'field: y');
    const tags = [
      tag(config, 0, 2, []),
      tag(config, 1, 2, []),
      tag(config, 0, 2, ['fresh']),
      tag(edited, 0, 2, []),
    ];
    expect(new Set(tags).size).toBe(4);
  });

  test('statuses choose the responses', () => {
    const { down } = translator(`changes:
      - {since: 2, route: /x, ops: [add: {field: ok}]}
      - {since: 2, route: /x, statuses: [4xx], ops: [add: {field: bad}]}
      - {since: 2, route: /x, statuses: [201, 409], ops: [add: {field: some}]}`);
    const left = (status) => Object.keys(JSON.parse(down('{"ok":1,"bad":1,"some":1}', status))).join();
    expect([200, 201, 404, 409, 500].map(left)).toEqual(['bad,some', 'bad', 'ok,some', 'ok', 'ok,bad,some']);
  });
});

describe('endpoints with the same resource', () => {
  const config = `
    resources:
      w:
        at:
          - {route: GET /a, response: data.0}
          - {route: GET /b, response: data.0}
          - {route: GET /key, response: 'data["0"]'}
          - {route: GET /left-out, response: data.0}
          - {route: POST /sent, request: data.0}
      v: {at: [{route: GET /other, response: data.0}]}
    changes:
      - {since: 2, resource: w, except: [/left-out], ${OPS}}
      - {since: 2, resource: v, ops: [rename: {from: c, to: b}]}`;
  const { set } = compile(config);
  const planOf = (method, segment) => set.endpoint(method, [segment]).plan(0, 2, []);

  test('share their plans', () => {
    expect(planOf('GET', 'b')).toBeDefined();
    expect(planOf('GET', 'b')).toBe(planOf('GET', 'a'));
  });

  test.each([
    ['GET', 'a', 'a'],
    ['GET', 'key', 'b'],
    ['GET', 'left-out', 'b'],
    ['POST', 'sent', 'b'],
    ['GET', 'other', 'c'],
  ])('%s /%s keeps what is its own', (method, segment, key) => {
    expect(run(planOf(method, segment)?.response(200), '{"data":[{"b":1}]}')).toBe(`{"data":[{"${key}":1}]}`);
  });
});

describe('errors', () => {
  const errorsOf = (config) =>
    compile(config).findings.map(({ path, message }) => `${path.join('.')}: ${message}`);

  test.each([
    [`route: /x`, 'changes.0: nothing says when'],
    [`since: 2`, 'changes.0: nothing says what'],
    [`since: 2, flag: f, route: /x`, 'changes.0.flag: a change has both'],
    [`since: 2, resource: w, route: /x`, 'changes.0.route: a change has both'],
    [`since: 9, route: /x`, 'changes.0.since: unknown version'],
    [`since: 1, route: /x`, 'changes.0.since: this change can apply nowhere'],
    [`since: 2, resource: toString`, 'changes.0.resource: unknown resource'],
    [`since: 2, route: /y`, 'changes.0.route: this change can apply nowhere'],
    [`since: 2, route: /x, in: request, statuses: [404]`, 'changes.0.statuses: this change applies to no'],
  ])('%s', (change, error) => {
    const config = `{routes: [/x], resources: {w: {where: {t: w}}}, changes: [{${change}, ${OPS}}]}`;
    expect(errorsOf(config)).toEqual([expect.stringContaining(error)]);
  });

  test.each([
    ['rename: {from: a..b, to: b}', 'rename.from: "a..b" is not a path'],
    ['rename: {from: a, to: a}', 'rename: both paths are the same'],
    ['rename: {from: a.*.x, to: b.*.x}', 'rename: the paths differ before a *'],
    ['rename: {from: l.0, to: l.1}', 'rename: this would reorder a list'],
    ['add: {field: $}', 'add.field: "$" does not name a field'],
    ['add: {field: a, patch: true}', 'add.patch: there is no default to fill in'],
    [
      'values: {field: a, map: {b: c}, unique: false}',
      'values.unique: unique goes only with a field that ends in *',
    ],
    ['{add: {field: a}, when: {b.*.c: 1}}', 'when.b.*.c: the operation does not work on each item of this *'],
    ['remove: {field: a, copy: a.b}', 'remove: one of field and copy lies inside'],
    ['values: {field: a, map: {}}', 'values.map: the map is empty'],
    ['values: {field: a, map: [{from: 1, to: a}, {from: 1, to: b}]}', 'values.map: 1 is mapped twice'],
  ])('%s', (op, error) => {
    const config = `changes: [{since: 2, route: /x, ops: [${op}]}]`;
    expect(errorsOf(config)).toEqual([expect.stringContaining(`changes.0.ops.0.${error}`)]);
  });

  test('a mark that older shapes lack gets a warning', () => {
    const { findings } = compile(`{resources: {w: {where: {t: w}}}, changes: [
        {since: 2, resource: w, ${OPS}},
        {since: 3, resource: w, ops: [add: {field: t}]}]}`);
    expect(findings).toMatchObject([{ severity: 'warning', path: ['changes', 1, 'ops'] }]);
  });

  test('all are reported at once', () => {
    const config = `
      resources: {a: {}, b: {at: [route: /x]}, c: {where: {}}, d: {where: {"l.*": 1}}}
      changes: [{id: i, since: 2, resource: a, ${OPS}}, {id: i, since: 2, resource: b, ${OPS}}]`;
    expect(errorsOf(config).map((error) => error.split(':')[0])).toEqual([
      'resources.a',
      'resources.b.at.0',
      'resources.c.where',
      'resources.d.where.l.*',
      'changes.1.id',
    ]);
  });

  test.each([
    [{}, 'custom'],
    [{ add: { field: 'a' }, remove: { field: 'b' } }, 'custom'],
    [{ renam: {} }, 'unrecognized_keys'],
  ])('the operation %j gets one error', (op, code) => {
    const { error } = changeSchema.safeParse({ description: 'd', ops: [op] });
    expect(error.issues).toMatchObject([{ code, path: ['ops', 0] }]);
  });
});

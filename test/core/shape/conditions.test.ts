import { describe, expect, test } from 'vitest';
import { translator, withOps } from './support.js';

describe('when', () => {
  test.each([
    ['payment', ['"payment"'], ['"setup"', 'null', '["payment"]']],
    ['[1, null]', ['1.0', 'null'], ['"1"', '2']],
    ['{type: number}', ['1'], ['"1"', 'null']],
    ['{type: list}', ['[]'], ['{}']],
    ['{absent: false}', ['null', '{}'], []],
  ])('%s', (condition, fitting, others) => {
    const { up, down } = withOps(`{rename: {from: a, to: b}, when: {m.n: ${condition}}}`);
    const body = (value, key) => `{"m":{"n":${value}},"${key}":1}`;
    for (const value of fitting) {
      expect(up(body(value, 'a'))).toBe(body(value, 'b'));
      expect(down(body(value, 'b'))).toBe(body(value, 'a'));
    }
    for (const value of others) {
      expect(up(body(value, 'a'))).toBe(body(value, 'a'));
      expect(down(body(value, 'b'))).toBe(body(value, 'b'));
    }
    expect(up('{"a":1}')).toBe('{"a":1}');
  });

  test.each([
    ['add: {field: a, default: 1}', '', ',"a":1'],
    ['append: {field: a, value: 1}', '', ',"a":[1]'],
    ['remove: {field: a}', ',"a":1', ''],
    ['values: {field: a, map: {1: 2}}', ',"a":1', ',"a":2'],
    ['convert: {field: a, from: number, to: string}', ',"a":1', ',"a":"1"'],
    ['scale: {field: a, by: 10}', ',"a":1', ',"a":10'],
    ['split: {from: a, to: [b, c], separator: "-"}', ',"a":"x-y"', ',"b":"x","c":"y"'],
    ['join: {from: [b, c], to: a, separator: "-"}', ',"b":"x","c":"y"', ',"a":"x-y"'],
  ])('limits %s, also item by item', (operation, older, newer) => {
    const { up } = withOps(`{${operation}, when: {off: {absent: true}}}`);
    expect(up(`{"id":0${older}}`)).toBe(`{"id":0${newer}}`);
    expect(up(`{"off":0${older}}`)).toBe(`{"off":0${older}}`);

    const inItems = operation.replace(/\b[abc]\b/g, 'l.*.$&');
    const each = withOps(`{${inItems}, when: {on: true, l.*.off: {absent: true}}}`);
    const body = (on, first) => `{"on":${on},"l":[{"id":0${first}},{"off":0${older}}]}`;
    expect(each.up(body(true, older))).toBe(body(true, newer));
    expect(each.up(body(false, older))).toBe(body(false, older));
  });

  test('going back, a field that the operation moves is tested at its new place', () => {
    const { up, down } = withOps('{rename: {from: tags.*, to: tags.*.id}, when: {tags.*: {type: string}}}');
    expect(up('{"tags":["a",{"id":1}]}')).toBe('{"tags":[{"id":"a"},{"id":1}]}');
    expect(down('{"tags":[{"id":"a"},{"id":1}]}')).toBe('{"tags":["a",{"id":1}]}');
  });

  test('going back, a condition on a field that the operation overwrites is left out', () => {
    const { up, down } = withOps('{rename: {from: a, to: b}, when: {b: {absent: true}}}');
    expect(up('{"a":1,"b":2}')).toBe('{"a":1,"b":2}');
    expect(down('{"b":1}')).toBe('{"a":1}');
  });

  test('an older change finds its resource whether or not the operation ran', () => {
    const { up, down } = translator(`
      resources: {w: {at: [{route: /x, request: b, response: b}]}}
      changes:
        - {since: 2, resource: w, ops: [rename: {from: name, to: title}]}
        - {since: 3, route: /x, ops: [{rename: {from: a, to: b}, when: {k: 1}}]}`);
    expect(down('{"k":1,"b":{"title":1}}')).toBe('{"k":1,"a":{"name":1}}');
    expect(down('{"k":2,"b":{"title":1}}')).toBe('{"k":2,"b":{"name":1}}');
    expect(up('{"k":1,"a":{"name":1}}')).toBe('{"k":1,"b":{"title":1}}');
  });
});

describe('in', () => {
  test('limits a change to a resource, and older changes still find theirs in both bodies', () => {
    const { up, down } = translator(`
      resources:
        order: {at: [{route: /x, request: $, response: $}]}
        w: {at: [{route: /x, request: b, response: b}]}
      changes:
        - {since: 2, resource: w, ops: [rename: {from: name, to: title}]}
        - {since: 3, resource: order, in: response, ops: [rename: {from: a, to: b}]}`);
    expect(down('{"b":{"title":1}}')).toBe('{"a":{"name":1}}');
    expect(up('{"a":{"name":1},"b":{"name":2}}')).toBe('{"a":{"name":1},"b":{"title":2}}');
  });
});

describe('except', () => {
  const rename = 'since: 2, ops: [rename: {from: a, to: b}]';
  const moved = '{since: 3, ops: [moved: {from: /old/*, to: /w/*}]}';

  test.each([
    `changes: [{${rename}, route: /w/:id, except: [GET /w/stats]}]`,
    `changes: [{${rename}, route: /old/:id, except: [GET /old/stats]}, ${moved}]`,
    `{resources: {w: {at: [{route: /w/:id, response: $, except: [GET /w/stats]}]}}, changes: [{${rename}, resource: w}]}`,
    `{resources: {w: {where: {b: 1}}}, changes: [{${rename}, resource: w, except: [GET /w/stats]}]}`,
  ])('%s', (config) => {
    const down = (request) => translator(config, { request }).down('{"b":1}');
    expect(['GET /w/7', 'PUT /w/stats', 'GET /w/stats'].map(down)).toEqual(['{"a":1}', '{"a":1}', '{"b":1}']);
  });

  test('must take something, and leave something', () => {
    const config = (pattern) => `changes: [{${rename}, route: /w/:id, except: [${pattern}]}]`;
    expect(() => translator(config('/v/stats'))).toThrow('no request matches both /v/stats and /w/:id');
    expect(() => translator(config('/w/*'))).toThrow('/w/* leaves nothing of /w/:id');
  });
});

describe('statuses', () => {
  const config = (listed) => `
    versions: [1, 2, 3, 4]
    changes:
      - {since: 2, route: /x, statuses: [${listed}], ops: [rename: {from: a, to: b}]}
      - {since: 3, route: /x, ops: [status: {from: 400, to: 422}]}
      - {since: 4, route: /x, ops: [status: {from: 422, to: 409}]}`;

  test.each([400, 422, 409])('%i selects a response that later versions gave another status', (listed) => {
    expect(translator(config(listed)).down('{"b":1}', 409)).toBe('{"a":1}');
    expect(translator(config(listed)).down('{"b":1}', 404)).toBe('{"b":1}');
  });

  test('is read up to the version that the upstream speaks', () => {
    const { down } = translator(config(400), { upstream: 2 });
    expect([422, 409].map((status) => down('{"b":1}', status))).toEqual(['{"a":1}', '{"b":1}']);
  });
});

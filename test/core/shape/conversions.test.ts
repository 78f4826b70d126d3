import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compile, runOn, withOps } from './support.js';

const convert = (from, to, more = '') => `convert: {field: a, from: ${from}, to: ${to}${more}}`;
const scale = (by) => `scale: {field: a, by: ${by}}`;
const SPLIT = 'split: {from: a, to: [x, y], separator: " "}';
const WRAPPED = 'split: {from: a, to: [a.x, a.y], separator: " "}';
const a = (text) => `{"a":${text}}`;

test.each([
  [convert('string', 'number'), '"9007199263392129.10"', '9007199263392129.10'],
  [convert('string', 'boolean'), '"false"', 'false'],
  [convert('boolean', 'number'), 'true', '1'],
  [convert('string', 'list'), '"\\u00e9"', '["\\u00e9"]'],
  [convert('string', 'list', ', separator: ","'), '"x,y"', '["x","y"]'],
  [convert('string', 'list', ', separator: ","'), '""', '[]'],
  [convert('unix', 'rfc3339'), '1717200000', '"2024-06-01T00:00:00Z"'],
  [convert('unixMs', 'rfc3339'), '-1', '"1969-12-31T23:59:59.999Z"'],
  [convert('unix', 'unixMs'), '2', '2000'],
  [convert('unix', 'rfc3339'), 'null', 'null'],
  [scale(100), '19.99', '1999'],
  [scale(100), '"-0.07"', '"-7"'],
  [scale(0.001), '9007199263392129', '9007199263392.129'],
  [scale(100), '1e999999999', '1e1000000001'],
  [scale(100), '"unlimited"', '"unlimited"'],
  [WRAPPED, '"p q r"', '{"x":"p","y":"q r"}'],
  [WRAPPED, 'null', 'null'],
  ['split: {from: a, to: [a.0, a.1], separator: ","}', '"1,2"', '["1","2"]'],
])('%s turns %s into %s, and back', (op, older, newer) => {
  const { up, down } = withOps(op);
  expect([up(a(older)), down(a(newer))]).toEqual([a(newer), a(older)]);
  expect([up('{}'), down('{}')]).toEqual(['{}', '{}']);
});

test.each([
  ['{"k":0,"a":"p q","l":1}', '{"k":0,"x":"p","y":"q","l":1}'],
  [a('"p"'), '{"x":"p"}'],
  [a('"p "'), '{"x":"p","y":""}'],
  [a('null'), '{"x":null,"y":null}'],
])('split and join mirror each other on %s', (whole, parts) => {
  const [split, join] = [withOps(SPLIT), withOps('join: {from: [x, y], to: a, separator: " "}')];
  expect([split.up(whole), join.down(whole)]).toEqual([parts, parts]);
  expect([split.down(parts), join.up(parts)]).toEqual([whole, whole]);
});

test.each([
  [scale(3), '2', `0.${'6'.repeat(33)}7`],
  [scale(1024), '1', '0.0009765625'],
  [convert('unix', 'rfc3339'), '"2024-06-01t02:00:00.9+02:00"', '1717200000'],
  [convert('unix', 'rfc3339'), '"2016-12-31T23:59:60Z"', '1483228800'],
  [convert('unix', 'rfc3339'), '5', '5'],
  [convert('number', 'string'), '"007"', '7'],
  [convert('string', 'list'), '[]', 'null'],
  [convert('string', 'list'), '["x","y"]', '"x"'],
])('%s gives old callers %s as %s', (op, newer, older) => {
  expect(withOps(op).down(a(newer))).toBe(a(older));
});

test.each([
  [convert('string', 'number'), '"secret"'],
  [convert('string', 'number'), '{}'],
  [convert('string', 'boolean'), '"yes"'],
  [convert('rfc3339', 'unix'), '"2023-02-30T00:00:00Z"'],
  [convert('unix', 'rfc3339'), '1e999999999'],
  [convert('unix', 'rfc3339'), '1717200000000'],
  [scale(100), '9'.repeat(1001)],
  [SPLIT, '[]'],
])('%s refuses a value that it cannot convert (%#)', (op, value) => {
  expect(() => withOps(op).up(a(value))).toThrow(/^the field a (?!.*secret)/);
});

test.each([
  [convert('unix', 'unix'), 'convert'],
  [convert('unix', 'list'), 'convert'],
  [convert('string', 'number', ', separator: x'), 'convert.separator'],
  [scale(0), 'scale.by'],
  [scale('ten'), 'scale.by'],
  ['split: {from: l.*.a, to: [x, y], separator: x}', 'split.to'],
  ['join: {from: [x, x.y], to: a, separator: x}', 'join.from'],
])('%s is an error at %s', (op, where) => {
  const { findings } = compile(`changes: [{since: 2, route: /x, ops: [${op}]}]`);
  expect(findings.map(({ path }) => path.join('.'))).toEqual([`changes.0.ops.0.${where}`]);
});

test('a run gives only the changes whose resource was found', () => {
  const { set } = compile(`{resources: {w: {where: {t: w}}, o: {where: {t: o}}}, changes: [
    {id: w, since: 2, resource: w, ops: [add: {field: a}]}, {id: o, since: 2, resource: o, ops: [add: {field: a}]}]}`);
  const program = set.endpoint('GET', ['x']).plan(0, 2, []).response(200);
  const found = (text) => runOn(program, Buffer.from(text)).changes.map(({ id }) => id);
  expect(['{}', '{"t":"o"}', '[{"t":"o"},{"t":"w"}]'].map(found)).toEqual([[], ['o'], ['w', 'o']]);
});

describe('properties', () => {
  const decimal = fc
    .tuple(fc.bigInt(-(10n ** 25n), 10n ** 25n), fc.stringMatching(/^(\.\d{0,12}[1-9])?$/))
    .map((parts) => parts.join(''));
  const string = fc
    .string({ unit: fc.constantFrom('a', ' ', '"', 'é', ',') })
    .map((text) => JSON.stringify(text));
  const cases = [
    ...[100, 0.001, 60, 2.54].map((by) => [scale(by), decimal]),
    [convert('number', 'string'), decimal],
    [convert('boolean', 'string'), fc.boolean()],
    [convert('boolean', 'number'), fc.boolean()],
    [convert('string', 'list'), string],
    [convert('string', 'list', ', separator: ","'), string],
    [convert('unix', 'rfc3339'), fc.integer()],
    [convert('unix', 'unixMs'), fc.integer()],
    [convert('unixMs', 'rfc3339'), fc.integer({ min: -6e13, max: 2e14 })],
    [SPLIT, string],
    [WRAPPED, string],
    ['rename: {from: a, to: b.c}', decimal],
    ['values: {field: a, map: {1: 2, 2: 1}}', fc.nat(3)],
  ];
  const bystander = fc.oneof(
    fc.constantFrom('1.10', '-0', '1E+2', '9007199263392129', '"\\u00e9\\/"', '[ ]', '{ "a" : 1, "a": 2 }'),
    fc.jsonValue().map((value) => JSON.stringify(value, null, 1)),
  );

  test.each(cases)('down after up is the identity, and other values keep their text: %s', (op, values) => {
    const { up, down } = withOps(op);
    fc.assert(
      fc.property(fc.option(values), bystander, (value, other) => {
        const older = `{"k":${other},"a":${value},"l":${other}}`;
        const newer = up(older);
        expect(newer.startsWith(`{"k":${other},`) && newer.endsWith(`,"l":${other}}`)).toBe(true);
        expect(down(newer)).toBe(older);
      }),
      { seed: 7, numRuns: 200 },
    );
  });
});

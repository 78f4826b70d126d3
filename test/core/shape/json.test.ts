import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { JsonError, parseJson } from '../../../src/core/shape/json/document.js';
import { hashText } from '../../../src/core/shape/json/key.js';
import { finish } from '../../../src/core/shape/json/work.js';
import { parsePath } from '../../../src/core/shape/path.js';
import { readText } from '../../../src/core/shape/read.js';
import { runOn, translator, withOps } from './support.js';

function verdict(parse) {
  try {
    parse();
    return 'accepted';
  } catch (error) {
    return error instanceof SyntaxError || error.kind === 'syntax' ? 'rejected' : error;
  }
}

function agreesWithNative(bytes) {
  expect(verdict(() => parseJson(bytes, 200))).toBe(verdict(() => JSON.parse(bytes.toString())));
}

describe('the grammar', () => {
  const pieces = [
    ...'{}[]:,"\\ \t\n\r\f\0-+.01eEu/é\u00a0',
    '"a"',
    '"a":',
    'true',
    'null',
    'fals',
    '\\u00e9',
  ];

  test('any run of pieces is judged as JSON.parse judges it', () => {
    const text = fc.array(fc.constantFrom(...pieces), { maxLength: 7 }).map((each) => each.join(''));
    fc.assert(
      fc.property(text, (each) => agreesWithNative(Buffer.from(each))),
      { seed: 1, numRuns: 5000 },
    );
  });

  test('so is valid JSON, whole and with one byte replaced or cut', () => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from(pieces.join(''))));
    fc.assert(
      fc.property(fc.jsonValue(), fc.nat(2), fc.nat(), byte, (value, indent, position, replacement) => {
        const bytes = Buffer.from(JSON.stringify(value, null, indent));
        agreesWithNative(bytes);
        agreesWithNative(bytes.subarray(0, position % bytes.length));
        bytes[position % bytes.length] = replacement;
        agreesWithNative(bytes);
      }),
      { seed: 2, numRuns: 2000 },
    );
  });

  test.each(['', '[1,]', '{"a":1,}', '[}', '01', '1.', '-', '1e', '"\\x"', '"\\u12g4"', '{1:1}', '1 1'])(
    'rejects %j',
    (text) => expect(() => parseJson(Buffer.from(text), 9)).toThrow(JsonError),
  );

  test('skips a byte order mark', () => {
    expect(withOps('rename: {from: a, to: b}').up('\ufeff{"a":1}')).toBe('{"b":1}');
  });

  test('counts depth exactly', () => {
    expect(parseJson(Buffer.from('[{"a":[]},[[]]]'), 3).toBytes()).toHaveLength(15);
    expect(() => parseJson(Buffer.from('[{"a":[]}]'), 2)).toThrow(expect.objectContaining({ kind: 'depth' }));
  });
});

describe('exactness', () => {
  const { up, down, plan } = withOps('rename: {from: a, to: b}');

  test('untouched and moved values keep their text and their order', () => {
    const rest = '"id":9007199263392129,"p":1.10,"s":"\\u00e9\\/","l":[ ],"o":{ },"n":null}';
    expect(up(`{"a":1.0E+2,${rest}`)).toBe(`{"b":1.0E+2,${rest}`);
  });

  test('a body in which nothing changed is the same Buffer', () => {
    const bytes = Buffer.from(' { "c" : 1, "c": 2 } ');
    expect(runOn(plan.request, bytes).bytes).toBe(bytes);
  });

  test('documents do not disturb each other', () => {
    const documents = Array.from({ length: 5000 }, (_, n) => parseJson(Buffer.from(`{"n":[${n}],"a":0}`), 9));
    expect(documents.map((each) => `${finish(plan.request.run(each, {})).bytes}`)).toEqual(
      documents.map((_, n) => `{"n":[${n}],"b":0}`),
    );
  });

  test('escaped keys match, and keys with equal hashes do not', () => {
    expect(up('{"\\u0061":1}')).toBe('{"b":1}');
    expect(withOps('rename: {from: é😀, to: b}').up('{"\\u00e9\\ud83d\\ude00":1}')).toBe('{"b":1}');
    expect(hashText('bqrod')).toBe(hashText('aakan'));
    expect(withOps('rename: {from: bqrod, to: b}').up('{"bqrod":1,"aakan":2}')).toBe('{"b":1,"aakan":2}');
  });

  test('of duplicate keys the last wins, and the earlier ones go', () => {
    expect(down('{"b":1,"c":0,"\\u0062":2}')).toBe('{"c":0,"a":2}');
    expect(withOps('add: {field: d.x}').down('{"d":{"x":1},"d":{}}')).toBe('{"d":{}}');
    expect(withOps('values: {field: s, map: {o: n}}').down('{"s":"n","s":"x"}')).toBe('{"s":"x"}');
  });

  test('__proto__ is an ordinary key', () => {
    const proto = withOps('rename: {from: a, to: __proto__.constructor}');
    expect(proto.up('{"a":1}')).toBe('{"__proto__":{"constructor":1}}');
    expect(proto.down('{"c":1}')).toBe('{"c":1}');
  });
});

describe('size', () => {
  const nodes = (op) =>
    translator(`{resources: {n: {where: {t: 1}}}, changes: [{since: 2, resource: n, ops: [${op}]}]}`);
  const nest = (key, depth) => `${`{"t":1,"${key}":`.repeat(depth)}0${'}'.repeat(depth)}`;

  test('resources nested 1000 deep', () => {
    expect(nodes('rename: {from: a, to: b}').down(nest('b', 1000))).toBe(nest('a', 1000));
  });

  test('copies of copies are refused before they fill the memory', () => {
    expect(() => nodes('remove: {field: a, copy: b}').down(nest('b', 100))).toThrow(JsonError);
  });

  test('an object with 200,000 keys, half of them duplicates', () => {
    const members = Array.from({ length: 100_000 }, (_, n) => `"k${n}":0`);
    const { up } = withOps('rename: {from: a, to: b}');
    expect(up(`{${members.map((each) => `${each},"a":1`)}}`)).toBe(`{${members},"b":1}`);
  });
});

describe('paths', () => {
  const body =
    '{"s":"a\\n","n":2.10,"t":true,"z":null,"l":["x",1],"o":{"a.b":"q"},"m":[{"v":1},{"v":2}],"s2":1,"s2":2}';

  test.each([
    ['s', 'a\n'],
    ['$.n', '2.10'],
    ['t', 'true'],
    ['l', 'x,1'],
    ['l.0', 'x'],
    ['o["a.b"]', 'q'],
    ['m.*.v', '1,2'],
    ['s2', '2'],
    ...['z', 'o', 'm', '$', 's.x', 'l.2', 'l["0"]', 'toString'].map((path) => [path, undefined]),
  ])('%s reads as %j', (path, text) => {
    expect(readText(parseJson(Buffer.from(body), 9), parsePath(path))).toBe(text);
  });

  test.each(['', '.', 'a.', 'a..b', 'a[0]', 'a*', 'a["\\x"]', 'a b', '$.'])('%j is no path', (text) => {
    expect(parsePath(text)).toBeUndefined();
  });
});

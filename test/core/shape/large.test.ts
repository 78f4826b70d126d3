import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BodyProgram } from '../../../src/core/shape/body-program.js';
import { FORMATS } from '../../../src/core/shape/formats/table.js';
import { JsonError, parseJson } from '../../../src/core/shape/json/document.js';
import { Meter } from '../../../src/core/shape/json/meter.js';
import { finish } from '../../../src/core/shape/json/work.js';
import { body, config, form, mixedList, operation } from './arbitraries.js';
import { compile, LIMITS, runOn, translator, withOps } from './support.js';

function outcome(program, text, largeSize, format = 'json') {
  try {
    const { bytes, changes, altered } = runOn(program, Buffer.from(text), { largeSize, format });
    return { text: `${bytes}`, changes, altered };
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    return 'refused';
  }
}

test('deferred edits and templates give what editing the whole body at once gives', () => {
  fc.assert(
    fc.property(config, fc.array(body, { minLength: 3, maxLength: 3 }), (given, texts) => {
      const plan = compile(given).set.endpoint('POST', ['x']).plan(0, 3, []);
      for (const program of [plan?.request, plan?.response(200)].filter(Boolean)) {
        for (const text of texts) {
          const whole = outcome(program, text, Number.POSITIVE_INFINITY);
          for (const largeSize of [1, 30, text.length >> 2])
            expect(outcome(program, text, largeSize)).toEqual(whole);
        }
      }
    }),
    { seed: 11, numRuns: 300 },
  );
});

test('templates for a list of mixed layouts give what editing the whole body at once gives', () => {
  fc.assert(
    fc.property(config, mixedList, (given, text) => {
      const plan = compile(given).set.endpoint('POST', ['x']).plan(0, 3, []);
      for (const program of [plan?.request, plan?.response(200)].filter(Boolean))
        expect(outcome(program, text, text.length >> 2)).toEqual(
          outcome(program, text, Number.POSITIVE_INFINITY),
        );
    }),
    { seed: 15, numRuns: 200 },
  );
});

test('deferred edits give what editing the whole form at once gives', () => {
  fc.assert(
    fc.property(config, form, (given, text) => {
      const program = compile(given).set.endpoint('POST', ['x']).plan(0, 3, [])?.request;
      fc.pre(program !== undefined);
      const whole = outcome(program, text, Number.POSITIVE_INFINITY, 'form');
      for (const largeSize of [1, 30]) expect(outcome(program, text, largeSize, 'form')).toEqual(whole);
    }),
    { seed: 14, numRuns: 300 },
  );
});

/** Each hook notes what it is given in `call.seen`. */
const HOOKS = new Map(
  Object.entries({
    reads: () => {},
    edits: (value) => {
      if (Array.isArray(value)) value.reverse();
      else value.b = value.c ?? { t: 'w' };
    },
    replaces: (value) => ({ a: value }),
  }).map(([name, hook]) => {
    const request = (value, { seen }) => {
      seen.push(JSON.stringify(value));
      return hook(value);
    };
    return [name, { request, digest: name }];
  }),
);

async function formOutcome(program, text, largeSize) {
  const call = { seen: [] };
  const options = { maxDepth: LIMITS.depth, largeSize, meter: new Meter(LIMITS.memory) };
  try {
    const work = program.run(finish(FORMATS.form.parse(Buffer.from(text), options)), call);
    let step = work.next();
    for (; !step.done; step = work.next()) await step.value;
    return { ...step.value, ...call, bytes: `${step.value.bytes}` };
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    return 'refused';
  }
}

test('hooks between deferred edits are given what they would be in a form that is edited at once', async () => {
  const hook = fc.tuple(fc.nat(), fc.nat(5), fc.constantFrom(...HOOKS.keys()));
  await fc.assert(
    fc.asyncProperty(
      config,
      fc.array(hook, { minLength: 1, maxLength: 2 }),
      form,
      async (plain, hooks, text) => {
        const given = structuredClone(plain);
        for (const [change, at, code] of hooks)
          given.changes[change % given.changes.length].ops.splice(at, 0, { code });
        const program = compile(given, HOOKS).set.endpoint('POST', ['x']).plan(0, 3, [])?.request;
        fc.pre(program?.hasHooks === true);
        const whole = await formOutcome(program, text, Number.POSITIVE_INFINITY);
        for (const largeSize of [1, 30]) expect(await formOutcome(program, text, largeSize)).toEqual(whole);
      },
    ),
    { seed: 17, numRuns: 300 },
  );
});

test.each(['json', 'form'])('paths with positions in a large list of %s act as in a small one', (format) => {
  const position = fc.nat(7);
  const path = fc.tuple(position, fc.constantFrom('', '', '.b', '.0')).map((parts) => `a.${parts.join('')}`);
  const positional = fc.oneof(
    fc.uniqueArray(path, { minLength: 2, maxLength: 2 }).map(([from, to]) => ({ rename: { from, to } })),
    path.map((from) => ({ rename: { from, to: 'z' } })),
    path.map((field) => ({ add: { field, default: 9 } })),
    path.map((field) => ({ remove: { field, value: 8 } })),
    path.map((field) => ({ values: { field, map: { 1: 2, 2: 1 } } })),
    fc.tuple(path, path).map(([to, other]) => ({ split: { from: 't', to: [to, other], separator: ',' } })),
    fc.constantFrom(
      { add: { field: 'a.*.n', default: 0 } },
      { values: { field: 'a.*', map: { 1: 3, 2: 3 } } },
      { append: { field: 'a', value: 2 } },
    ),
  );
  const items = fc.array(fc.constantFrom(1, 2, 3, { b: 1 }, [2]), { maxLength: 8, size: 'max' });
  const pairOf = (item, at) => `a[${at}]${item.b ? '[b]=1' : item.length ? '[0]=2' : `=${item}`}`;
  const textOf = (a) =>
    format === 'json' ? JSON.stringify({ a, t: 'x,y' }, null, 1) : [...a.map(pairOf), 't=x,y'].join('&');
  fc.assert(
    fc.property(fc.array(positional, { minLength: 1, maxLength: 4 }), items.map(textOf), (ops, text) => {
      const { set } = compile({ changes: [{ since: 2, route: '/x', ops }] });
      const plan = set.endpoint('POST', ['x']).plan(0, 2, []);
      for (const program of [plan?.request, plan?.response(200)].filter(Boolean)) {
        const whole = outcome(program, text, Number.POSITIVE_INFINITY, format);
        for (const largeSize of [1, 15]) expect(outcome(program, text, largeSize, format)).toEqual(whole);
      }
    }),
    { seed: 16, numRuns: 300 },
  );
});

/** The outcomes for a list in which one match holds another: from the program, and from a pass for each step. */
function besideNested(resource, ops, items) {
  const { set } = compile({ resources: { w: resource }, changes: [{ since: 2, resource: 'w', ops }] });
  const plan = set.endpoint('POST', ['x']).plan(0, 2, []);
  const text = `[${items},{"t":"w","n":{"t":"w","n":{"t":"w"}}},${items}]`;
  return [plan?.request, plan?.response(200)].filter(Boolean).map((program) => {
    const passes = program.groups.flat().map((step) => [step]);
    return {
      actual: outcome(program, text, text.length - 1),
      expected: outcome(new BodyProgram(program.changes, passes), text, Number.POSITIVE_INFINITY),
    };
  });
}

test('where matches are nested, each operation runs on all of them before the next', () => {
  const resource = fc.constantFrom(
    { where: { t: 'w' } },
    { where: { t: 'w' }, skip: ['c'] },
    { where: { 'n.t': 'w' } },
  );
  const ops = fc.array(operation, { minLength: 2, maxLength: 4 });
  fc.assert(
    fc.property(resource, ops, body, (...given) => {
      for (const { actual, expected } of besideNested(...given)) expect(actual).toEqual(expected);
    }),
    { seed: 13, numRuns: 200 },
  );
});

test.each([
  { add: { field: 'b', default: [{ t: 'w' }] } },
  { add: { field: 'b', default: { t: 'w' } }, when: { a: 'w' } },
  { append: { field: 'b', value: { t: 'w' } } },
  { values: { field: 'a', map: [{ from: 'w', to: { t: 'w' } }] } },
  { values: { field: 'm.*', map: { x: 'w' } } },
  { convert: { field: 't', from: 'string', to: 'list' } },
  { split: { from: 'a', to: ['b.t', 'b.u'], separator: ',' } },
])('beside nested matches, the next operation sees the matches that %j makes or ends', (first) => {
  const ops = [first, { add: { field: 'z', default: 0 } }];
  for (const { actual, expected } of besideNested(
    { where: { t: 'w' } },
    ops,
    '{"t":"w","a":"w","m":{"t":"x"}}',
  ))
    expect(actual).toEqual(expected);
});

test('a large body with nested matches is not refused by an operation that no longer applies', () => {
  const { set } = compile(`
    resources: {w: {where: {t: w}}}
    changes:
      - {since: 2, resource: w, ops: [convert: {field: b, from: string, to: list, separator: ","}, add: {field: t, default: w}]}
      - {since: 3, resource: w, ops: [convert: {field: a, from: string, to: list, separator: ","}]}`);
  const program = set.endpoint('POST', ['x']).plan(0, 2, []).response(200);
  for (const largeSize of [1, Number.POSITIVE_INFINITY])
    expect(outcome(program, '{"t":"w","b":{"a":{"t":"w"}}}', largeSize).text).toBe('{"b":{"a":{}}}');
});

test('a list item that nearly repeats the one before is judged and read as JSON.parse would', () => {
  const byte = fc.constantFrom(...Buffer.from('{}[]:,"\\ 1.e-a\n\0'));
  const { plan } = withOps('rename: {from: "*.a", to: "*.z"}');
  fc.assert(
    fc.property(fc.json({ maxDepth: 2 }), fc.nat(), byte, fc.nat(1), (json, position, replacement, cut) => {
      const item = Buffer.from(`{"k":${json},"a":[1]}`);
      const at = position % item.length;
      const text = `[${item},${Buffer.concat([item.subarray(0, at), Buffer.of(replacement), item.subarray(at + cut)])}]`;
      let expected;
      try {
        expected = JSON.parse(text).map(({ a, ...rest }) => ({ ...rest, z: a }));
      } catch {
        expect(() => parseJson(Buffer.from(text), 200)).toThrow(JsonError);
        return;
      }
      expect(JSON.parse(outcome(plan.request, text, 8192).text)).toEqual(expected);
    }),
    { seed: 12, numRuns: 2000 },
  );
});

test.each([1, 8192])(
  'only the changes that alter a body are told as altered (large from %i bytes)',
  (largeSize) => {
    const change = (id, op) => `{id: ${id}, since: 2, route: /x, ops: [${op}]}`;
    const renames = ['a', 'b', 'c', 'd'].map((name) => change(name, `rename: {from: ${name}, to: ${name}2}`));
    const { plan } = translator(
      `changes: [${renames}, ${change('v', 'values: {field: l.*, map: {1: 2}}')}, ${change('n', 'add: {field: n, default: 0}')}]`,
    );
    const altered = (text) => outcome(plan.request, text, largeSize).altered.map(({ id }) => id);
    expect(altered('{"b":0,"d":0,"l":[0,1],"n":1}')).toEqual(['b', 'd', 'v']);
    expect(altered('{"l":[0]}')).toEqual(['n']);
    expect(altered('{"n":1}')).toEqual([]);
  },
);

import { expect, test } from 'vitest';
import { patchProgram } from '../../../../src/core/shape/patch/table.js';
import { run, withOps } from '../support.js';

const SPLIT = 'split: { from: name, to: [first, last], separator: " " }';
const JOIN = 'join: { from: [first, last], to: name, separator: " " }';

const translate = (ops, patch) =>
  run(patchProgram(withOps(ops, { request: 'PATCH /x' }).plan.request, 'mergePatch'), patch);

test.each([
  ['rename: { from: a, to: b.c }', '{"a":null}', '{"b":{"c":null}}'],
  ['rename: { from: a.b, to: c }', '{"a":null}', '{"a":null,"c":null}'],
  ['rename: { from: a.b, to: c }', '{"a":{"x":1}}', '{"a":{"x":1}}'],
  [SPLIT, '{"name":"Cher"}', '{"first":"Cher","last":null}'],
  [SPLIT, '{"name":null}', '{"first":null,"last":null}'],
  [SPLIT, '{"other":1}', '{"other":1}'],
  [JOIN, '{"first":"Zoë","last":null}', '{"name":"Zoë"}'],
  ['join: { from: [a.*.x, a.*.y], to: a.*.z, separator: " " }', '{"a":[{"x":"1"}]}', '{"a":[{"z":"1"}]}'],
])('%s turns the merge patch %s into %s', (ops, patch, expected) => {
  expect(translate(ops, patch)).toBe(expected);
});

test('a merge patch with only some parts of a join is refused', () => {
  expect(() => translate(JOIN, '{"first":"Zoë"}')).toThrow('must have all or none of first, last');
});

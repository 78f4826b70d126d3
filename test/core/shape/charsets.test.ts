import { expect, test } from 'vitest';
import { Body } from '../../../src/core/shape/body.js';
import { FORMATS, inCharset } from '../../../src/core/shape/formats/table.js';
import { LIMITS, withOps } from './support.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const bodyOf = (text) =>
  new Body(latin1(text), inCharset(FORMATS.json, 'application/json; charset=iso-8859-1'), LIMITS);
const renaming = (to) => withOps([{ rename: { from: 'name', to } }]).plan.request;

test('a body in another charset can be reshaped again, as for an app and then for its upstream', async () => {
  const body = bodyOf('{"name":"Zoë"}');
  const long = 'x'.repeat(500);
  const results = [await body.reshape(renaming('a'), {}), await body.reshape(renaming(long), {})];
  expect(results.map(({ bytes }) => bytes)).toEqual([latin1('{"a":"Zoë"}'), latin1(`{"${long}":"Zoë"}`)]);
});

test('the document that was read for metadata keeps its text when the body is converted back', async () => {
  const body = bodyOf('{"name":"Zoë"}');
  const document = body.document();
  expect((await body.reshape(renaming('a'), {})).bytes).toEqual(latin1('{"a":"Zoë"}'));
  expect(String(document.bytes)).toBe('{"name":"Zoë"}');
});

import { expect, test } from 'vitest';
import { covers, overlaps, parsePattern } from '../../src/http/pattern.js';
import { PatternTable } from '../../src/http/pattern-table.js';
import { Rewrite } from '../../src/http/rewrite.js';
import { parseTarget } from '../../src/http/target.js';

const rewrite = (from, to) => new Rewrite(parsePattern(from), parsePattern(to));

test.each([
  '/:user-id',
  '/:name.:ext',
  '/{a}...{b}',
  '/v{n}',
  '/{}',
  '/{name=shelves/*}',
  '/:id(\\d+)',
  '/{id',
])('%s is no pattern', (text) => expect(parsePattern(text)).toBeUndefined());

test.each([
  ['/w/7', ['/w/{id}']],
  ['/w/7.JSON', ['/w/{id}', '/w/:id.json', '/w/{widget-id}.json/*']],
  ['/w/.json', ['/w/{id}']],
  ['/w/7%3Aarchive', ['/w/{id}', '/w/:id:archive']],
  ['/w/7.json/parts', ['/w/{widget-id}.json/*']],
])('%s matches %j', (path, expected) => {
  const table = new PatternTable();
  for (const text of ['/w/{id}', '/w/:id.json', '/w/:id:archive', '/w/{widget-id}.json/*'])
    table.add(parsePattern(text), text);
  expect(table.match('GET', parseTarget(path).segments).map(({ value }) => value)).toEqual(expected);
});

test.each([
  ['/:id', '/:id.json', true, true],
  ['/:id.json', '/:id', true, false],
  ['/:id.gz', '/:id.tar.gz', true, true],
  ['/:id.json', '/:id.xml', false, false],
  ['/:id.json', '/count.json', true, true],
  ['/:id.json', '/count', false, false],
])('%s and %s: overlap %s, the first covers the second %s', (a, b, doOverlap, doesCover) => {
  const patterns = [a, b].map(parsePattern);
  expect([overlaps(...patterns), covers(...patterns)]).toEqual([doOverlap, doesCover]);
});

test.each([
  ['/w/:id', '/api/w/:id/', '/w/7', '/api/w/7/'],
  ['/w/:id/', '/api/w/:id', '/w/7/', '/api/w/7'],
  ['/w/:id', '/api/w/:id', '/w/7/', '/api/w/7/'],
  ['/', '/home', '/', '/home'],
  ['/files/*', '/store/*', '/files/a//B%2f/', '/store/a//B%2f/'],
  ['/shop/*', '/*', '/shop', '/'],
  ['/shop/*', '/*', '/shop//example.com', '/example.com'],
  ['/o/:id.json', '/orders/{id}', '/o/A.b%2Ejson', '/orders/A.b'],
  ['/b/:id/archive', '/b/:id:archive', '/b/7/archive', '/b/7:archive'],
])('%s to %s makes %s into %s', (from, to, path, expected) => {
  expect(rewrite(from, to).apply(path)).toBe(expected);
});

test.each([
  ['/o/count.json', ['count.xml']],
  ['/o/:name.full.json', [':name.full.xml']],
  ['/o/:name', [':id.xml']],
])('the image of %s keeps what the rewrite does not name', (text, expected) => {
  const { parts } = rewrite('/o/:id.json', '/:id.xml').image(parsePattern(text));
  expect(parts.map((part) => part.literal ?? `:${part.text}${part.suffix}`)).toEqual(expected);
});

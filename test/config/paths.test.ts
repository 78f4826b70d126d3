import { expect, test } from 'vitest';
import { problems } from './support.js';

const route = (match, rewrite) => `routes:\n  - match: ${match}\n    rewrite: ${rewrite}`;
const move = (from, to) =>
  `versions: { supported: [1, 2] }\nchanges:\n  - since: 2\n    description: d\n    ops:\n      - moved:\n          from: ${from}\n          to: ${to}`;

test.each([
  [route('/a/:id', '/b/:key'), /^3:14 \/a\/:id has no :key/],
  [route('/a', '/b/*'), /^3:14 \/a has no \* to carry over/],
  [route('/a', 'POST /b'), /^3:14 rewrite is only a path/],
  [route('/a', '/b?c=1'), /^3:14 /],
  [route('/a', '/b/../c'), /^3:14 /],
  [route('/a', '/b/%2e%2e/c'), /^3:14 /],
  [route('/a/:id/:id', '/b/:id'), /^3:14 .* has :id twice/],
  [move('/a/:id', '/b/:key'), /^8:15 \/a\/:id has no :key/],
  [move('/a/:id', '/b'), /^7:17 \/b has no :id/],
  [move('/a/*', '/b'), /^7:17 \/b has no \* to carry over/],
  [move('/a', '/b/..;x'), /^8:15 /],
  [move('/a/:id/:id', '/b/:id'), /^8:15 .* has :id twice/],
])('rejects %j', async (config, expected) => {
  expect(await problems(config)).toEqual([expect.stringMatching(expected)]);
});

import { expect, test } from 'vitest';
import { scenario } from './support.js';

const start = scenario('graphql', { LEGACY_URL: { SCHEMA: 'legacy' }, NEXT_URL: { SCHEMA: 'next' } });
const VIEWER = { legacy: { name: 'Sample' }, next: { displayName: 'Sample' } };
const query = '{ viewer }';

test.each([
  [{ 'x-api-version': '2023-01-01' }, 'legacy'],
  [{ 'x-api-version': '2023-10-31' }, 'legacy'],
  [{ 'x-api-version': '2023-11-01' }, 'next'],
  [{ 'x-api-version': '2024-04-15' }, 'next'],
  [{ 'x-api-version': '2030-01-01' }, 'next'],
  [{ 'x-api-version': '2023-13-45' }, 'legacy'],
  [{}, 'legacy'],
  [{ 'x-client-type': 'internal', 'x-api-version': '2023-01-01' }, 'next'],
  [{ 'x-client-type': 'external' }, 'legacy'],
  [{ 'x-consumer-id': 'partner-a' }, 'next'],
  [{ 'x-consumer-id': 'partner-b', 'x-api-version': '2023-01-01' }, 'next'],
  [{ 'x-consumer-id': 'partner-c' }, 'legacy'],
])('%j reaches the %s schema', async (headers, schema) => {
  const reply = await (await start()).send('/graphql', { headers, json: { query } });
  expect(reply.json).toEqual({ data: { viewer: VIEWER[schema] } });
});

test.each([
  ['2023-10-31', 'legacy'],
  ['2023-11-01', 'next'],
])('%s in the body reaches the %s schema', async (apiVersion, schema) => {
  const reply = await (await start()).send('/graphql', { json: { query, extensions: { apiVersion } } });
  expect(reply.json.data.viewer).toEqual(VIEWER[schema]);
});

test('a date before the oldest version is refused', async () => {
  const options = { headers: { 'x-api-version': '2022-12-31' }, json: { query } };
  expect((await (await start()).send('/graphql', options)).json.code).toBe('unsupported-version');
});

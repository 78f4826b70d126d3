import { writeFileSync } from 'node:fs';
import { OpenFeature, ProviderEvents } from '@openfeature/server-sdk';
import { afterEach, expect, test, vi } from 'vitest';
import { VersiongateProvider } from '../../../src/hosts/openfeature/index.js';
import { stopClock } from '../../support/clock.js';
import { configFile } from '../../support/files.js';
import { memoryLogger, openGate } from '../../support/hosts.js';
import { listen } from '../../support/http.js';

const CONFIG = `
metadata:
  tenant: { from: [header: X-Tenant] }
  app: { type: semver, from: [header: X-App] }
  since: { type: date, from: [header: X-Since] }
  plan: { from: [table: { file: plans.csv, key: tenant, column: plan }], default: free }
context: { key: [tenant], kind: user }
versions: { supported: [1, 2] }
sources: [file: flags.json]
flags:
  sync: { rules: [{ id: recent, when: { app: { gte: 3.5 } }, serve: true }] }
  old: { rules: [{ when: { since: { before: 2020-01-01 } }, serve: true }, { when: { method: GET }, serve: true }] }
  v2: { rules: [{ when: { apiVersion: 2 }, serve: true }] }
  plan:
    variations: [none, free, paid]
    rules: [{ when: { plan: pro }, serve: paid }, { when: { plan: free }, serve: free }]
  limit: { variations: { low: 1, high: 9 }, default: { split: { high: 100 } } }
  theme: { variations: { dark: { shade: 9 } } }
  closed: { enabled: false }
`;

const clauses = [{ attribute: 'team', op: 'in', values: ['red'] }];
const FILES = {
  'plans.csv': 'tenant,plan\nacme,pro\n',
  'flags.json': JSON.stringify({
    flags: {
      broken: { rules: 7 },
      team: { on: true, variations: [false, true], rules: [{ clauses, variation: 1 }] },
    },
  }),
};

async function clientOf(source) {
  await OpenFeature.setProviderAndWait(new VersiongateProvider(source));
  return OpenFeature.getClient();
}

afterEach(() => OpenFeature.clearProviders());

test.each([
  [
    'Boolean',
    'sync',
    { app: 'v3.10' },
    { value: true, reason: 'TARGETING_MATCH', flagMetadata: { ruleId: 'recent' } },
  ],
  ['Boolean', 'sync', { app: 'garbage' }, { value: false, reason: 'DEFAULT', variant: 'false' }],
  ['Boolean', 'old', { since: new Date(0) }, { value: true }],
  ['Boolean', 'old', {}, { value: false }],
  ['Boolean', 'v2', { apiVersion: 'v2' }, { value: true }],
  ['Boolean', 'v2', {}, { value: false }],
  ['Boolean', 'team', { team: 'red' }, { value: true }],
  ['String', 'plan', { targetingKey: 'acme' }, { value: 'paid' }],
  ['String', 'plan', { targetingKey: 'other' }, { value: 'free' }],
  ['Number', 'limit', {}, { value: 9, variant: 'high', reason: 'SPLIT' }],
  ['Object', 'theme', {}, { value: { shade: 9 }, reason: 'STATIC' }],
  ['Boolean', 'closed', {}, { value: false, reason: 'DISABLED' }],
  ['String', 'sync', {}, { value: 'fallback', reason: 'ERROR', errorCode: 'TYPE_MISMATCH' }],
  ['String', 'absent', {}, { value: 'fallback', errorCode: 'FLAG_NOT_FOUND' }],
  ['String', 'broken', {}, { value: 'fallback', errorCode: 'PARSE_ERROR' }],
])('%s %s for %j', async (type, key, context, expected) => {
  const client = await clientOf({ config: configFile(CONFIG, FILES), logger: memoryLogger() });
  expect(await client[`get${type}Details`](key, 'fallback', context)).toMatchObject(expected);
});

test("a gate's reloads are followed, and the gate outlives the provider", async () => {
  const file = configFile('flags: { f: { default: false } }');
  const gate = await openGate(file);
  const client = await clientOf(gate);
  const changed = new Promise((resolve) => client.addHandler(ProviderEvents.ConfigurationChanged, resolve));
  writeFileSync(file, 'flags: { f: { default: true } }');
  await changed;
  expect(await client.getBooleanValue('f', false)).toBe(true);

  await OpenFeature.clearProviders();
  writeFileSync(file, 'flags: { g: { default: true } }');
  const next = await clientOf(gate);
  await vi.waitFor(async () => expect(await next.getBooleanValue('g', false)).toBe(true));
});

test('a late source fails initialisation, and makes the provider ready when it answers', async () => {
  const clock = stopClock();
  let answer;
  const { url } = await listen((_, response) => {
    answer = () => response.end('{"flagValues":{"late":true}}');
  });
  const config = { sources: [{ url }], flags: { own: { default: true } } };
  await expect(clock.runUntil(clientOf({ config, logger: memoryLogger() }))).rejects.toThrow('no rules yet');
  const client = OpenFeature.getClient();
  expect(await client.getBooleanValue('own', false)).toBe(true);
  expect((await client.getBooleanDetails('late', false)).errorCode).toBe('PROVIDER_NOT_READY');
  await vi.waitUntil(() => answer);
  answer();
  await vi.waitFor(() => expect(client.providerStatus).toBe('READY'));
  expect(await client.getBooleanValue('late', false)).toBe(true);
});

test('a store that has not answered fails initialisation, and is named as the cause', async () => {
  const clock = stopClock();
  const config = { state: { dir: configFile(''), wait: 'forever' } };
  await expect(clock.runUntil(clientOf({ config, logger: memoryLogger() }))).rejects.toThrow(
    'The store has not been read',
  );
});

test('what is neither a gate nor a valid config is refused', async () => {
  expect(() => new VersiongateProvider(Promise.resolve())).toThrow('needs a gate');
  await expect(clientOf({ config: { flgs: {} } })).rejects.toThrow('flgs');
});

test('the provider is stale while its source is down, still serves, and is ready again afterwards', async () => {
  let status = 200;
  const { url } = await listen((_, response) => response.writeHead(status).end('{"flagValues":{"f":true}}'));
  const client = await clientOf({ config: { sources: [{ url, interval: '20ms' }] }, logger: memoryLogger() });
  expect(client.providerStatus).toBe('READY');
  status = 503;
  await expect.poll(() => client.providerStatus).toBe('STALE');
  expect(await client.getBooleanValue('f', false)).toBe(true);
  status = 200;
  await expect.poll(() => client.providerStatus).toBe('READY');
});

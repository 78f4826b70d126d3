import { writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, test, vi } from 'vitest';
import { runCli, startServe } from '../../support/cli.js';
import { configFile } from '../../support/files.js';
import { constantFlag, ruleData, streamServer } from '../../support/flag-servers.js';
import { startProxy } from '../../support/hosts.js';
import { api, call, configOf, storedIn, totals, useClock } from './support.js';

test('reports requests by version and consumer, busiest first, filtered and paged', async () => {
  const config = await configOf();
  const gateway = await startProxy(config);
  for (const each of [
    ['1', 'acme', '/b', { 'x-client': 'ios' }],
    ['1.5', 'acme'],
    ['1', 'Globex'],
    ['2'],
    ['2', 'anonymous'],
    ['2'],
    ['2'],
  ])
    await call(gateway, ...each);
  const report = await api(gateway, 'usage');
  expect(totals(report)).toEqual([
    ['2', 4, ['anonymous 3', 'anonymous 1']],
    ['1', 3, ['acme 2', 'Globex 1']],
    ['3', 0, []],
  ]);
  expect(report.versions[0].consumers.map(({ group }) => group)).toEqual(['anonymous', undefined]);
  expect(report.versions[1].consumers[0]).toMatchObject({
    routes: ['b', 'rest'],
    clients: ['ios'],
    lastSeen: expect.stringMatching(/Z$/),
  });
  expect(report.changes).toMatchObject([{ id: '2:/b', uses: 1 }]);
  expect(report.traffic.at(-1).requests).toEqual({ 1: 3, 2: 4, 3: 0 });
  expect(totals(await api(gateway, 'usage?version=1.0.0&consumer=GLO'))).toEqual([['1', 3, ['Globex 1']]]);
  expect(totals(await api(gateway, 'usage?version=1&route=b'))).toEqual([['1', 3, ['acme 1']]]);
  expect((await api(gateway, 'usage?version=1&limit=1&offset=1')).versions).toMatchObject([
    { consumerCount: 2, consumers: [{ key: 'Globex' }] },
  ]);
  const focused = await api(gateway, 'usage?focus=*&consumer=GLO');
  expect(focused.focus).toMatchObject({ version: '1', consumerCount: 1, consumers: [{ key: 'Globex' }] });
  expect(focused.versions[1]).toMatchObject({ version: '1', consumerCount: 2, consumers: [] });
  expect((await api(gateway, 'usage?focus=3')).focus).toEqual({
    version: '3',
    consumerCount: 0,
    consumers: [],
  });
  for (const query of ['version=9', 'limit=-1', 'window=91d', 'verison=1'])
    expect((await api(gateway, `usage?${query}`)).code).toBe('invalid-request');
  expect(storedIn(config.state.dir)).toMatch(/^(?!.*127\.0\.0\.1).*acme/s);
});

test('counts each request once, across writes and while the clock is set back and forth', async () => {
  const pass = useClock();
  const gateway = await startProxy(await configOf());
  const seen = async () => (await api(gateway, 'usage?version=1')).versions[0].consumers;
  await call(gateway, '1', 'acme');
  await call(gateway, '1', 'once');
  await seen();
  pass(0.25);
  await call(gateway, '1', 'acme');
  expect(await seen()).toMatchObject([
    { key: 'acme', requests: 2, lastSeen: '2030-01-01T18:00:00.000Z' },
    { key: 'once', requests: 1, lastSeen: '2030-01-01T12:00:00.000Z' },
  ]);
  for (const days of [1, -1, 1]) {
    pass(days);
    await call(gateway, '1', 'acme');
  }
  expect((await seen()).map(({ requests }) => requests)).toEqual([5, 1]);
});

test('sums consumers past the cap as other, also across a restart, and says so', async () => {
  const config = await configOf({ usage: { maxConsumers: 2 } });
  const first = await startProxy(config);
  for (const tenant of ['a', 'b', 'c', 'a', 'd']) await call(first, '1', tenant);
  await first.serving.close();
  const second = await startProxy(config);
  await api(second, 'usage');
  for (const tenant of ['e', 'a', 'f']) await call(second, '1', tenant);
  const report = await api(second, 'usage');
  expect(totals(report)[0]).toEqual(['1', 8, ['other 4', 'a 3', 'b 1']]);
  expect(report).toMatchObject({ isCapped: true, notes: [expect.stringContaining('cap of 2')] });
});

test("bounds a consumer's key and clients, and stores no secret", async () => {
  const config = await configOf();
  config.metadata.apiKey = { from: [{ header: 'X-Key' }], secret: true };
  config.context.key.push('apiKey');
  const gateway = await startProxy(config);
  for (let n = 0; n < 30; n++) await call(gateway, '1', 'x'.repeat(5000), '/', { 'x-client': `client-${n}` });
  await call(gateway, '1', undefined, '/', { 'x-key': 'hunter2' });
  const [long, secret] = (await api(gateway, 'usage')).versions[0].consumers;
  expect([long.key.length, long.requests, secret.key.slice(0, 7)]).toEqual([200, 30, 'sha256:']);
  expect(storedIn(config.state.dir)).not.toMatch(/hunter2|client-20/);
});

test('calls a version safe only once it was watched and uncalled for the whole window, and is no default', async () => {
  const pass = useClock();
  const gateway = await startProxy(await configOf());
  const safe = async () =>
    (await api(gateway, 'usage')).versions
      .flatMap(({ version, safeToRetire }) => (safeToRetire ? version : []))
      .sort();
  pass(10);
  await call(gateway, '2', 'acme');
  pass(19.9);
  expect(await safe()).toEqual([]);
  pass(0.2);
  expect(await safe()).toEqual(['1']);
  pass(10);
  expect(await safe()).toEqual(['1', '2']);
  expect((await api(gateway, 'usage?window=60d')).versions[0]).toMatchObject({
    version: '2',
    requests: 1,
    safeToRetire: false,
  });
});

test('does not count days on which no gateway ran as watched, and keeps 90 days', async () => {
  const pass = useClock();
  const config = await configOf();
  const first = await startProxy(config);
  await call(first, '2', 'long-ago');
  pass(20);
  await first.serving.close();
  pass(11);
  const second = await startProxy(config);
  expect((await api(second, 'usage?version=1')).versions[0].reasons).toEqual([
    'It was not watched for a while after 2030-01-21T12:00:00.000Z.',
  ]);
  pass(58);
  expect((await api(second, 'usage?window=90d')).versions[0].requests).toBe(1);
  pass(2);
  await api(second, 'usage');
  expect(storedIn(config.state.dir)).not.toContain('long-ago');
});

test('gives each flag its status and its observed split', async () => {
  const pass = useClock();
  const byTenant = { rules: [{ when: { tenant: 'acme' }, serve: true }] };
  const flags = {
    unused: {},
    settled: { default: true },
    split: byTenant,
    off: { enabled: false },
    edited: {},
  };
  const config = await configOf({
    flags,
    routes: [{ match: '/*', forward: ['settled', 'split', 'off', 'edited'] }],
  });
  const file = configFile(JSON.stringify(config));
  const gateway = await startProxy(file);
  const statuses = async () =>
    Object.fromEntries((await api(gateway, 'flags')).flags.map(({ key, status }) => [key, status]));
  await call(gateway, '3', 'acme');
  expect(await statuses()).toEqual({
    unused: 'new',
    settled: 'active',
    split: 'active',
    off: 'active',
    edited: 'active',
  });
  pass(8);
  writeFileSync(file, JSON.stringify({ ...config, flags: { ...flags, edited: { default: true } } }));
  await gateway.serving.gateway.config.reload();
  for (const tenant of ['acme', 'globex', 'globex']) await call(gateway, '3', tenant);
  expect(await statuses()).toEqual({
    unused: 'inactive',
    settled: 'launched',
    split: 'active',
    off: 'active',
    edited: 'active',
  });
  expect((await api(gateway, 'flags')).flags[2]).toMatchObject({
    rules: ['if tenant is "acme", serve true', 'otherwise serve false'],
    variations: [
      { name: 'false', evaluations: 2 },
      { name: 'true', evaluations: 1 },
    ],
  });
});

describe('versiongate usage', () => {
  test('reads what a clean stop wrote, as a table, as JSON and as CSV that is safe to open', async () => {
    const file = configFile(JSON.stringify(await configOf()));
    const gateway = await startServe(file);
    const tenants = ['=1+1', 'a;@cmd', '\u001b[2J"x"'];
    for (const tenant of tenants)
      await call(gateway, '1', undefined, `/?tenant=${encodeURIComponent(tenant)}`);
    gateway.child.kill('SIGTERM');
    await gateway.exited;
    const [text, json, csv, retire, unknown] = await Promise.all(
      [[], ['--json'], ['--csv'], ['--retire', '1.0.0'], ['--retire', '9']].map((args) =>
        runCli(['usage', '-c', file, ...args]),
      ),
    );
    expect(text.stdout).toMatch(/^1 +3 +3 .* no: It got 3 requests/m);
    expect(text.stdout).not.toContain('\u001b');
    expect(
      JSON.parse(json.stdout)
        .versions[0].consumers.map(({ key }) => key)
        .sort(),
    ).toEqual(tenants.toSorted());
    expect(
      parse(csv.stdout, { columns: true })
        .map(({ consumer }) => consumer)
        .sort(),
    ).toEqual(["'=1+1", '\\u001b[2J"x"', "a;'@cmd"]);
    expect(retire).toMatchObject({ code: 1, stdout: expect.stringMatching(/not safe to retire.*=1\+1/s) });
    expect(unknown.code).toBe(2);
  });

  test("knows the defaults that a remote source's flag names", async () => {
    const stream = await streamServer(ruleData(constantFlag('pin', '1')));
    const versions = { supported: ['1', '2', '3'], default: { flag: 'pin', fallback: '3' } };
    const file = configFile(JSON.stringify(await configOf({ sources: [stream.source()], versions })));
    await startServe(file);
    const retire = (version) => runCli(['usage', '-c', file, '--retire', version, '--window', '1s']);
    await vi.waitFor(async () => expect((await retire('2')).code).toBe(0));
    expect(await retire('1')).toMatchObject({ code: 1, stdout: expect.stringContaining('It is a default') });
  });

  test('runs beside the gateway, passes an unused version, and finds the counts after kill -9', async () => {
    const file = configFile(JSON.stringify(await configOf()));
    const gateway = await startServe(file);
    await call(gateway, '1', 'acme');
    await vi.waitFor(async () =>
      expect((await runCli(['usage', '-c', file, '--retire', '2', '--window', '3s'])).code).toBe(0),
    );
    gateway.child.kill('SIGKILL');
    await gateway.exited;
    expect(totals(await api(await startServe(file), 'usage'))[0]).toEqual(['1', 1, ['acme 1']]);
  });
});

import { Agent } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';
import { at, WIDGETS_CONFIG } from '../support/widgets.js';

const tenant = (id) => ({ headers: { 'x-tenant-id': id } });

describe.each(HOSTS)('$name', ({ start }) => {
  test('opens a required feature by a table look-up', async () => {
    const gateway = await start(WIDGETS_CONFIG, answering({}));
    expect((await gateway.send('/api/analytics/a', tenant('acme-corp'))).status).toBe(200);
    for (const caller of [tenant('globex'), tenant('constructor'), tenant('acme-corp, globex'), {}]) {
      expect((await gateway.send('/api/analytics/a', caller)).json).toMatchObject({
        status: 404,
        code: 'feature-unavailable',
      });
    }
  });

  test('lets no spelling of a path slip past a gate', async () => {
    const service = answering({});
    const gateway = await start(WIDGETS_CONFIG, service);
    const gated = [
      '/API/Analytics/a',
      '//api//analytics/a',
      '/api/analytics',
      '/api/%61nalytics/a',
      '/api/analytics%2Fa',
      '/api/analytics;x/a',
      '/api\\analytics/a',
      'http://gateway.test/api/analytics/a',
    ];
    for (const path of gated)
      expect([path, (await gateway.send(path)).json.code]).toEqual([path, 'feature-unavailable']);
    const refused = [
      '/api/x/../analytics/a',
      '/api/./analytics',
      '/api/x/%2e%2E/analytics',
      '/api/x/..%2Fanalytics',
      '/api/x/..;/analytics',
      '/api/analytics#',
    ];
    for (const path of refused)
      expect([path, (await gateway.send(path)).json.code]).toEqual([path, 'invalid-path']);
    expect(service.seen).toEqual([]);
  });

  test('forwards flags as a structured dictionary', async () => {
    const service = answering({});
    const flags = {
      on: { default: true },
      off: {},
      Colour: { variations: ['dark "blue"'] },
      limit: { variations: { low: 2.5 } },
      shape: { variations: { one: { name: 'é' } } },
    };
    await (await start({ flags, routes: [{ match: '/*', forward: Object.keys(flags) }] }, service)).send('/');
    expect(service.seen[0].headers['versiongate-flags']).toBe(
      String.raw`on, off=?0, colour="dark \"blue\"", limit=2.5, shape="{\"name\":\"\\u00e9\"}"`,
    );
  });

  test('counts a value that is not of its type as missing', async () => {
    const service = answering({});
    const gateway = await start(WIDGETS_CONFIG, service);
    for (const version of ['3.10.0', '3.5.0-rc.1', 'garbage'])
      await gateway.send('/api/x', { headers: { 'x-client-version': version } });
    expect(service.seen.map(({ headers }) => headers['versiongate-flags'])).toEqual([
      'offline-sync',
      'offline-sync=?0',
      'offline-sync=?0',
    ]);
    expect(await gateway.metric('metadata_invalid_total', { attribute: 'clientVersion' })).toBe(1);
    expect(
      await gateway.metric('flag_evaluations_total', {
        flag: 'offline-sync',
        variation: 'true',
        reason: 'RULE_MATCH',
      }),
    ).toBe(1);
  });

  test('refuses a request without a required attribute', async () => {
    const metadata = {
      seats: { type: 'number', required: true, from: [{ header: 'X-Seats' }, { query: 'seats' }] },
    };
    const gateway = await start({ metadata }, answering({}));
    expect((await gateway.send('/?seats=many')).json).toMatchObject({
      status: 400,
      code: 'missing-metadata',
      detail: 'The request has no valid seats. Send a number in header X-Seats or query seats.',
    });
    expect((await gateway.send('/?seats=3', { headers: { 'x-seats': 'many' } })).status).toBe(200);
  });

  test('varies on every header that the decision could read', async () => {
    const gateway = await start(WIDGETS_CONFIG, answering({}, { vary: 'Accept, x-tenant-id' }));
    expect((await gateway.send('/api/x')).headers.vary).toBe(
      'Accept, x-tenant-id, X-API-Version, X-Client-Type, X-Client-Version',
    );
    expect((await gateway.send('/api/analytics/x')).headers.vary).toBe('X-API-Version, X-Tenant-Id');
  });

  test('marks a response private when it rests on an address or a body', async () => {
    const shared = 'public, max-age=60, s-maxage=600';
    const gateway = await start(WIDGETS_CONFIG, answering({}, { 'cache-control': shared }));
    const cacheControl = async (options) => (await gateway.send('/api/x', options)).headers['cache-control'];
    expect(await cacheControl(at('3'))).toBe('private, max-age=60');
    expect(await cacheControl({ json: { metadata: { apiVersion: '2' } } })).toBe('private, max-age=60');
    expect(await cacheControl(at('3', { 'x-tenant-id': 'globex' }))).toBe(shared);
    expect(await cacheControl(at('2'))).toBe(shared);
  });

  test('keeps the number of series flat, whatever callers send', async () => {
    const gateway = await start(WIDGETS_CONFIG, answering({}));
    const series = async () =>
      (await gateway.metrics()).split('\n').filter((line) => line.startsWith('versiongate_')).length;
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    const call = (n) =>
      gateway.send(`/api/${n}`, { agent, ...at(`2.${n}`, { 'x-tenant-id': `tenant-${n}` }) });
    await call(0);
    const before = await series();
    for (let round = 0; round < 20; round++)
      await Promise.all(Array.from({ length: 50 }, (_, n) => call(round * 50 + n)));
    expect(await series()).toBe(before);
    expect(await gateway.metric('requests_total', { route: 'api', version: '2.0.0', status: 200 })).toBe(
      1001,
    );
    expect(await gateway.metric('request_duration_seconds_bucket', { le: '+Inf' })).toBe(1001);
  });
});

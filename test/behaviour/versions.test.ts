import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';
import { at, WIDGET, WIDGETS_CONFIG } from '../support/widgets.js';

const PATH = '/api/widgets/7';

describe.each(HOSTS)('$name', ({ start }) => {
  test('resolves semantic versions and echoes the one served', async () => {
    const gateway = await start(WIDGETS_CONFIG, answering(WIDGET['3.0.0']));
    const served = {
      '1.0.0': '1.0.0',
      '1.9.9': '1.0.0',
      '2.0.0-rc.1': '1.0.0',
      v2: '2.0.0',
      '2.10': '2.0.0',
      '3': '3.0.0',
      '3.7.1': '3.0.0',
      '2.0.0, 2': '2.0.0',
      banana: '1.0.0',
      '': '1.0.0',
    };
    for (const [asked, version] of Object.entries(served)) {
      const reply = await gateway.send(PATH, at(asked));
      expect([asked, reply.headers['x-api-version'], reply.json]).toEqual([asked, version, WIDGET[version]]);
    }
    expect(await gateway.metric('metadata_invalid_total', { attribute: 'apiVersion' })).toBe(1);
  });

  test.each(['0.9.0', '4.0.0', '4.0.0-rc.1'])('refuses %s as unsupported', async (version) => {
    const service = answering({});
    const reply = await (await start(WIDGETS_CONFIG, service)).send(PATH, at(version));
    expect(reply.headers['content-type']).toBe('application/problem+json');
    expect(reply.json).toMatchObject({
      status: 400,
      code: 'unsupported-version',
      supported_versions: ['1.0.0', '2.0.0', '3.0.0'],
    });
    expect(service.seen).toEqual([]);
  });

  test('resolves dates, and echoes them as the config spells them', async () => {
    const versions = {
      scheme: 'date',
      from: [{ header: 'Api-Date' }],
      supported: [20240415, '2023-11-01', '2025-03-31.basil'],
    };
    const gateway = await start({ versions }, answering({}));
    const served = async (date) => {
      const reply = await gateway.send('/', { headers: { 'api-date': date } });
      return reply.headers['api-date'] ?? reply.json.code;
    };
    expect(await served('2023-10-31')).toBe('unsupported-version');
    expect(await served('2024-04-14')).toBe('2023-11-01');
    expect(await served('2024-04-15')).toBe('20240415');
    expect(await served('2031-01-01')).toBe('2025-03-31.basil');
    expect(await served('2025-02-30')).toBe('2023-11-01');
  });

  test('reads the version from the query, and from the body only as a last resort', async () => {
    const service = answering({});
    const gateway = await start(WIDGETS_CONFIG, service);
    const body = '{ "metadata": { "apiVersion": 2.10 } }';
    const version = async (...request) => (await gateway.send(...request)).headers['x-api-version'];
    expect(await version('/api/x?api_version=2')).toBe('2.0.0');
    expect(await version('/api/x', { body })).toBe('2.0.0');
    expect(service.seen.at(-1).text).toBe(body);
    expect(await version('/api/x', { body, ...at('3') })).toBe('3.0.0');
    expect(await version('/api/x', { body: '{oops' })).toBe('1.0.0');
    expect(service.seen.at(-1).text).toBe('{oops');
  });

  test('announces deprecation beside the links of the service', async () => {
    const gateway = await start(WIDGETS_CONFIG, answering({}, { link: '</page/2>; rel="next"' }));
    expect((await gateway.send(PATH, at('1'))).headers).toMatchObject({
      deprecation: '@1717200000',
      sunset: 'Tue, 01 Dec 2099 00:00:00 GMT',
      link: '</page/2>; rel="next", <https://api.example.com/docs/migration-guide>; rel="deprecation"',
    });
    const { headers } = await gateway.send(PATH, at('2'));
    expect([headers.deprecation, headers.sunset, headers.link]).toEqual([
      undefined,
      undefined,
      '</page/2>; rel="next"',
    ]);
    expect(await gateway.metric('deprecated_requests_total', { version: '1.0.0' })).toBe(1);
  });

  test("tells the service its own version and the caller's, whatever the caller claims", async () => {
    const service = answering({});
    const gateway = await start(WIDGETS_CONFIG, service);
    const forged = {
      'versiongate-version': '9',
      'versiongate-other': 'x',
      versiongate_flags: 'x',
      connection: 'versiongate-version, x-api-version',
    };
    await gateway.send(PATH, at('2.5', forged));
    const { headers } = service.seen[0];
    expect(headers).toMatchObject({ 'x-api-version': '3.0.0', 'versiongate-version': '2.0.0' });
    expect(Object.keys(headers).filter((name) => name.startsWith('versiongate'))).toHaveLength(2);
  });

  test('leaves an unversioned route alone', async () => {
    const config = { versions: { supported: ['1'] }, routes: [{ match: '/docs/*', versioned: false }] };
    const reply = await (await start(config, answering({}))).send('/docs/a', at('99'));
    expect([reply.status, reply.headers['x-api-version'], reply.headers.vary]).toEqual([
      200,
      undefined,
      undefined,
    ]);
  });
});

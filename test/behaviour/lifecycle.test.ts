import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';
import { at, WIDGETS_CONFIG } from '../support/widgets.js';

const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();
const PAGE = 'https://app.example.com';
const preflight = (origin) => ({
  method: 'OPTIONS',
  headers: {
    origin,
    'access-control-request-method': 'PUT',
    'access-control-request-headers': 'x-api-version',
  },
});

describe.each(HOSTS)('$name', ({ start }) => {
  test('takes the default version from a flag: pins first, then a share of the rest', async () => {
    const gateway = await start(
      {
        metadata: { tenant: { from: [{ header: 'X-Tenant' }] } },
        context: { key: ['tenant'] },
        versions: { supported: ['1', '2', '3'], default: { flag: 'default-version', fallback: '1' } },
        flags: {
          'default-version': {
            variations: ['1', '2', '3'],
            targets: { 3: ['acme'] },
            default: { split: { 1: 90, 2: 10 } },
          },
        },
      },
      answering({}),
    );
    const served = async (tenant, headers) =>
      (await gateway.send('/', { headers: { 'x-tenant': tenant, ...headers } })).headers;
    expect(await served('acme')).toMatchObject({ 'x-api-version': '3', vary: 'X-API-Version, X-Tenant' });
    expect((await served('acme', { 'x-api-version': '1' }))['x-api-version']).toBe('1');
    const others = await Promise.all(
      Array.from({ length: 200 }, async (_, n) => (await served(`t${n}`))['x-api-version']),
    );
    const moved = others.filter((version) => version === '2').length;
    expect([moved > 10 && moved < 30, others.includes('3')]).toEqual([true, false]);
  });

  test('is strict with match: exact and onInvalid: reject', async () => {
    const gateway = await start(
      { versions: { supported: ['1', '2'], match: 'exact', onInvalid: 'reject' } },
      answering({}),
    );
    const codes = await Promise.all(
      ['v1.0', '1.1', '2.0.1', 'banana'].map(
        async (version) => (await gateway.send('/', at(version))).json.code,
      ),
    );
    expect(codes).toEqual([undefined, 'unsupported-version', 'unsupported-version', 'invalid-version']);
  });

  test('refuses conflicting versions, and serves equal repeats', async () => {
    const gateway = await start(WIDGETS_CONFIG, answering({}));
    const code = async (query, header) => (await gateway.send(`/api/x?${query}`, at(header))).json.code;
    expect(await code('api_version=1.0', '2.0')).toBe('conflicting-version');
    expect(await code('api_version=1&api_version=2', '')).toBe('conflicting-version');
    expect(await code('', ['1', '2'])).toBe('conflicting-version');
    expect(await code('api_version=v1', '1.0, 1.0')).toBeUndefined();
  });

  test('retires a version at its sunset and in a brownout', async () => {
    const supported = [
      { version: '1', sunset: '2020-01-01', link: '/guide' },
      { version: '2', sunset: '2020-01-01', afterSunset: 'serve' },
      { version: '3', brownouts: [{ from: inDays(-1), to: inDays(1) }] },
      {
        version: '4',
        sunset: inDays(9),
        brownouts: [
          { from: inDays(-2), to: inDays(-1) },
          { from: inDays(1), to: inDays(2) },
        ],
      },
    ];
    const gateway = await start({ versions: { supported } }, answering({}));
    const replies = await Promise.all(supported.map(({ version }) => gateway.send('/', at(version))));
    expect(replies.map(({ status }) => status)).toEqual([410, 200, 410, 200]);
    expect(replies[0]).toMatchObject({
      json: { code: 'version-retired', link: '/guide', supported_versions: ['2', '3', '4'] },
      headers: {
        sunset: 'Wed, 01 Jan 2020 00:00:00 GMT',
        link: '</guide>; rel="sunset"',
        'cache-control': 'no-store',
      },
    });
  });

  const STRICT = {
    versions: { supported: [{ version: '1', sunset: '2020-01-01' }, '2'] },
    metadata: { tenant: { from: [{ header: 'X-Tenant' }], required: true } },
    routes: [{ match: 'PUT /x' }],
  };

  test('passes a preflight on without a version or metadata', async () => {
    const gateway = await start(STRICT, answering('', { 'access-control-allow-origin': PAGE }));
    expect(await gateway.send('/x', preflight(PAGE))).toMatchObject({
      status: 200,
      headers: { 'access-control-allow-origin': PAGE },
    });
  });

  test('with cors, answers preflights and exposes the lifecycle, to allowed origins only', async () => {
    const service = answering(
      {},
      { 'access-control-allow-origin': '*', 'access-control-expose-headers': 'X-Total' },
    );
    const gateway = await start({ ...STRICT, cors: [PAGE] }, service);
    expect(await gateway.send('/x', preflight(PAGE))).toMatchObject({
      status: 204,
      headers: {
        'access-control-allow-origin': PAGE,
        'access-control-allow-methods': 'PUT',
        'access-control-allow-headers': 'x-api-version',
      },
    });
    expect(service.seen).toEqual([]);
    const put = (origin, version) =>
      gateway.send('/x', { method: 'PUT', ...at(version, { origin, 'x-tenant': 't' }) });
    expect((await put(PAGE, '2')).headers).toMatchObject({
      'access-control-allow-origin': PAGE,
      'access-control-expose-headers': 'X-Total, X-API-Version, Deprecation, Sunset, Link',
      vary: 'X-API-Version, X-Tenant, Origin',
    });
    expect(await put(PAGE, '1')).toMatchObject({
      status: 410,
      headers: { 'access-control-allow-origin': PAGE },
    });
    for (const { headers } of [
      await put(`${PAGE}.example.net`, '2'),
      await gateway.send('/x', preflight('null')),
    ]) {
      expect(headers['access-control-allow-origin']).toBeUndefined();
    }
  });
});

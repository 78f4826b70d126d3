import { describe, expect, test } from 'vitest';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { FORWARDING_HOSTS, HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';

/** The newest of `versions.supported` renames name to title. */
const renaming = (versions, more = {}) => ({
  versions: { supported: ['v1', 'v2'], ...versions },
  changes: [
    {
      since: versions.supported?.at(-1) ?? 'v2',
      description: 'name is now title.',
      route: '/w/*',
      ops: [{ rename: { from: 'name', to: 'title' } }],
    },
  ],
  ...more,
});

/** For each path: the URL that the service got, and the key of the caller's body or the code of its refusal. */
async function outcomes(gateway, service, paths) {
  const found = {};
  for (const path of paths) {
    service.seen.length = 0;
    const { json } = await gateway.send(path);
    found[path] = json.code ?? `${service.seen[0].url} ${Object.keys(json)}`;
  }
  return found;
}

describe.each(HOSTS)('$name', ({ start }) => {
  const expectOutcomes = async (config, expected) => {
    const service = answering({ title: 'Bolt' });
    expect(await outcomes(await start(config, service), service, Object.keys(expected))).toEqual(expected);
  };

  test('reads the version from a prefix, and gives the service its own', () =>
    expectOutcomes(renaming({ from: [{ path: '/api/:version' }] }), {
      '/api/v1/w/7?q=%7e': '/api/v2/w/7?q=%7e name',
      '/API/V1.4/w/': '/API/v2/w/ name',
      '/api/2/w': '/api/v2/w title',
      '/api/v1': '/api/v2 title',
      '/api/v1/?q': '/api/v2/?q title',
      '/api/health': '/api/health title',
      '/api/v3/w': 'unsupported-version',
      '/api%2Fv1/w': 'invalid-path',
      '/api/v1;x/w': 'invalid-path',
    }));

  test('strips a prefix, and serves a path without one in the default version', () =>
    expectOutcomes(renaming({ from: [{ path: '/api/v{version}', strip: true }], supported: ['1', '2'] }), {
      '/api/v1/w/7': '/w/7 name',
      '/api/v2/w/7': '/w/7 title',
      '/api/v2?q': '/?q title',
      '/w/7': '/w/7 name',
    }));

  test('matches listed names in several prefixes, and orders them for rules', () => {
    const from = [{ path: '/api/:version' }, { path: '/apis/:group/:version' }];
    const more = {
      flags: { stable: { rules: [{ when: { apiVersion: { gte: 'v1' } }, serve: true }] } },
      routes: [
        { match: '/w/status', require: 'stable' },
        { match: '/docs/*', versioned: false },
        { match: '/*' },
      ],
    };
    return expectOutcomes(renaming({ scheme: 'list', from, supported: ['v1beta1', 'v1'] }, more), {
      '/apis/networking.k8s.io/v1beta1/w': '/apis/networking.k8s.io/v1/w name',
      '/api/v1/w/status': '/api/v1/w/status title',
      '/api/V1BETA1/w/status': 'feature-unavailable',
      '/api/v1beta1/docs': '/api/v1beta1/docs title',
      '/api/v1beta2/w': 'unsupported-version',
      '/api/healthz': '/api/healthz title',
    });
  });

  test('gives the service its own version in the query', () =>
    expectOutcomes(renaming({ from: [{ query: 'api-version' }], supported: ['1', '2'] }), {
      '/w?a=%7e&api-version=1&b': '/w?a=%7e&api-version=2&b name',
      '/w?api%2Dversion=banana': '/w?api%2Dversion=2 name',
      '/w?api-version=2': '/w?api-version=2 title',
      '/w': '/w name',
    }));

  test('serves a dated version by its date, and passes its parameters on', async () => {
    const service = answering({ title: 'Bolt' });
    const from = [{ header: 'Stripe-Version' }, { header: 'X-Version' }];
    const supported = ['2024-01-01', '2025-03-31.basil'];
    const gateway = await start(renaming({ scheme: 'date', from, supported }), service);
    const call = async (headers) => {
      const { json } = await gateway.send('/w', { headers });
      const seen = service.seen.at(-1).headers;
      return [...Object.keys(json), seen['stripe-version'], seen['x-version']];
    };
    const withBeta = '2025-03-31.basil; feature_beta=v3';
    expect(await call({ 'stripe-version': withBeta })).toEqual(['title', withBeta, undefined]);
    expect(await call({ 'stripe-version': '2024-06-20; feature_beta=v3' })).toEqual([
      'name',
      withBeta,
      undefined,
    ]);
    expect(await call({ 'x-version': '2025-09-01-preview' })).toEqual(['title', supported[1], supported[1]]);
  });

  test('reads the version from a media type, and names it in the response', async () => {
    const type = (version) => `application/vnd.acme.${version}+json`;
    const service = answering({ title: 'Bolt' }, { 'content-type': `${type('v2')}; charset=utf-8` });
    const gateway = await start(
      renaming({ from: [{ mediaType: type('{version}') }], default: 'v2' }),
      service,
    );
    const accept = `${type('raw')}, ${type('v9')}, ${type('v1.2')};q=0.5`;
    expect(await gateway.send('/w', { headers: { accept } })).toMatchObject({
      json: { name: 'Bolt' },
      headers: { 'content-type': `${type('v1.2')}; charset=utf-8`, vary: 'Accept, Content-Type' },
    });
    await gateway.send('/w', { json: { name: 'Nut' }, headers: { 'content-type': type('v1') } });
    expect(service.seen).toMatchObject([
      { headers: { accept: `${type('raw')}, ${type('v2')}, ${type('v2')};q=0.5` } },
      { headers: { 'content-type': type('v2') }, json: { title: 'Nut' } },
    ]);
    const mixed = { json: {}, headers: { accept: type('v2'), 'content-type': type('v1') } };
    expect((await gateway.send('/w', mixed)).json.code).toBe('conflicting-version');
  });

  test('gives the service its own version in a media type parameter', async () => {
    const service = answering({ title: 'Bolt' }, { 'content-type': 'application/json; version=2' });
    const gateway = await start(renaming({ from: [{ accept: 'version' }], supported: ['1', '2'] }), service);
    const { headers } = await gateway.send('/w', { headers: { accept: 'application/json;Version="1";q=1' } });
    expect([service.seen[0].headers.accept, headers['content-type']]).toEqual([
      'application/json;Version="2";q=1',
      'application/json; version=1',
    ]);
  });

  test("maps a renamed media type, as GitHub's for SARIF", async () => {
    const map = { 'application/json+sarif': 'application/sarif+json' };
    const ops = ['Accept', 'Content-Type'].map((name) => ({ header: { values: { name, map } } }));
    const config = renaming({});
    config.changes.push({ since: 'v2', description: 'SARIF has its registered type.', route: '/w/*', ops });
    const service = answering({ title: 'Bolt' }, { 'content-type': 'application/sarif+json; charset=utf-8' });
    const gateway = await start(config, service);
    const { headers, json } = await gateway.send('/w', { headers: { accept: 'application/json+sarif' } });
    expect(json).toEqual({ name: 'Bolt' });
    expect([service.seen[0].headers.accept, headers['content-type']]).toEqual([
      'application/sarif+json',
      'application/json+sarif; charset=utf-8',
    ]);
  });

  test('compares a four-part app version, and reads a parameter before its suffix', () => {
    const config = {
      metadata: { app: { from: [{ param: 'app' }], type: 'semver' } },
      flags: { sync: { rules: [{ when: { app: { gte: '3.5.0' } }, serve: true }] } },
      routes: [{ match: '/sync/{app}.json', require: 'sync' }],
    };
    return expectOutcomes(config, {
      '/sync/4.1.0.2210.json': '/sync/4.1.0.2210.json title',
      '/sync/3.4.9.2210.json': 'feature-unavailable',
    });
  });
});

describe.each(FORWARDING_HOSTS)('$name', ({ start }) => {
  test('rewrites the path below the prefix, and sends a preflight to the same place', async () => {
    const service = answering({ title: 'Bolt' });
    const routes = [{ match: '/w/:id.json', rewrite: '/widgets/:id/' }];
    const gateway = await start(renaming({ from: [{ path: '/:version' }] }, { routes }), service);
    expect(await outcomes(gateway, service, ['/v1/w/...json', '/v1/w/7.json'])).toEqual({
      '/v1/w/...json': 'invalid-path',
      '/v1/w/7.json': '/v2/widgets/7/ name',
    });
    const headers = { origin: 'https://app.example.com', 'access-control-request-method': 'PUT' };
    await gateway.send('/v1/w/8.json', { method: 'OPTIONS', headers });
    expect(service.seen.at(-1).url).toBe('/v2/widgets/8/');
  });
});

test.each([
  [{ from: [{ path: '/api' }] }, {}, 'is not a prefix with a version'],
  [{ from: [{ path: '/:tenant/:version', strip: true }] }, {}, 'strip would drop the parameter :tenant'],
  [{ from: [{ header: 'V', strip: true }] }, {}, 'strip goes only with path'],
  [{ from: [{ mediaType: 'application/json' }] }, {}, 'is not a media type with a version'],
  [{ supported: ['1.0.0.1', 'v2'] }, {}, 'list takes any name'],
  [
    { scheme: 'list' },
    { flags: { f: { rules: [{ when: { apiVersion: 'v3' }, serve: true }] } } },
    'unknown version',
  ],
  [
    {},
    { flags: { f: { rules: [{ when: { apiVersion: '1.0.0.7' }, serve: true }] } } },
    'would not be compared',
  ],
])('refuses %j %j', (versions, more, message) =>
  expect(loadSnapshot(renaming(versions, more), 'app')).rejects.toThrow(message),
);

test('warns of patterns that repeat the prefix', async () => {
  const routes = ['/api/*', '/api/v1/w', '/api/{version}/w', '/api/health', '/*'].map((match) => ({ match }));
  const { warnings } = await loadSnapshot(renaming({ from: [{ path: '/api/:version' }] }, { routes }), 'app');
  expect(warnings.filter(({ code }) => code === 'prefix-in-pattern').map(({ path }) => path)).toEqual(
    [0, 1, 2].map((index) => `routes[${index}].match`),
  );
});

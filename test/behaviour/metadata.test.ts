import { createProxyMiddleware } from 'http-proxy-middleware';
import { describe, expect, test } from 'vitest';
import { bearer, SECRET } from '../core/metadata/support.js';
import { configFile } from '../support/files.js';
import { HOSTS, startApp } from '../support/hosts.js';
import { answering } from '../support/http.js';

const gatedBy = (...from) => ({
  metadata: { plan: { from } },
  flags: { pro: { rules: [{ when: { plan: 'pro' }, serve: true }] } },
  routes: [{ match: '/*', require: 'pro' }],
});

describe.each(HOSTS)('$name', ({ start }) => {
  test('reads a cookie, a token and then the body, and says so in Vary', async () => {
    const service = answering({});
    const gate = await start(
      { ...gatedBy({ cookie: 'plan' }, { jwt: 'plan' }, { body: 'plan' }), jwt: { key: SECRET } },
      service,
    );
    for (const headers of [{ cookie: 'plan=pro' }, await bearer({ plan: 'pro' })]) {
      const reply = await gate.send('/', { headers, json: { a: 1 } });
      expect([reply.status, reply.headers.vary, reply.headers['cache-control']]).toEqual([
        200,
        'Cookie, Authorization',
        undefined,
      ]);
      expect(service.seen.at(-1).json).toEqual({ a: 1 });
    }
    expect((await gate.send('/', { headers: await bearer({}), json: { plan: 'pro' } })).status).toBe(200);
    expect((await gate.send('/', { headers: await bearer({ plan: 'pro', exp: 1 }) })).status).toBe(404);
  });

  test('takes a trusted header from a trusted peer', async () => {
    const gate = await start(
      { ...gatedBy({ header: 'X-Plan', trusted: true }), trustProxy: ['127.0.0.0/8'] },
      answering({}),
    );
    const reply = await gate.send('/', { headers: { 'x-plan': 'pro' } });
    expect([reply.status, reply.headers['cache-control']]).toEqual([200, 'private']);
  });

  test('drops it from any other', async () => {
    const routes = [{ match: '/gated', require: 'pro' }, { match: '/*' }];
    const config = { ...gatedBy({ header: 'X-Plan', trusted: true }), routes, trustProxy: ['10.0.0.0/8'] };
    const gate = await start(config, (req, res) =>
      res.end(JSON.stringify([req.headers, req.rawHeaders, req.headersDistinct])),
    );
    const headers = { 'X-Plan': 'pro', x_plan: 'pro' };
    expect((await gate.send('/gated', { headers })).status).toBe(404);
    const reply = await gate.send('/', { headers });
    expect(reply.status).toBe(200);
    expect(reply.text).not.toMatch(/plan/i);
  });

  test('takes the version out of User-Agent, and leaves that header alone', async () => {
    const service = answering({});
    const from = [{ header: 'User-Agent', pattern: 'App/(\\d+)' }, { header: 'V' }];
    const gate = await start({ versions: { from, supported: ['1', '2', '3'] } }, service);
    const { headers } = await gate.send('/', { headers: { 'user-agent': 'App/2 (a, b)' } });
    expect([headers.v, headers.vary]).toEqual(['2', 'User-Agent, V']);
    expect(service.seen[0].headers['user-agent']).toBe('App/2 (a, b)');
  });
});

const launchDarklyFlag = (rest) => ({
  on: true,
  variations: [false, true],
  fallthrough: { variation: 0 },
  salt: 's',
  ...rest,
});
const withFlag = (config, flag) =>
  configFile(JSON.stringify({ ...config, sources: [{ file: 'flags.json' }] }), {
    'flags.json': JSON.stringify({ flags: { f: { key: 'f', ...launchDarklyFlag(flag) } } }),
  });
const showFlag = (app, gate) =>
  app.use(gate.middleware(), (req, res) => res.json(req.gate.variation('f', null)));

test('a flag can target a further kind, and varies on its key', async () => {
  const config = {
    metadata: { id: { from: [{ header: 'User' }] } },
    context: { also: { user: { key: 'id' } } },
  };
  const app = await startApp(withFlag(config, { targets: [{ variation: 1, values: ['u1'] }] }), showFlag);
  expect(await app.send('/', { headers: { user: 'u1' } })).toMatchObject({
    json: true,
    headers: { vary: 'User' },
  });
  expect((await app.send('/')).json).toBe(false);
});

describe('attributes(req)', () => {
  const given = {
    seats: '12',
    roles: ['a,b'],
    plan: { a: 1 },
    team: { id: 1 },
    key: 'forged',
    path: '/forged',
  };

  test.each([() => given, async () => given])(
    'is typed, and cannot replace built-ins (%#)',
    async (attributes) => {
      const metadata = { seats: { type: 'number' }, roles: { type: 'list' }, plan: { default: 'free' } };
      const app = await startApp(
        { metadata },
        (app, gate) => app.use(gate.middleware(), (req, res) => res.json(req.gate.context)),
        { attributes },
      );
      expect(await app.send('/')).toMatchObject({
        json: { seats: 12, roles: ['a,b'], plan: 'free', team: { id: 1 }, key: '127.0.0.1', path: '/' },
        headers: { 'cache-control': 'private' },
      });
    },
  );

  test.each([
    [{ team: 'a' }, true],
    [undefined, false],
  ])('giving %j to a flag makes the response private', async (given, json) => {
    const rules = [
      { variation: 1, clauses: [{ contextKind: 'request', attribute: 'team', op: 'in', values: ['a'] }] },
    ];
    const app = await startApp(withFlag({}, { rules }), showFlag, { attributes: () => given });
    expect(await app.send('/')).toMatchObject({ json, headers: { 'cache-control': 'private' } });
  });

  test.each([
    (gate) => gate.middleware(),
    (gate) => gate.proxy(),
    (gate) => createProxyMiddleware(gate.proxyOptions()),
  ])('fails into the error handler (%#)', async (handlerOf) => {
    const attributes = (req) => (req.url === '/later' ? Promise.reject() : JSON.parse(''));
    const mount = (app, gate) => app.use(handlerOf(gate), (_error, _req, res, _next) => res.sendStatus(418));
    const { url } = await startApp({}, () => {});
    const app = await startApp({ upstreams: { api: url } }, mount, { attributes });
    for (const path of ['/now', '/later']) expect((await app.send(path)).status).toBe(418);
  });
});

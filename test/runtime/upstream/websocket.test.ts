import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { authority } from '../../support/certificates.js';
import { startApp, startProxy } from '../../support/hosts.js';
import { closedUrl, listen, readReply } from '../../support/http.js';

/** Greets with its name, and then echoes. */
async function echoServer(name, server = createServer()) {
  const sockets = new WebSocketServer({ server, perMessageDeflate: true });
  const handshakes = [];
  sockets.on('connection', (socket, request) => {
    handshakes.push(request);
    socket.on('message', (data, binary) => socket.send(data, { binary })).send(name);
  });
  return { url: (await listen(server)).url, handshakes, clients: sockets.clients };
}

function dial({ url }, path, options) {
  const socket = new WebSocket(url.replace('http', 'ws') + path, ['chat'], options).on('error', () => {});
  onTestFinished(() => socket.terminate());
  return socket;
}

const next = async (socket) => (await once(socket, 'message'))[0];
const refusal = async (socket) => readReply((await once(socket, 'unexpected-response'))[1]);

const withApp = (mount) => async (config) => {
  let listener;
  const app = await startApp(config, (app, gate) => {
    listener = mount(app, gate);
  });
  app.server.on('upgrade', listener);
  return app;
};

const HOSTS = {
  'standalone proxy': startProxy,
  'gate.proxy()': withApp((app, gate) => app.use(gate.middleware(), gate.proxy()) && gate.upgrade()),
  'gate.proxyOptions()': withApp(
    (app, gate) => app.use(createProxyMiddleware(gate.proxyOptions())) && gate.upgrade(),
  ),
  "http-proxy-middleware's own upgrade": withApp(
    (_app, gate) => createProxyMiddleware(gate.proxyOptions()).upgrade,
  ),
};

describe.each(Object.entries(HOSTS))('%s', (_name, start) => {
  test('gives the service its own version in the path and the query', async () => {
    const { url, handshakes } = await echoServer('api');
    const versions = { from: [{ path: '/:version' }, { query: 'v' }], supported: ['v1', 'v2'] };
    await next(
      dial(await start({ upstreams: { api: url }, versions, routes: [{ match: '/live' }] }), '/v1/live?v=1'),
    );
    expect(handshakes[0].url).toBe('/v2/live?v=v2');
  });

  async function startRouted() {
    const [stable, canary] = [await echoServer('stable'), await echoServer('canary')];
    const gateway = await start({
      upstreams: { stable: stable.url, canary: canary.url },
      versions: {
        from: [{ header: 'X-API-Version' }, { query: 'v' }],
        supported: [{ version: '1', deprecated: '2024-06-01' }, '2'],
      },
      flags: {
        backend: {
          variations: ['stable', 'canary'],
          rules: [{ when: { apiVersion: '2' }, serve: 'canary' }],
        },
        closed: {},
      },
      routes: [
        { match: '/closed', require: 'closed', upstream: 'stable' },
        { id: 'live', match: '/live/*', upstream: { flag: 'backend' }, forward: ['backend'] },
      ],
    });
    return { gateway, stable, canary };
  }

  test('routes an upgrade by the rules, as the first request, and tunnels it', async () => {
    const { gateway, stable } = await startRouted();
    const socket = dial(gateway, '/live//a?v=1');
    const [[{ headers }], greeting] = await Promise.all([once(socket, 'upgrade'), next(socket)]);
    expect([String(greeting), socket.protocol, socket.extensions]).toEqual([
      'stable',
      'chat',
      'permessage-deflate',
    ]);
    expect(headers).toMatchObject({ 'x-api-version': '1', deprecation: '@1717200000' });
    expect(stable.handshakes).toMatchObject([
      {
        url: '/live//a?v=2',
        headers: {
          'versiongate-version': '1',
          'versiongate-flags': 'backend="stable"',
          'x-forwarded-for': '127.0.0.1',
        },
      },
    ]);
    const large = Buffer.alloc(2 ** 20, 7);
    socket.send(large, { compress: false });
    expect(large.equals(await next(socket))).toBe(true);
    expect(String(await next(dial(gateway, '/live?v=2')))).toBe('canary');
    expect(await gateway.metric('requests_total', { route: 'live', status: 101 })).toBe(2);
  });

  test('refuses and closes what the rules refuse', async () => {
    const { gateway, stable } = await startRouted();
    expect((await refusal(dial(gateway, '/nowhere'))).status).toBe(404);
    expect((await refusal(dial(gateway, '/closed'))).json.code).toBe('feature-unavailable');
    expect(await refusal(dial(gateway, '/live?v=9'))).toMatchObject({
      json: { code: 'unsupported-version' },
      headers: { connection: 'close' },
    });
    expect(stable.handshakes).toEqual([]);
  });

  test('closes each side when the other goes', async () => {
    const { gateway, stable } = await startRouted();
    const first = dial(gateway, '/live');
    await next(first);
    first.terminate();
    await vi.waitUntil(() => stable.clients.size === 0);
    const second = dial(gateway, '/live');
    await next(second);
    for (const client of stable.clients) client.close(4001, 'bye');
    expect((await once(second, 'close')).map(String)).toEqual(['4001', 'bye']);
  });

  test("passes on the upstream's refusal, and answers for one that is down or silent", async () => {
    const declining = await listen((_req, res) => res.writeHead(403).write('not ') && res.end('you'));
    const upstreams = {
      declining: declining.url,
      down: await closedUrl(),
      silent: { url: (await listen(() => {})).url, timeout: '100ms' },
    };
    const gateway = await start({
      upstreams,
      routes: Object.keys(upstreams).map((upstream) => ({ match: `/${upstream}`, upstream })),
    });
    expect(await refusal(dial(gateway, '/declining'))).toMatchObject({ status: 403, text: 'not you' });
    expect((await refusal(dial(gateway, '/down'))).json.code).toBe('upstream-unavailable');
    expect((await refusal(dial(gateway, '/silent'))).json.code).toBe('upstream-timeout');
  });
});

test('tunnels over TLS on both sides', async () => {
  const { ca, file, issue } = await authority();
  const { url } = await echoServer('secure', createSecureServer(await issue()));
  const gateway = await startProxy({
    tls: (await issue()).files,
    upstreams: { api: { url: url.replace('http', 'https'), tls: { ca: file } } },
  });
  expect(String(await next(dial(gateway, '/', { ca })))).toBe('secure');
});

test("an upgrade passes the app's own middleware", async () => {
  const { url, handshakes } = await echoServer('api');
  const signIn = (req, res, next) => (req.headers.authorization ? next() : res.status(401).end());
  const app = await withApp((app, gate) => app.use(signIn, gate.proxy()) && gate.upgrade())({
    upstreams: { api: url },
  });
  expect([(await refusal(dial(app, '/'))).status, handshakes]).toEqual([401, []]);
  expect(String(await next(dial(app, '/', { headers: { authorization: 'yes' } })))).toBe('api');
});

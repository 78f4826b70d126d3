import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import compression from 'compression';
import express from 'express';
import express4 from 'express4';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { Registry } from 'prom-client';
import supertest from 'supertest';
import { describe, expect, test } from 'vitest';
import { metricValue, openGate, startApp } from '../../support/hosts.js';
import { answering, listen } from '../../support/http.js';
import { at, RENAMING, WIDGETS_CONFIG } from '../../support/widgets.js';

const NEW = '{"alpha":"é","b":1}';
const OLD = '{"a":"é","b":1}';

const SENDERS = {
  'res.json': (res) => res.json(JSON.parse(NEW)),
  'res.send of text': (res) => res.type('json').send(NEW),
  'res.send of bytes': (res) => res.type('json').send(Buffer.from(NEW)),
  'res.end with an encoding': (res) => res.type('json').end(Buffer.from(NEW).toString('hex'), 'hex'),
  'writeHead with an object': (res) => res.writeHead(200, { 'Content-Type': 'application/json' }).end(NEW),
  'writeHead with a list': (res) => res.writeHead(200, 'Fine', ['Content-Type', 'application/json']).end(NEW),
  'a pipe': (res) =>
    Readable.from([...Buffer.from(NEW)].map((byte) => Buffer.of(byte))).pipe(res.type('json')),
  'flushHeaders, then writes that reuse a buffer': async (res) => {
    res.type('json').flushHeaders();
    const cell = new Uint8Array(1);
    for (cell[0] of Buffer.from(NEW)) await new Promise((written) => res.write(cell, written));
    res.end();
  },
};

describe.each([
  ['Express 5', express],
  ['Express 4', express4],
])('%s', (_name, framework) => {
  const start = (config, mount) => startApp(config, mount, { framework });

  test.each(Object.keys(SENDERS))('reshapes what a handler sends by %s', async (name) => {
    const app = await start(RENAMING, (app, gate) =>
      app.use(gate.middleware(), (_req, res) => void SENDERS[name](res)),
    );
    expect(await app.send('/', at('1'))).toMatchObject({
      text: OLD,
      headers: { 'content-length': '16', 'x-api-version': '1' },
    });
    expect(await app.send('/', at('2'))).toMatchObject({ text: NEW, headers: { 'x-api-version': '2' } });
  });

  test.each(['before', 'after'])('upgrades req.body when it stands %s express.json()', async (order) => {
    const config = { ...RENAMING, versions: { from: [{ body: 'v' }], supported: ['1', '2'] } };
    const app = await start(config, (app, gate) => {
      const handlers = [
        gate.middleware(),
        (_req, _res, next) => setTimeout(next, 5),
        framework.json({ limit: '1mb' }),
      ];
      app.use(order === 'before' ? handlers : handlers.reverse());
      app.post('/', (req, res) => res.type('text').send(Object.keys(req.body).join()));
    });
    expect((await app.send('/', { json: { a: 1 } })).text).toBe('alpha');
    expect((await app.send('/', { json: { a: 1, v: 2 } })).text).toBe('a,v');
    const large = { json: { a: 'x'.repeat(500_000) }, headers: { 'transfer-encoding': 'chunked' } };
    expect((await app.send('/', large)).text).toBe('alpha');
  });

  test.each(['before', 'after'])('works %s compression()', async (order) => {
    const app = await start(RENAMING, (app, gate) => {
      const handlers = [gate.middleware(), compression({ threshold: 0 })];
      app.use(order === 'before' ? handlers : handlers.reverse(), (_req, res) => res.json(JSON.parse(NEW)));
    });
    const reply = await app.send('/', at('1', { 'accept-encoding': 'gzip' }));
    expect(String(gunzipSync(reply.bytes))).toBe(OLD);
  });

  test('cuts the connection when a handler throws halfway through a held response', async () => {
    const app = await start(RENAMING, (app, gate) =>
      app.set('env', 'test').use(gate.middleware(), (_req, res) => {
        res.type('json').write('{"alpha":');
        throw new Error('halfway');
      }),
    );
    await expect(app.send('/')).rejects.toThrow('socket hang up');
  });

  test('matches whole paths when it is mounted under a prefix', async () => {
    const app = await start(WIDGETS_CONFIG, (app, gate) =>
      app.use('/api', gate.middleware(), (_req, res) => res.json({ display_name: 'x' })),
    );
    expect((await app.send('/api/widgets/7')).json).toEqual({ name: 'x' });
  });
});

test('req.gate gives the version, the context and the flags', async () => {
  const gate = await openGate(WIDGETS_CONFIG);
  const app = express().use(gate.middleware(), ({ gate }, res) =>
    res.json({
      version: gate.version,
      context: gate.context,
      sync: gate.variationDetail('offline-sync', false),
      unknown: gate.variation('no-such-flag', 'fallback'),
    }),
  );
  const reply = await supertest(app)
    .get('/api/x?client=ios')
    .set({ 'X-API-Version': 'v2.1', 'X-Tenant-Id': 'acme-corp', 'X-Client-Version': '3.5' });
  expect(reply.body).toMatchObject({
    version: '2.0.0',
    context: {
      kind: 'request',
      key: 'acme-corp',
      apiVersion: '2.1.0',
      method: 'GET',
      path: '/api/x',
      clientType: 'ios',
      clientVersion: '3.5.0',
      subscriptionTier: 'premium',
    },
    sync: { value: true, variationIndex: 1, reason: { kind: 'RULE_MATCH', ruleIndex: 0 } },
    unknown: 'fallback',
  });
});

test('a request that no route matches goes on untouched, and varies on the flags that its handler reads', async () => {
  const app = await startApp(WIDGETS_CONFIG, (app, gate) =>
    app.use(gate.middleware(), gate.proxy(), createProxyMiddleware(gate.proxyOptions()), (req, res) =>
      res.json(req.gate.variation('offline-sync', false)),
    ),
  );
  const { json, headers } = await app.send('/home', at('99', { 'x-client-version': '4' }));
  expect([json, headers.vary, headers['x-api-version']]).toEqual([true, 'X-Client-Version', undefined]);
});

describe.each([
  ['gate.proxy()', (gate) => gate.proxy()],
  ['http-proxy-middleware', (gate) => createProxyMiddleware(gate.proxyOptions())],
])('%s', (_name, proxy) => {
  async function start(handlers) {
    const service = answering(NEW);
    const config = { ...RENAMING, upstreams: { api: (await listen(service)).url } };
    return { service, app: await startApp(config, (app, gate) => app.use(handlers(gate), proxy(gate))) };
  }

  test('needs no gate.middleware() ahead of it', async () => {
    const { service, app } = await start(() => express.json());
    expect((await app.send('/', { body: OLD })).text).toBe(OLD);
    expect((await app.send('/', at('9'))).json.code).toBe('unsupported-version');
    expect(service.seen.map(({ text }) => text)).toEqual([NEW]);
  });

  test.each(['json', 'text', 'raw'])(
    'forwards a body that express.%s() has drained, once',
    async (parser) => {
      const { service, app } = await start((gate) => [
        express[parser]({ type: '*/*', strict: false }),
        gate.middleware(),
      ]);
      const bodies = ['{}', '0', '', '"x"', 'null', OLD];
      for (const version of ['1', '2'])
        for (const body of bodies) await app.send('/', { body, ...at(version) });
      expect(service.seen.map(({ text }) => text)).toEqual([...bodies.with(-1, NEW), ...bodies]);
    },
  );

  test("keeps exact digits past a later parser, and forwards the app's own edits", async () => {
    const edit = (req, _res, next) => {
      req.headers['x-user'] = 'ada';
      if (req.query.edit) req.body.alpha = 0;
      next();
    };
    const { service, app } = await start((gate) => [gate.middleware(), express.json(), edit]);
    for (const path of ['/', '/?edit=1']) await app.send(path, { body: '{"a":9007199263392129}' });
    expect(service.seen).toMatchObject([
      { text: '{"alpha":9007199263392129}', headers: { 'x-user': 'ada' } },
      { text: '{"alpha":0}' },
    ]);
  });
});

test('two gates work in one process, also on one registry', async () => {
  const registry = new Registry();
  const mount = (app, gate) => app.use(gate.middleware(), (_req, res) => res.json({}));
  const apps = await Promise.all(
    [{}, { registry }, { registry }].map((options) => startApp(RENAMING, mount, options)),
  );
  for (const app of apps) await app.send('/');
  expect(await apps[0].metric('requests_total')).toBe(1);
  expect(metricValue(await registry.metrics(), 'versiongate_requests_total')).toBe(2);
});

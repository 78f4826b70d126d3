import { once } from 'node:events';
import { Agent } from 'node:http';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import express from 'express';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startApp, startProxy } from '../../support/hosts.js';
import { answering, closedUrl, endless, open, recording } from '../../support/http.js';
import { COMPARING_HOSTS, compareConfig, found, RENAME, startComparing, V1, withResults } from './support.js';

const OLD = '{"name":"Bolt", "price":1.50}';
const NEXT = { price: 150, title: 'Bolt' };
const WRITES = { compare: { methods: ['GET', 'POST'] } };

const json = (res, body, status = 200) =>
  res.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));

describe.each(COMPARING_HOSTS)('$name', ({ start }) => {
  test("the copy goes out in the other upstream's shape, and equal answers are the same", async () => {
    const [old, next] = [answering(OLD), answering(NEXT)];
    const ops = [
      RENAME,
      { scale: { field: 'price', by: 100 } },
      { query: { rename: { from: 'q', to: 'search' } } },
    ];
    const host = await start(old, next, { ops });
    const reply = await host.send('/w?q=b', {
      headers: { ...V1, authorization: 'Bearer a', 'versiongate-compare': '1' },
    });
    expect(reply.text).toBe(OLD);
    expect(await host.results()).toMatchObject({
      route: 'api',
      version: '1',
      compared: 1,
      different: 0,
      fields: [],
    });
    expect(old.seen.map(({ url, headers }) => [url, headers['versiongate-compare']])).toEqual([
      ['/w?q=b', undefined],
    ]);
    expect(next.seen).toMatchObject([
      {
        url: '/w?search=b',
        headers: {
          'versiongate-compare': '1',
          'x-api-version': '2',
          authorization: 'Bearer a',
          'x-forwarded-for': '127.0.0.1',
          via: '1.1 versiongate',
          'x-request-id': reply.headers['x-request-id'],
        },
      },
    ]);
  });

  test('a difference is found, noise is told from it, and the copies count as no request', async () => {
    let clock = 0;
    const old = recording((_, res) => json(res, { name: 'secret', price: 1.5, at: clock++ }));
    const host = await start(old, (_, res) => json(res, { title: 'secret', price: 150, at: clock++ }), {
      ops: [RENAME],
    });
    await host.send('/w', { headers: { 'x-request-id': 'first' } });
    await host.results(1);
    await host.send('/w', { headers: { 'x-request-id': 'second' } });
    const results = await host.results(2);
    expect(results).toMatchObject({
      compared: 2,
      different: 2,
      fields: [
        { path: 'price', kind: 'value', count: 2, noise: false, requestId: 'second' },
        { path: 'at', kind: 'value', count: 2, noise: true },
      ],
    });
    expect(old.seen.map(({ headers }) => headers['versiongate-compare'])).toEqual([
      undefined,
      '1',
      undefined,
      '1',
    ]);
    expect(JSON.stringify([results, host.logs])).not.toContain('secret');
    expect(await host.metric('requests_total')).toBe(2);
    expect(await host.metric('changes_applied_total')).toBe(0);
    expect(await host.metric('comparisons_total', { route: 'api', version: '1', result: 'different' })).toBe(
      2,
    );
    expect(await host.metric('comparison_differences_total', { kind: 'value' })).toBe(2);
  });

  test('both answers are reshaped when the newer upstream serves', async () => {
    const routes = [{ match: '/*', upstream: 'next', compare: { with: 'old', sample: 1 } }];
    const host = await start(answering(OLD), answering(NEXT), { routes });
    expect((await host.send('/w')).json).toEqual({ price: 1.5, name: 'Bolt' });
    expect(await host.results()).toMatchObject({ compared: 1, different: 0 });
    await host.send('/w', { headers: { 'x-api-version': '2' } });
    await host.results(2);
    expect(await host.metric('comparisons_total', { version: '2', result: 'too-old' })).toBe(1);
  });

  test('answers in different codings are compared by value', async () => {
    const coded = gzipSync(OLD);
    const next = answering(brotliCompressSync(JSON.stringify({ ...NEXT, more: 1 })), {
      'content-encoding': 'br',
    });
    const host = await start(answering(coded, { 'content-encoding': 'gzip' }), next);
    expect((await host.send('/w', { headers: { 'accept-encoding': 'gzip, br, zstd' } })).bytes).toEqual(
      coded,
    );
    expect(found(await host.results())).toEqual(['extra more']);
  });

  test("each upstream's own address in a link or a redirect is no difference", async () => {
    const service = (req, res) => {
      const self = `http://${req.headers.host}/w/1`;
      if (req.url === '/old') res.writeHead(302, { location: self }).end(self);
      else json(res, { self });
    };
    const host = await start(service, service, { links: ['self'] });
    await host.send('/w');
    await host.send('/old');
    expect(await host.results(2)).toMatchObject({ compared: 2, different: 0 });
  });

  test("links go back through the route's rewrite in both answers", async () => {
    const routes = [
      { match: '/api/*', rewrite: '/*', upstream: 'old', compare: { with: 'next', sample: 1 } },
    ];
    const host = await start(answering({ self: '/w' }), answering({ self: '/w' }), {
      routes,
      links: ['self'],
    });
    expect((await host.send('/api/w')).json).toEqual({ self: '/api/w' });
    expect(await host.results()).toMatchObject({ compared: 1, different: 0 });
  });

  test('a write is copied only if methods says so, with its body upgraded, and is never repeated', async () => {
    const [old, next] = [answering(OLD), answering({ ...NEXT, price: 1 })];
    const reads = await start(old, next);
    await reads.send('/w', { body: OLD });
    await reads.send('/w', { method: 'HEAD' });
    await reads.send('/w');
    await reads.results(1);
    expect(next.seen.map(({ method }) => method)).toEqual(['GET']);

    old.seen.length = 0;
    const host = await start(old, next, WRITES);
    const { outgoing, response } = open(host.url, '/w', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    });
    outgoing.write(OLD.slice(0, 9), () => outgoing.end(OLD.slice(9)));
    (await response).resume();
    expect(found(await host.results())).toEqual(['value price']);
    expect(old.seen.map(({ text }) => text)).toEqual([OLD]);
    expect(next.seen.at(-1)).toMatchObject({ method: 'POST', json: NEXT });
  });

  test('a caller never waits for the other upstream, and copies beyond the bound are dropped', async () => {
    const next = recording(() => {});
    const host = await start(answering(OLD), next);
    const replies = await Promise.all(Array.from({ length: 105 }, () => host.send('/w')));
    expect(new Set(replies.map(({ text }) => text))).toEqual(new Set([OLD]));
    expect(await host.results(5)).toMatchObject({ compared: 0, skipped: { dropped: 5 } });
    await vi.waitFor(() => expect(next.seen).toHaveLength(100));
  });
});

test('a dead, a silent and an endless upstream have failed, and count in no error metric', async () => {
  const huge = (_, res) => endless(res.writeHead(200, { 'content-type': 'application/json' }), '[1,');
  for (const [next, detail] of [
    [await closedUrl(), 'upstream-unavailable'],
    [() => {}, 'upstream-timeout'],
    [huge, 'reshape-failed'],
  ]) {
    const config = await compareConfig(answering(OLD), next, { limits: { body: '100kb' } });
    if (detail === 'upstream-timeout') config.upstreams.next.timeout = '1ms';
    const host = withResults(await startProxy(config));
    expect((await host.send('/w')).text).toBe(OLD);
    expect(await host.results()).toMatchObject({
      different: 1,
      fields: [{ path: '$', kind: 'failed', detail }],
    });
    expect(await host.metric('upstream_errors_total')).toBe(0);
    expect(await host.metric('reshape_failures_total')).toBe(0);
  }
});

test('another status is a difference, unless the serving upstream differs from itself in it', async () => {
  const statuses = [200, 200, 503, 404, 200, 429];
  const host = await startComparing(
    (_, res) => json(res, {}, statuses.shift()),
    (req, res) => json(res, { a: 1 }, req.url === '/limited' ? 200 : 404),
  );
  for (const [index, path] of ['/w', '/w', '/limited'].entries()) {
    await host.send(path);
    await host.results(index + 1);
  }
  expect(await host.results(3)).toMatchObject({
    compared: 2,
    different: 1,
    skipped: { unstable: 1 },
    fields: [
      { kind: 'status', detail: '200 → 404', noise: false },
      { kind: 'status', detail: '503 → 404', noise: true },
    ],
  });
});

test("a 304 is not compared, and a copy has none of the caller's validators", async () => {
  const next = answering(NEXT);
  const host = await startComparing(
    (req, res) =>
      req.headers['if-none-match'] === '"a"' ? res.writeHead(304).end() : json(res, JSON.parse(OLD)),
    next,
  );
  await host.send('/w', { headers: { 'if-none-match': '"a"' } });
  await host.send('/w', { headers: { ...V1, 'if-modified-since': new Date(0).toUTCString() } });
  expect(await host.results(2)).toMatchObject({ compared: 1, different: 0, skipped: { conditional: 1 } });
  expect(next.seen.map(({ headers }) => headers['if-modified-since'])).toEqual([undefined]);
});

test('a copy asks only for codings that can be read, and a served answer in another is skipped', async () => {
  const next = answering(OLD);
  const old = (req, res) =>
    answering(OLD, req.url === '/zstd' ? { 'content-encoding': 'zstd' } : {})(req, res);
  const host = await startComparing(old, next, { changes: [] });
  for (const path of ['/zstd', '/w']) await host.send(path, { headers: { 'accept-encoding': 'zstd, gzip' } });
  expect(await host.results(2)).toMatchObject({ compared: 1, different: 0, skipped: { unreadable: 1 } });
  expect(next.seen.map(({ headers }) => headers['accept-encoding'])).toEqual(['gzip']);
});

test('HEAD is compared by its head', async () => {
  const next = answering(gzipSync('{}'), { 'content-encoding': 'gzip' });
  const host = await startComparing(answering(OLD), next, { compare: { methods: ['head'] } });
  await host.send('/w', { method: 'HEAD' });
  expect(await host.results()).toMatchObject({ compared: 1, different: 0 });
  expect(next.seen[0].method).toBe('HEAD');
});

test('no copy is sent for a stream, a huge answer, a caller who leaves, or a GET that has become a write', async () => {
  const next = answering(NEXT);
  const old = recording((req, res) => {
    if (req.url === '/events') res.writeHead(200, { 'content-type': 'text/event-stream' }).end('data: 1\n\n');
    else if (req.url === '/huge') json(res, 'x'.repeat(2000));
    else if (req.url !== '/slow') json(res, {});
  });
  const host = await startComparing(old, next, {
    limits: { body: '1kb' },
    changes: [
      { since: '2', description: 'Moved.', ops: [{ moved: { from: 'GET /cancel', to: 'POST /cancel' } }] },
    ],
  });
  expect((await host.send('/events')).text).toBe('data: 1\n\n');
  expect((await host.send('/huge')).json).toHaveLength(2000);
  await host.send('/cancel');
  const { outgoing, response } = open(host.url, '/slow');
  outgoing.end();
  await vi.waitFor(() => expect(old.seen).toHaveLength(4));
  outgoing.destroy();
  await response.catch(() => {});
  expect((await host.results(4)).skipped).toEqual({ stream: 1, 'too-large': 1, method: 1, unanswered: 1 });
  expect(next.seen).toEqual([]);
});

test('a stream in place of a document differs, and is closed unread', async () => {
  let closed;
  const host = await startComparing(answering(OLD), (_, res) => {
    closed = once(res, 'close');
    res.writeHead(200, { 'content-type': 'application/x-ndjson' }).write('{}\n');
  });
  await host.send('/w');
  expect(found(await host.results())).toEqual(['type (content-type)']);
  await closed;
});

test('copies have memory of their own, which they give back', async () => {
  const padding = 'x'.repeat(20_000);
  const service = (req, res) =>
    json(res, req.url === '/large' ? { padding: padding.repeat(6) } : { padding });
  const host = await startComparing(service, service, { limits: { body: '200kb', memory: '400kb' } });
  expect((await host.send('/large')).status).toBe(200);
  for (let sent = 1; sent <= 10; sent++) {
    await host.results(sent);
    await host.send('/w');
  }
  expect(await host.results(11)).toMatchObject({ compared: 10, skipped: { dropped: 1 } });
});

test('a share of requests is sampled, and none of a caller whom the other upstream serves', async () => {
  const host = await startComparing(answering(OLD), answering(NEXT), {
    metadata: { plan: { from: [{ header: 'X-Plan' }] } },
    flags: {
      backend: {
        variations: ['old', 'next'],
        rules: [{ when: { plan: 'beta' }, serve: 'next' }],
        default: 'old',
      },
    },
    routes: [{ match: '/*', upstream: { flag: 'backend' }, compare: { with: 'next' } }],
  });
  const random = vi.spyOn(Math, 'random');
  for (const [draw, plan] of [
    [0, 'beta'],
    [0.1, 'free'],
    [0.099, 'free'],
  ]) {
    random.mockReturnValue(draw);
    await host.send('/w', { headers: { 'x-plan': plan } });
  }
  random.mockRestore();
  expect(await host.results(1)).toMatchObject({ compared: 1 });
  expect(await host.metric('flag_evaluations_total')).toBe(3);
});

test('up to 16 requests that arrive together share a draw, and a later one never does', async () => {
  const host = await startComparing(answering(OLD), answering(NEXT), { compare: { sample: '1%' } });
  const agent = new Agent({ keepAlive: true });
  const random = vi.spyOn(Math, 'random').mockReturnValue(0.5);
  onTestFinished(() => {
    random.mockRestore();
    agent.destroy();
  });
  const sendTogether = (count) =>
    Promise.all(Array.from({ length: count }, () => host.send('/w', { agent })));
  // This opens the connections, so that the next requests are written at once.
  await sendTogether(40);

  random.mockReturnValueOnce(0);
  await sendTogether(40);
  await host.results(16);

  random.mockReturnValueOnce(0);
  await sendTogether(1);
  await sendTogether(3);
  expect(await host.results(17)).toMatchObject({ compared: 17, different: 0 });
});

describe('in an app', () => {
  const start = async (next, mount) =>
    withResults(await startApp(await compareConfig(answering(OLD), next, WRITES), mount));

  test('a copy has the headers that middleware set, and a request that middleware answers is not copied', async () => {
    const next = answering(NEXT);
    const host = await start(next, (app, gate) => {
      const authenticate = (req, res, proceed) => {
        if (!req.headers.authorization) return res.sendStatus(401);
        delete req.headers.authorization;
        req.headers['x-user'] = 'ann';
        proceed();
      };
      app.use(gate.middleware(), authenticate, gate.proxy());
    });
    await host.send('/w');
    await host.send('/w', { headers: { authorization: 'Bearer a', 'x-user': 'root' } });
    expect(await host.results(2)).toMatchObject({
      compared: 1,
      different: 0,
      skipped: { 'not-forwarded': 1 },
    });
    expect(next.seen.map(({ headers }) => [headers['x-user'], headers.authorization])).toEqual([
      ['ann', undefined],
    ]);
    expect(host.logs.filter(({ msg }) => msg.includes('did not reach gate.proxy()'))).toHaveLength(1);
  });

  test.each(['before', 'after'])(
    'a body parser %s the gate does not lose the body of a copy',
    async (place) => {
      const next = answering(NEXT);
      const host = await start(next, (app, gate) =>
        app.use(
          place === 'before' ? [express.json(), gate.middleware()] : [gate.middleware(), express.json()],
          gate.proxy(),
        ),
      );
      await host.send('/w', { body: OLD });
      expect(await host.results()).toMatchObject({ compared: 1, different: 0 });
      expect(next.seen[0].json).toEqual(NEXT);
    },
  );

  test('a body that the app has edited is not copied', async () => {
    const next = answering(NEXT);
    const config = await compareConfig(answering(NEXT), next, WRITES);
    delete config.upstreams.old.speaks;
    const sanitise = (req, _, proceed) => {
      delete req.body.isAdmin;
      proceed();
    };
    const host = withResults(
      await startApp(config, (app, gate) =>
        app.use(gate.middleware(), express.json(), sanitise, gate.proxy()),
      ),
    );
    await host.send('/w', { json: { name: 'Bolt', isAdmin: true } });
    expect((await host.results()).skipped).toEqual({ 'request-body': 1 });
    expect(next.seen).toEqual([]);
  });
});

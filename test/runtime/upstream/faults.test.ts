import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { FORWARDING_HOSTS } from '../../support/hosts.js';
import {
  answering,
  closedUrl,
  endless,
  listen,
  open,
  rawServer,
  readReply,
  recording,
  settled,
} from '../../support/http.js';
import { RENAMING } from '../../support/widgets.js';

describe.each(FORWARDING_HOSTS)('$name', ({ start }) => {
  const startWith = async (service, options) =>
    start({ upstreams: { api: { url: (await listen(service)).url, ...options } } });

  test.each(['before the headers', 'mid-body'])(
    'ends the upstream request when the caller leaves %s',
    async (when) => {
      let upstream;
      const gateway = await start({}, (_req, res) => {
        upstream = res;
        if (when === 'mid-body') res.write('half');
      });
      const { outgoing, response } = open(gateway.url, '/');
      outgoing.end();
      const answered = response.then((incoming) => incoming.on('error', () => {})).catch(() => {});
      await (when === 'mid-body' ? answered : vi.waitUntil(() => upstream));
      outgoing.destroy();
      await vi.waitUntil(() => upstream.destroyed);
      expect([
        await gateway.metric('requests_total', { status: 499 }),
        await gateway.metric('upstream_errors_total'),
      ]).toEqual([1, 0]);
    },
  );

  test.each([{}, { 'content-length': 99 }])(
    'never lets half a body pass for a whole (%j)',
    async (framing) => {
      let reset;
      const gateway = await start(RENAMING, (req, res) => {
        res.writeHead(200, { 'content-type': 'application/json', ...framing }).write('{}');
        reset = () => res.socket.resetAndDestroy();
        // The caller sees nothing of a body that is held for reshaping, so there is no event to wait for.
        if (req.url === '/held') setTimeout(reset, 30);
      });
      expect((await gateway.send('/held')).json).toMatchObject({ status: 502, code: 'upstream-unavailable' });
      const { outgoing, response } = open(gateway.url, '/', { headers: { 'x-api-version': '2' } });
      outgoing.end();
      const reply = readReply(await response);
      reset();
      await expect(reply).rejects.toThrow('aborted');
      expect(await gateway.metric('requests_total', { status: 502 })).toBe(2);
    },
  );

  test('sends the head of an event stream at once, and each event as it comes, long after the timeout', async () => {
    let upstream;
    const service = (_req, res) => {
      upstream = res.writeHead(200, { 'content-type': 'text/event-stream' });
      res.flushHeaders();
    };
    const { outgoing, response } = open((await startWith(service, { timeout: '1s' })).url, '/');
    outgoing.end();
    const incoming = await response;
    await sleep(2100);
    for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
      upstream.write(event);
      expect(String(await once(incoming, 'data'))).toBe(event);
    }
    upstream.end();
  });

  test('cuts a body that pauses past idleTimeout', async () => {
    const gateway = await startWith((_req, res) => res.write('half'), { idleTimeout: '100ms' });
    await expect(gateway.send('/')).rejects.toThrow('aborted');
    expect(await gateway.metric('upstream_errors_total', { code: 'upstream-timeout' })).toBe(1);
  });

  test("counts a stalled upload against the upstream's timeout only if it is the upstream that stalls", async () => {
    const gateway = await startWith(
      (req, res) => req.url === '/reads' && req.resume().on('end', () => res.end()),
      { timeout: '1s' },
    );
    const deaf = open(gateway.url, '/', { method: 'PUT' });
    endless(deaf.outgoing, 'x');
    expect((await deaf.response).statusCode).toBe(504);
    deaf.outgoing.destroy();
    const slow = open(gateway.url, '/reads', { method: 'PUT' });
    for (let count = 0; count < 14; count++) await sleep(100, slow.outgoing.write('x'));
    slow.outgoing.end();
    expect((await readReply(await slow.response)).status).toBe(200);
  });

  test('answers 504 when a TLS handshake outlasts connectTimeout', async () => {
    const { url } = await rawServer(() => {});
    const gateway = await start({
      upstreams: { api: { url: url.replace('http', 'https'), connectTimeout: '100ms' } },
    });
    expect((await gateway.send('/')).json.code).toBe('upstream-timeout');
  });

  test('holds each sender back while its reader is slow', async () => {
    let down;
    const gateway = await start({}, (_req, res) => {
      down = endless(res, 'x');
    });
    const { outgoing, response } = open(gateway.url, '/', { method: 'POST' });
    const up = endless(outgoing, 'x');
    (await response).on('error', () => {});
    expect(await settled(() => up.bytes + down.bytes)).toBeLessThan(64 * 2 ** 20);
    outgoing.destroy();
  });

  test('passes on an answer that comes before the upload has ended', async () => {
    const gateway = await start({}, (req, res) => req.resume() && res.writeHead(413).end('too much'));
    const { outgoing, response } = open(gateway.url, '/', { method: 'PUT' });
    outgoing.write('the start');
    expect(await readReply(await response)).toMatchObject({ status: 413, text: 'too much' });
    outgoing.destroy();
  });

  test('frames a chunked DELETE, so that its body is not read as another request', async () => {
    const service = answering({});
    const body = 'GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n';
    await (await start({}, service)).send('/', {
      method: 'DELETE',
      body,
      headers: { 'transfer-encoding': 'chunked' },
    });
    expect(service.seen).toMatchObject([{ method: 'DELETE', text: body }]);
  });

  test('drops hop-by-hop headers both ways', async () => {
    const hop = {
      connection: 'x-hop',
      'x-hop': '1',
      'keep-alive': 'timeout=1',
      te: 'gzip',
      'proxy-authorization': 'a',
      'x-kept': '1',
    };
    const service = answering({}, hop);
    const { headers } = await (await start({}, service)).send('/', { headers: hop });
    for (const passed of [service.seen[0].headers, headers]) {
      expect(Object.keys(hop).filter((name) => passed[name] === hop[name])).toEqual(['x-kept']);
    }
  });

  test('says where a request came from, and believes only a trusted proxy', async () => {
    const claims = {
      host: 'api.example.com',
      'x-forwarded-for': '192.0.2.1',
      'x-forwarded-proto': 'https',
      'x-forwarded-host': 'a.example',
      'x-forwarded-port': '1',
      forwarded: 'for=192.0.2.1',
      via: '1.1 edge',
    };
    const service = answering({});
    await (await start({}, service)).send('/', { headers: claims });
    await (await start({ trustProxy: ['127.0.0.0/8'] }, service)).send('/', { headers: claims });
    const [untrusted, trusted] = service.seen.map(({ headers }) => headers);
    expect(untrusted).toMatchObject({
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'http',
      'x-forwarded-host': 'api.example.com',
      via: '1.1 edge, 1.1 versiongate',
    });
    expect([untrusted.forwarded, untrusted['x-forwarded-port']]).toEqual([undefined, undefined]);
    expect(trusted).toMatchObject({
      ...claims,
      host: trusted.host,
      via: untrusted.via,
      'x-forwarded-for': '192.0.2.1, 127.0.0.1',
    });
  });

  test('passes on trace headers and a plain request id, and makes an id otherwise', async () => {
    const service = answering({});
    const gateway = await start({}, service);
    const trace = {
      traceparent: '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01',
      tracestate: 'a=1',
      'x-request-id': 'req-1',
    };
    const replies = [
      await gateway.send('/', { headers: trace }),
      await gateway.send('/', { headers: { 'x-request-id': '"odd" id' } }),
    ];
    expect(service.seen[0].headers).toMatchObject(trace);
    const ids = service.seen.map(({ headers }) => headers['x-request-id']);
    expect(replies.map(({ headers }) => headers['x-request-id'])).toEqual(ids);
    expect(ids[1]).toMatch(/^[\da-f-]{36}$/);
  });

  test('routes by host, rewrites the path, and can keep the Host', async () => {
    const service = answering({});
    const { url } = await listen(service);
    const gateway = await start({
      upstreams: { own: url, kept: { url, preserveHost: true } },
      routes: [
        { host: 'Admin.Example.com', match: '/teams/:team/*', rewrite: '/v2/:team/*', upstream: 'kept' },
        { host: '*.example.com', match: '/*', rewrite: '/tenants/*', upstream: 'own' },
        { match: '/*', upstream: 'own' },
      ],
    });
    for (const host of ['admin.example.COM.:8080', 'a.b.example.com', 'example.com'])
      await gateway.send('/Teams/A%2Fb/x/?q=%7e', { headers: { host } });
    expect(service.seen.map(({ url, headers }) => [url, headers.host])).toEqual([
      ['/v2/A%2Fb/x/?q=%7e', 'admin.example.COM.:8080'],
      ['/tenants/Teams/A%2Fb/x/?q=%7e', new URL(url).host],
      ['/Teams/A%2Fb/x/?q=%7e', new URL(url).host],
    ]);
  });

  test('sends no request to a host outside the config', async () => {
    const [service, outsider] = [answering({}), answering({})];
    const { host } = new URL((await listen(outsider)).url);
    const gateway = await start({}, service);
    const headers = { host, 'x-forwarded-host': host, 'x-original-url': `http://${host}/` };
    for (const target of [`http://${host}/a`, `//${host}/a`, `/@${host}/a`, `/\\${host}/a`])
      await gateway.send(target, { headers });
    expect([service.seen.length, outsider.seen.length]).toEqual([4, 0]);
  });

  test('takes the urls of an upstream in turn', async () => {
    const services = [answering({}), answering({})];
    const urls = await Promise.all(services.map(async (service) => (await listen(service)).url));
    const gateway = await start({ upstreams: { api: { urls } } });
    for (let n = 0; n < 6; n++) await gateway.send('/');
    expect(services.map(({ seen }) => seen.length)).toEqual([3, 3]);
  });
});

// http-proxy-middleware sends a request once.
describe.each(FORWARDING_HOSTS.filter(({ name }) => name !== 'http-proxy-middleware'))(
  '$name',
  ({ start }) => {
    test('sends an idempotent request once more when its connection is reset, and a POST never', async () => {
      const service = recording((req, res) =>
        req.url === '/always' || service.seen.length === 1 ? req.socket.resetAndDestroy() : res.end('ok'),
      );
      const gateway = await start({}, service);
      const outcome = async (...request) => [
        (await gateway.send(...request)).status,
        service.seen.splice(0).length,
      ];
      expect(await outcome('/')).toEqual([200, 2]);
      expect(await outcome('/', { method: 'PUT', body: 'small' })).toEqual([200, 2]);
      expect(await outcome('/', { body: 'x' })).toEqual([502, 1]);
      expect(await outcome('/always')).toEqual([502, 2]);
    });

    test('ejects a url that is down without failing a request, and tries it again', async () => {
      const clock = stopClock();
      const [steady, returning] = [answering({}), answering({})];
      const down = await listen(returning);
      const { port } = down.server.address();
      await once(down.server.close(), 'close');
      const gateway = await start({ upstreams: { api: { urls: [(await listen(steady)).url, down.url] } } });
      const upload = { body: 'x'.repeat(200_000), headers: { 'transfer-encoding': 'chunked' } };
      for (let n = 0; n < 4; n++) expect((await gateway.send('/', upload)).status).toBe(200);
      expect(steady.seen.map(({ bytes }) => bytes.length)).toEqual([200_000, 200_000, 200_000, 200_000]);
      await once(down.server.listen(port, '127.0.0.1'), 'listening');
      clock.advance(1000);
      await vi.waitUntil(async () => (await gateway.send('/')).status === 200 && returning.seen.length > 0);
    });

    test('ejects a url that keeps resetting', async () => {
      stopClock();
      const broken = recording((req) => req.socket.resetAndDestroy());
      const gateway = await start({
        upstreams: { api: { urls: [(await listen(answering({}))).url, (await listen(broken)).url] } },
      });
      await Promise.all(Array.from({ length: 6 }, () => gateway.send('/', { body: 'x' })));
      const replies = await Promise.all(Array.from({ length: 6 }, () => gateway.send('/', { body: 'x' })));
      expect([broken.seen.length, replies.filter(({ status }) => status === 200).length]).toEqual([3, 6]);
    });

    test('answers 502 when every url is down', async () => {
      const gateway = await start({ upstreams: { api: { urls: [await closedUrl(), await closedUrl()] } } });
      for (let n = 0; n < 2; n++) expect((await gateway.send('/')).json.code).toBe('upstream-unavailable');
    });
  },
);

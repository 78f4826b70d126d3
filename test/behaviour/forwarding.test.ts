import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { FORWARDING_HOSTS, startProxy } from '../support/hosts.js';
import { answering, closedUrl, listen, open, recording, send } from '../support/http.js';

describe.each(FORWARDING_HOSTS)('$name', ({ start }) => {
  test('forwards the method, URL and body byte for byte', async () => {
    const service = answering({});
    const url = "/A//b/%7e%2f;c/?x=%zz&y='1'&y=a//b";
    const body = Buffer.from([0, 255, 13, 10]);
    await (await start({}, service)).send(url, {
      method: 'PUT',
      body,
      headers: { 'content-type': 'image/png' },
    });
    expect(service.seen).toMatchObject([{ method: 'PUT', url, bytes: body }]);
  });

  test("puts the upstream URL's path in front", async () => {
    const service = answering({});
    const { url } = await listen(service);
    await (await start({ upstreams: { api: `${url}/base/` } })).send('/a?b');
    expect(service.seen[0].url).toBe('/base/a?b');
  });

  test('keeps the status phrase and repeated headers', async () => {
    const cookies = ['a=1; Expires=Tue, 01 Dec 2099 00:00:00 GMT', 'b=2'];
    const service = recording((_req, res) =>
      res.writeHead(418, 'Short And Stout', { 'set-cookie': cookies }).end('x'),
    );
    expect(await (await start({}, service)).send('/')).toMatchObject({
      status: 418,
      statusMessage: 'Short And Stout',
      headers: { 'set-cookie': cookies },
    });
  });

  test('chooses the upstream by a flag, the same for one consumer on every replica', async () => {
    const [stable, canary] = await Promise.all(
      ['"stable"', '"canary"'].map((name) => listen(answering(name))),
    );
    const config = {
      upstreams: { stable: stable.url, canary: canary.url },
      metadata: { tenant: { from: [{ header: 'X-Tenant' }] } },
      context: { key: ['tenant'] },
      flags: { backend: { variations: ['old', 'new'], default: { split: { new: 30, old: 70 } } } },
      routes: [{ match: '/*', upstream: { flag: 'backend', map: { new: 'canary' }, fallback: 'stable' } }],
    };
    const backends = (gateway) =>
      Promise.all(
        Array.from(
          { length: 100 },
          async (_, n) => (await gateway.send('/', { headers: { 'x-tenant': `t${n}` } })).json,
        ),
      );
    const gateway = await start(config);
    const chosen = await backends(gateway);
    const canaries = chosen.filter((name) => name === 'canary').length;
    expect(canaries).toBeGreaterThan(18);
    expect(canaries).toBeLessThan(42);
    expect(await backends(await startProxy(config))).toEqual(chosen);
    expect(await gateway.metric('requests_total', { upstream: 'canary' })).toBe(canaries);
  });

  test('streams both ways at once', async () => {
    const gateway = await start({}, (req, res) => req.pipe(res));
    const { outgoing, response } = open(gateway.url, '/', { method: 'POST' });
    outgoing.write('one');
    const incoming = await response;
    expect(String(await once(incoming, 'data'))).toBe('one');
    outgoing.end('two');
    expect(String(await once(incoming, 'data'))).toBe('two');
  });

  test('reuses upstream connections', async () => {
    const ports = new Set();
    const gateway = await start({}, (req, res) => res.end(String(ports.add(req.socket.remotePort).size)));
    for (let n = 0; n < 10; n++) await gateway.send('/');
    expect(ports.size).toBeLessThanOrEqual(2);
  });

  test('answers 502 for a closed port and 504 for a silent upstream, without naming either', async () => {
    const silent = await listen(() => {});
    const gateway = await start({
      upstreams: { closed: await closedUrl(), silent: { url: silent.url, timeout: '100ms' } },
      routes: ['closed', 'silent'].map((name) => ({ match: `/${name}`, upstream: name })),
    });
    const replies = [await gateway.send('/closed', { body: 'x' }), await gateway.send('/silent')];
    expect(replies.map(({ json }) => [json.status, json.code])).toEqual([
      [502, 'upstream-unavailable'],
      [504, 'upstream-timeout'],
    ]);
    for (const { text } of replies) expect(text).not.toContain('127.0.0.1');
    expect(
      await gateway.metric('upstream_errors_total', { upstream: 'silent', code: 'upstream-timeout' }),
    ).toBe(1);
    expect(gateway.logs).toContainEqual(
      expect.objectContaining({ upstream: 'closed', cause: 'ECONNREFUSED' }),
    );
  });
});

test('the standalone proxy answers 404 where no route matches, and keeps its admin paths off the traffic port', async () => {
  const gateway = await startProxy({
    upstreams: { api: await closedUrl() },
    routes: [{ match: 'GET /api/*' }],
  });
  for (const path of ['/metrics', '/healthz'])
    expect((await gateway.send(path)).json).toMatchObject({ status: 404, code: 'no-route' });
  expect((await gateway.send('/api/x', { method: 'DELETE' })).json.code).toBe('no-route');
  for (const path of ['/healthz', '/readyz', '/metrics'])
    expect((await send(gateway.adminUrl, path)).status).toBe(200);
  expect(await gateway.metric('requests_total', { route: 'none', status: 404 })).toBe(3);
});

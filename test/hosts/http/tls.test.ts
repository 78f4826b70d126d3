import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, get } from 'node:https';
import { describe, expect, test, vi } from 'vitest';
import { authority } from '../../support/certificates.js';
import { FORWARDING_HOSTS, openGate, startProxy } from '../../support/hosts.js';
import { answering, listen, readReply } from '../../support/http.js';

const secureUrl = async (options, handler) =>
  (await listen(createServer(options, handler))).url.replace('http', 'https');

describe.each(FORWARDING_HOSTS)('$name', ({ start }) => {
  const statusWith = async (upstream, headers) =>
    (await (await start({ upstreams: { api: upstream } })).send('/', { headers })).status;

  test("verifies an upstream's certificate and its name, whatever Host the caller sends", async () => {
    const { file: ca, issue } = await authority();
    const url = await secureUrl(await issue('api.internal'), answering({}));
    expect(await statusWith({ url, tls: { serverName: 'api.internal' } })).toBe(502);
    expect(await statusWith({ url, tls: { ca } })).toBe(502);
    expect(await statusWith({ url, tls: { ca }, preserveHost: true }, { host: 'api.internal' })).toBe(502);
    expect(
      await statusWith(
        { url, tls: { ca, serverName: 'api.internal' }, preserveHost: true },
        { host: 'other' },
      ),
    ).toBe(200);
  });

  test('presents a client certificate', async () => {
    const { ca, file, issue } = await authority();
    const url = await secureUrl({ ...(await issue()), ca, requestCert: true }, answering({}));
    expect(await statusWith({ url, tls: { ca: file } })).toBe(502);
    expect(await statusWith({ url, tls: { ca: file, ...(await issue('gateway')).files } })).toBe(200);
  });
});

test('keeps its connection to an upstream when callers name different hosts', async () => {
  const { file: ca, issue } = await authority();
  const sockets = new Set();
  const url = await secureUrl(await issue(), (request, response) => {
    sockets.add(request.socket);
    response.end(request.headers.host);
  });
  const gateway = await startProxy({ upstreams: { api: { url, tls: { ca }, preserveHost: true } } });
  for (const host of ['a.example', 'b.example', 'c.example', 'a.example'])
    expect((await gateway.send('/', { headers: { host } })).text).toBe(host);
  expect(sockets.size).toBe(1);
});

test('listens with TLS, and takes up a renewed certificate', async () => {
  const [first, second] = [await authority(), await authority()];
  const { files } = await first.issue();
  const service = answering({});
  const gateway = await startProxy({ tls: files, upstreams: { api: (await listen(service)).url } });
  const status = async ({ ca }, headers) =>
    (await readReply((await once(get(gateway.url, { ca, headers, agent: false }), 'response'))[0])).status;
  expect([await status(first), await status(first, { connection: 'upgrade', upgrade: 'h2c' })]).toEqual([
    200, 200,
  ]);
  expect(service.seen[0].headers['x-forwarded-proto']).toBe('https');
  const renewed = await second.issue();
  for (const part of ['cert', 'key']) writeFileSync(files[part], renewed[part]);
  await vi.waitFor(() => status(second));
});

test('names a certificate or key that cannot be used', async () => {
  const { issue } = await authority();
  const [one, other] = [(await issue()).files, (await issue()).files];
  await expect(openGate({ tls: { cert: one.cert, key: other.key } })).rejects.toThrow(
    'tls.key: the key cannot be used: key values mismatch',
  );
  await expect(openGate({ tls: { cert: one.key, key: one.key } })).rejects.toThrow('holds no certificate');
  await expect(
    openGate({ upstreams: { api: { url: 'http://127.0.0.1:1', tls: { ca: one.cert } } } }),
  ).rejects.toThrow('https://');
});

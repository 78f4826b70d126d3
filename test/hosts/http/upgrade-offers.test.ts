import { once } from 'node:events';
import { Agent } from 'node:http';
import express from 'express';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startApp, startProxy } from '../../support/hosts.js';
import { listen, open, readReply, recording } from '../../support/http.js';
import { RENAMING } from '../../support/widgets.js';

const OFFER = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AAMAAABk' };

const inApp = (handlersOf) => async (config, service) => {
  const app = await startApp(config, (app, gate) => app.use(gate.middleware(), handlersOf(gate, service)));
  app.server.on('upgrade', app.gate.upgrade());
  return app;
};

const HOSTS = {
  'standalone proxy': startProxy,
  'gate.proxy()': inApp((gate) => gate.proxy()),
  'gate.proxyOptions()': inApp((gate) => createProxyMiddleware(gate.proxyOptions())),
  "an app's handler": inApp((_gate, service) => service),
};

describe.each(Object.entries(HOSTS))('%s', (_name, startHost) => {
  async function start(service = recording((_req, res, { bytes }) => res.end(bytes))) {
    return startHost({ ...RENAMING, upstreams: { api: (await listen(service)).url } }, service);
  }

  test('declines an offer of h2c, and serves the request with its body', async () => {
    const gateway = await start();
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    for (const framing of [{}, { 'transfer-encoding': 'chunked' }]) {
      const options = { agent, headers: { ...OFFER, ...framing } };
      for (const text of ['x', 'x'.repeat(200_000)]) {
        const { status, json } = await gateway.send('/', { json: { a: text }, ...options });
        expect([status, json.alpha === text]).toEqual([200, true]);
      }
      expect((await gateway.send('/', { body: '', ...options })).status).toBe(200);
    }
  });

  test('asks for a body that waits behind Expect', async () => {
    const headers = { ...OFFER, expect: '100-continue', 'content-length': 2 };
    const { outgoing, response } = open((await start()).url, '/', { method: 'POST', headers });
    await once(outgoing, 'continue');
    outgoing.end('hi');
    expect((await readReply(await response)).text).toBe('hi');
  });

  test('ends the request of a caller who resets the connection in mid-body', async () => {
    let received;
    const gateway = await start((req) =>
      req
        .on('error', () => {})
        .once('data', () => {
          received = req;
        }),
    );
    const { outgoing, response } = open(gateway.url, '/', { method: 'POST', headers: OFFER });
    response.catch(() => {});
    outgoing.write('half');
    await vi.waitUntil(() => received);
    outgoing.socket.resetAndDestroy();
    await vi.waitUntil(() => received.destroyed);
    expect(received.complete).toBe(false);
  });
});

test('a body parser reads the body of a declined offer', async () => {
  const app = await inApp(() => [express.json(), (req, res) => res.send(Object.keys(req.body).join())])(
    RENAMING,
  );
  expect((await app.send('/', { json: { a: 1 }, headers: OFFER })).text).toBe('alpha');
});

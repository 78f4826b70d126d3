import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { expect, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { startServe } from '../../support/cli.js';
import { configFile } from '../../support/files.js';
import { listen, send } from '../../support/http.js';

async function start(shutdown) {
  const held = [];
  const { url, server } = await listen((req, res) =>
    req.url === '/slow' ? held.push(res) : res.end('quick'),
  );
  new WebSocketServer({ server });
  const config = {
    listen: '127.0.0.1:0',
    admin: { listen: '127.0.0.1:0' },
    upstreams: { api: url },
    shutdown,
  };
  const gateway = await startServe(configFile(JSON.stringify(config)));
  const slow = gateway.send('/slow').catch((error) => error);
  await vi.waitUntil(() => held.length > 0);
  return { gateway, slow, held };
}

test('on SIGTERM: fails readiness, serves through the delay, stops accepting, drains and exits 0', async () => {
  const { gateway, slow, held } = await start({ delay: '4s' });
  const agent = new Agent({ keepAlive: true });
  await gateway.send('/', { agent });
  connect(new URL(gateway.url).port, '127.0.0.1').on('error', () => {});
  gateway.child.kill('SIGTERM');
  await vi.waitUntil(async () => (await send(gateway.adminUrl, '/readyz')).status === 503);
  expect((await send(gateway.adminUrl, '/healthz')).status).toBe(200);
  expect(await gateway.send('/', { agent })).toMatchObject({
    text: 'quick',
    headers: { connection: 'close' },
  });
  await vi.waitFor(() => expect(gateway.send('/')).rejects.toThrow('ECONNREFUSED'));
  held[0].end('slow');
  expect([(await slow).text, (await gateway.exited).code]).toEqual(['slow', 0]);
});

test('closes what remains at shutdown.timeout', async () => {
  const { gateway, slow } = await start({ timeout: '300ms' });
  const socket = new WebSocket(gateway.url.replace('http', 'ws'));
  await once(socket, 'open');
  gateway.child.kill('SIGTERM');
  await once(socket, 'close');
  expect((await slow).code).toBe('ECONNRESET');
  expect(await gateway.exited).toMatchObject({ code: 0, stdout: expect.stringContaining('"connections":2') });
});

import { Agent } from 'node:http';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  afterProxyReq,
  onHandshakeAccepted,
  onHandshakeDeclined,
  transportOptions,
} from '../../../src/runtime/upstream/http-proxy-internals.js';
import { listen, rawServer, recording, send, sendRaw } from '../../support/http.js';

test("each request goes out by its own agent, with its own body, after the app's proxyReq handler", async () => {
  const upstream = await listen(
    recording((req, res, { text }) => res.end(`${text} ${req.headers['x-app']}`)),
  );
  const agents = { '/a': new Agent(), '/b': new Agent() };
  const connects = Object.values(agents).map((agent) => vi.spyOn(agent, 'createConnection'));
  const options = transportOptions((req) => ({
    agent: agents[req.url],
    send: (upstreamRequest) => afterProxyReq(upstreamRequest, () => upstreamRequest.end(req.url)),
  }));
  const on = { proxyReq: (upstreamRequest) => upstreamRequest.setHeader('x-app', 'set') };
  const { url } = await listen(createProxyMiddleware({ target: upstream.url, on, ...options }));
  const replies = await Promise.all(['/a', '/b'].map((path) => send(url, path, { json: {} })));
  expect(replies.map(({ text }) => text)).toEqual(['/a set', '/b set']);
  for (const connect of connects) expect(connect).toHaveBeenCalledOnce();
});

/** What the caller of a WebSocket handshake receives, when the upstream answers with `head`. */
async function handshake(head, proxyReqWs) {
  const upstream = await rawServer((socket) => socket.once('data', () => socket.end(`${head}\r\n\r\n`)));
  const proxy = createProxyMiddleware({ target: upstream.url, on: { proxyReqWs } });
  const { url, server } = await listen(() => {});
  server.on('upgrade', (req, socket, after) => {
    onTestFinished(() => void socket.destroy());
    proxy.upgrade(req, socket, after);
  });
  return sendRaw(url, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n');
}

test('the 101 has the header lines that the listener gives', async () => {
  const received = await handshake(
    'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket',
    (upstreamRequest) => onHandshakeAccepted(upstreamRequest, () => ['X-A', '1', 'X-A', '2']),
  );
  expect(received).toBe('HTTP/1.1 101 Switching Protocols\r\nX-A: 1\r\nX-A: 2\r\n\r\n');
});

test('only the listener answers a handshake that the upstream declines', async () => {
  const received = await handshake(
    'HTTP/1.1 403 Forbidden\r\nContent-Length: 0',
    (upstreamRequest, _req, socket) =>
      onHandshakeDeclined(upstreamRequest, (response) =>
        socket.end(`declined ${response.resume().statusCode}`),
      ),
  );
  expect(received).toBe('declined 403');
});

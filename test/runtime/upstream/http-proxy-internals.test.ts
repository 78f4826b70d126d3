import { Agent } from 'node:http';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { expect, test, vi } from 'vitest';
import { afterProxyReq, transportOptions } from '../../../src/runtime/upstream/http-proxy-internals.js';
import { listen, recording, send } from '../../support/http.js';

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

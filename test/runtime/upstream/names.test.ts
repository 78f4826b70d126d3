import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import * as http from 'node:http';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { gateway as grpcGateway } from '../../hosts/grpc/support.js';
import { authority } from '../../support/certificates.js';
import { stopClock } from '../../support/clock.js';
import { fakeDns } from '../../support/dns.js';
import { configFile } from '../../support/files.js';
import { startApp, startProxy } from '../../support/hosts.js';
import { listen, send } from '../../support/http.js';

// Linux gives the whole of 127.0.0.0/8 to the loopback interface. Other systems have only 127.0.0.1.
const hasLoopbackRange = process.platform === 'linux';
const [A, B, C] = ['127.0.0.1', '127.0.0.2', '127.0.0.3'];

/** What a service answers: the address that it was reached at, the Host, and the name in the TLS handshake. */
const describeRequest = ({ socket, headers }) =>
  [socket.localAddress, headers[':authority'] ?? headers.host, socket.servername].join(' ');

function httpServer(tls) {
  const server = tls ? https.createServer(tls) : http.createServer();
  new WebSocketServer({ server }).on('connection', (socket, req) => socket.send(describeRequest(req)));
  return server.on('request', (req, res) => req.resume().on('end', () => res.end(describeRequest(req))));
}

function grpcServer(tls) {
  return (tls ? http2.createSecureServer(tls) : http2.createServer()).on('stream', (stream, headers) => {
    const text = Buffer.from(describeRequest({ socket: stream.session.socket, headers }));
    stream.on('error', () => {}).respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).resume();
    stream.end(Buffer.concat([Buffer.from([0, 0, 0, 0, text.length]), text]));
  });
}

async function post({ url }) {
  const { status, text } = await send(url, '/', { body: 'x', headers: { 'transfer-encoding': 'chunked' } });
  return status === 200 ? text : 'failed';
}

function greeting({ url }) {
  const socket = new WebSocket(url.replace('http', 'ws'));
  return once(socket, 'message')
    .then(
      ([data]) => String(data),
      () => 'failed',
    )
    .finally(() => socket.terminate());
}

const proxy = (api) => startProxy({ upstreams: { api } });
const app = (handlerOf) => (api) => startApp({ upstreams: { api } }, (app, gate) => app.use(handlerOf(gate)));

const WAYS = [
  { name: 'HTTP', createServer: httpServer, start: proxy, ask: post },
  { name: 'gate.proxy()', createServer: httpServer, start: app((gate) => gate.proxy()), ask: post },
  {
    name: 'gate.proxyOptions()',
    createServer: httpServer,
    start: app((gate) => createProxyMiddleware(gate.proxyOptions())),
    ask: post,
  },
  { name: 'WebSocket', createServer: httpServer, start: proxy, ask: greeting },
  {
    name: 'gRPC',
    createServer: grpcServer,
    start: (api) => grpcGateway(api),
    ask: async ({ unary }) => (await unary()).reply ?? 'failed',
  },
];

describe.runIf(hasLoopbackRange).each(WAYS)('$name', ({ createServer, start, ask }) => {
  /** Starts a service on each address, all on one port. `open` holds their open connections. */
  async function servicesAt(addresses, { tls, port = 0 } = {}) {
    const open = new Set();
    for (const address of addresses) {
      const server = createServer(tls).on('connection', (socket) =>
        open.add(socket.on('close', () => open.delete(socket))),
      );
      await once(server.listen(port, address), 'listening');
      onTestFinished(() => void server.close());
      port = server.address().port;
    }
    onTestFinished(() => {
      for (const socket of open) socket.destroy();
    });
    return { port, open, url: `${tls ? 'https' : 'http'}://api.test:${port}` };
  }

  /** The addresses that answer `count` requests, sorted. */
  async function reached(gateway, count) {
    const addresses = [];
    while (addresses.length < count) addresses.push((await ask(gateway)).split(' ')[0]);
    return addresses.sort();
  }

  test('follows a name that moves, and closes the connections to its old address', async () => {
    const clock = stopClock();
    const names = { 'api.test': [A] };
    fakeDns(names);
    const { url, open } = await servicesAt([A, B]);
    const gateway = await start(url);
    expect(await reached(gateway, 2)).toEqual([A, A]);
    names['api.test'] = [B];
    await clock.advanceLoops(5000);
    expect(await reached(gateway, 2)).toEqual([B, B]);
    await vi.waitUntil(() => [...open].every(({ localAddress }) => localAddress === B));
  });

  test('uses every address, ejects one alone without failing a request, and looks nothing up for a request', async () => {
    const clock = stopClock();
    const asked = fakeDns({ 'api.test': [C, B, A] });
    const { url, port } = await servicesAt([A, B]);
    const gateway = await start(url);
    expect(await reached(gateway, 6)).toEqual([A, A, A, B, B, B]);
    expect(asked).toHaveLength(1);
    expect(gateway.logs.filter(({ level }) => level === 'warn')).toMatchObject([
      { msg: "an upstream's address was ejected", upstream: 'api', url, address: C },
    ]);
    expect(await gateway.metric('upstream_addresses', { upstream: 'api' })).toBe(3);
    expect(await gateway.metric('upstream_ejected_addresses', { upstream: 'api' })).toBe(1);

    await servicesAt([C], { port });
    await clock.advanceLoops(1000);
    expect(await reached(gateway, 3)).toEqual([A, B, C]);
    expect(await gateway.metric('upstream_ejected_addresses')).toBe(0);
    expect(gateway.logs).toContainEqual(expect.objectContaining({ level: 'info', address: C }));
  });

  test('keeps the last addresses while look-ups fail, and says so once', async () => {
    const clock = stopClock();
    const names = { 'api.test': [A] };
    fakeDns(names);
    const gateway = await start((await servicesAt([A])).url);
    const failing = () => gateway.metric('upstream_lookup_failing', { upstream: 'api', host: 'api.test' });
    for (const code of ['EAI_AGAIN', 'ENOTFOUND']) {
      names['api.test'] = code;
      await clock.advanceLoops(5000);
      expect([await reached(gateway, 1), await failing()]).toEqual([[A], 1]);
    }
    expect(gateway.logs.filter(({ level }) => level === 'warn')).toMatchObject([
      { host: 'api.test', cause: 'EAI_AGAIN' },
    ]);
    names['api.test'] = [A];
    await clock.advanceLoops(5000);
    expect(await failing()).toBe(0);
  });

  test('starts without the name, and serves a second after it appears', async () => {
    const clock = stopClock();
    const names = { 'api.test': 'ENOTFOUND' };
    const asked = fakeDns(names);
    const gateway = await start((await servicesAt([A])).url);
    expect([await reached(gateway, 2), asked.length]).toEqual([['failed', 'failed'], 1]);
    expect(gateway.logs.at(-1).error).toContain('ENOTFOUND api.test');
    expect(await gateway.metric('upstream_addresses')).toBe(0);
    names['api.test'] = [A];
    await clock.advanceLoops(1000);
    expect(await reached(gateway, 1)).toEqual([A]);
  });

  test('sends the name as Host and in TLS, and checks the certificate against it', async () => {
    fakeDns({ 'api.test': [A, B], 'other.test': [A, B] });
    const root = await authority();
    const { url, port } = await servicesAt([A, B], { tls: await root.issue('api.test') });
    const gateway = await start({ url, tls: { ca: root.file } });
    expect([await ask(gateway), await ask(gateway)].sort()).toEqual(
      [A, B].map((address) => `${address} api.test:${port} api.test`),
    );
    expect(await ask(await start({ url: url.replace('api', 'other'), tls: { ca: root.file } }))).toBe(
      'failed',
    );
  });

  test('shares the load and ejects nothing when only one IP family listens', async () => {
    fakeDns({ localhost: ['::1', A], 'api.test': ['::1', '::ffff:127.0.0.3', A, B] });
    const { url, port } = await servicesAt([A, B]);
    for (const [api, expected] of [
      [`http://localhost:${port}`, [A, A, A, A]],
      [url, [A, A, B, B]],
    ]) {
      const gateway = await start(api);
      expect(await reached(gateway, 4)).toEqual(expected);
      expect(gateway.logs.filter(({ level }) => level === 'warn')).toEqual([]);
    }
  });

  test('goes past a dead member of urls, and fails once all are dead', async () => {
    const { port } = await servicesAt([A]);
    const urlsOf = (...addresses) => ({ urls: addresses.map((address) => `http://${address}:${port}`) });
    expect(await reached(await start(urlsOf(B, C, A)), 3)).toEqual([A, A, A]);
    expect(await reached(await start(urlsOf(B, C)), 1)).toEqual(['failed']);
  });
});

test("resolves with the system's own resolver", async () => {
  const { url } = await listen(httpServer());
  const gateway = await proxy(url.replace(A, 'localhost'));
  expect(await post(gateway)).toContain(`${A} localhost:`);
});

test('starts after a while even if a look-up never ends', async () => {
  const clock = stopClock();
  fakeDns({ 'api.test': null });
  const gateway = await clock.runUntil(proxy('http://api.test'), 1000);
  expect([await post(gateway), await gateway.metric('upstream_lookup_failing')]).toEqual(['failed', 1]);
});

test('a reload looks a new name up before it takes requests, and stops looking up the old one', async () => {
  const clock = stopClock();
  const asked = fakeDns({ 'old.test': [A], 'new.test': [A] });
  const { url } = await listen(httpServer());
  const text = (name) =>
    `{ listen: 127.0.0.1:0, admin: { listen: 127.0.0.1:0 }, upstreams: { api: "${url.replace(A, name)}" } }`;
  const file = configFile(text('old.test'));
  const gateway = await startProxy(file);
  writeFileSync(file, text('new.test'));
  await gateway.serving.gateway.config.reload();
  expect(await post(gateway)).toContain('new.test');
  clock.advance(5000);
  await expect.poll(() => asked).toEqual(['old.test', 'new.test', 'new.test']);
});

test.runIf(hasLoopbackRange)('the overview shows each address, and a failing look-up', async () => {
  stopClock();
  fakeDns({ 'api.test': [A, B], 'gone.test': 'ENOTFOUND' });
  const url = (await listen(httpServer())).url.replace(A, 'api.test');
  const gateway = await proxy({ urls: [url, 'http://gone.test'] });
  for (let count = 0; count < 3; count++) expect(await post(gateway)).toContain(A);
  expect((await send(gateway.adminUrl, '/api/overview')).json.upstreams[0].peers).toEqual([
    { url, address: A, state: 'healthy' },
    { url, address: B, state: 'ejected' },
    { url: 'http://gone.test', state: 'ejected', lookupProblem: 'getaddrinfo ENOTFOUND gone.test' },
  ]);
});

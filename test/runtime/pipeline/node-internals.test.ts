import { once } from 'node:events';
import { Agent, createServer } from 'node:http';
import { connect as connectHttp2, createServer as createHttp2Server } from 'node:http2';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as node from '../../../src/runtime/pipeline/node-internals.js';
import { listen, open, readReply, send, sendRaw } from '../../support/http.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
const LAST_GET = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n';
const OFFER = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: other\r\n\r\n';

function keepAliveAgent() {
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  return agent;
}

test('a socket leads to its server, and to its response until that has finished', async () => {
  const seen = [];
  const { url, server } = await listen((req, res) => {
    const { socket } = req;
    seen.push(node.serverOf(socket) === server, node.responseOn(socket) === res);
    res.on('close', () => seen.push(node.responseOn(socket))).end();
  });
  await send(url, '/');
  await vi.waitFor(() => expect(seen).toEqual([true, true, undefined]));
});

test('an interim head goes out ahead of the response, byte for byte', async () => {
  const interim = 'HTTP/1.1 102 Processing\r\nX-Step: \xe9\r\n\r\n';
  const { url } = await listen((_req, res) => {
    node.writeInterimHead(res, interim);
    res.end();
  });
  expect(await sendRaw(url, LAST_GET)).toContain(`${interim}HTTP/1.1 200 OK`);
});

test('closeAfter closes a connection that would have been kept alive', async () => {
  const { url } = await listen((_req, res) => {
    const before = node.keepsAlive(res);
    node.closeAfter(res);
    res.end(`${before} ${node.keepsAlive(res)}`);
  });
  expect(await sendRaw(url, GET)).toMatch(/Connection: close\r\n.*true false$/s);
});

test('a pipelined response is told when it gets the connection', async () => {
  const { url } = await listen((_req, res) => {
    if (res.socket) setImmediate(() => res.end('first'));
    else node.onSocketAssigned(res, () => setImmediate(() => res.end('second')));
  });
  expect(await sendRaw(url, GET + LAST_GET)).toMatch(/first.*second$/s);
});

test('a request from the upgrade event is known as one, and can be answered', async () => {
  const { url, server } = await listen((req, res) => res.end(`switch ${node.isProtocolSwitch(req)}`));
  server.on('upgrade', (req) => node.createResponse(req).end(`switch ${node.isProtocolSwitch(req)}`));
  expect(await sendRaw(url, OFFER)).toMatch(/^HTTP\/1.1 200 OK.*Connection: close.*switch true$/s);
  expect(await sendRaw(url, LAST_GET)).toMatch(/switch false$/);
});

test('a response made behind an unfinished one closes, with its connection', async () => {
  const { url, server } = await listen(() => {});
  const closed = new Promise((resolve) =>
    server.on('upgrade', (req) => node.createResponse(req).on('close', resolve)),
  );
  expect(await sendRaw(url, GET + OFFER).catch(() => '')).toBe('');
  await closed;
});

test('a connection from the upgrade event can be parsed as HTTP again', async () => {
  const { url, server } = await listen((_req, res) => res.end('parsed'));
  server.on('upgrade', (_req, socket) => node.resumeParsing(socket, Buffer.from(LAST_GET)));
  expect(await sendRaw(url, OFFER)).toMatch(/parsed$/);
});

test('stopAccepting leaves an idle connection open', async () => {
  const { url, server } = await listen((_req, res) => res.end('served'));
  const agent = keepAliveAgent();
  await send(url, '/', { agent });
  void node.stopAccepting(server);
  expect(server.listening).toBe(false);
  expect((await send(url, '/', { agent })).text).toBe('served');
});

test('a removed header is in neither raw list, and the other headers stay readable', async () => {
  const { url } = await listen((req, res) => {
    node.removeRawHeaders(req, (name) => name.toLowerCase() === 'x-gone');
    res.end(JSON.stringify([req.rawHeaders, req.headersDistinct]));
  });
  const reply = await send(url, '/', { headers: { 'X-Gone': 'secret', 'X-Kept': 'yes' } });
  expect(reply.text).not.toMatch(/gone|secret/i);
  expect(reply.json).toMatchObject([expect.arrayContaining(['X-Kept', 'yes']), { 'x-kept': ['yes'] }]);
});

test("an interceptor gets the parser's chunks and the reader's demand", async () => {
  const { url } = await listen(async (req, res) => {
    let reads = 0;
    const { deliver, readMore } = node.interceptBody(req, {
      onChunk: (chunk) => deliver(chunk && Buffer.from(String(chunk).toUpperCase())),
      onRead(size) {
        reads++;
        readMore(size);
      },
    });
    const body = text(req);
    res.flushHeaders();
    res.end(`${await body} ${reads > 0}`);
  });
  const { outgoing, response } = open(url, '/', { method: 'POST' });
  outgoing.flushHeaders();
  const incoming = await response;
  outgoing.end('abc');
  expect((await readReply(incoming)).text).toBe('ABC true');
});

test('a watcher sees the chunks that came before it and after it, and the reader misses none', async () => {
  const { url } = await listen(async (req, res) => {
    await vi.waitFor(() => expect(req.readableLength).toBe(3));
    const seen = [];
    node.watchBody(req, (chunk) => seen.push(chunk));
    res.flushHeaders();
    await vi.waitFor(() => expect(req.complete).toBe(true));
    res.end(`${seen.join('')} ${await text(req)}`);
  });
  const { outgoing, response } = open(url, '/', { method: 'POST' });
  outgoing.write('abc');
  const incoming = await response;
  outgoing.end('def');
  expect((await readReply(incoming)).text).toBe('abcdef abcdef');
});

test('a body that nobody reads is discarded once the response has ended', async () => {
  const seen = [];
  const { url } = await listen((req, res) => {
    seen.push(node.isBodyDiscarded(req));
    res.on('close', () => seen.push(node.isBodyDiscarded(req))).end();
  });
  await send(url, '/', { json: {} });
  await vi.waitFor(() => expect(seen).toEqual([false, true]));
});

test('a client request takes a new path, and a connection from the chosen agent', async () => {
  const { url } = await listen(createServer((req, res) => res.end(`${req.url} ${req.headers.connection}`)));
  const agent = keepAliveAgent();
  const { outgoing, response } = open(url, '/old', { agent: node.delegatingAgent(() => agent) });
  node.setPath(outgoing, '//new');
  expect(Object.keys(agent.sockets)).toHaveLength(1);
  outgoing.end();
  expect((await readReply(await response)).text).toBe('//new keep-alive');
});

test('HTTP/2 events give the header lines as sent', async () => {
  const seen = [];
  const keep = node.withRawHeaders((lines) => seen.push(lines.slice(-4)));
  const repeated = { key: ['1', '2'] };
  const server = createHttp2Server().on('stream', keep);
  server.on('stream', (stream) => {
    stream.respond(repeated, { waitForTrailers: true, sendDate: false });
    stream.on('wantTrailers', () => stream.sendTrailers(repeated)).end();
  });
  const session = connectHttp2((await listen(server)).url);
  onTestFinished(() => session.destroy());
  await once(session.request(repeated).on('response', keep).on('trailers', keep).resume(), 'close');
  expect(seen).toEqual(Array(3).fill(['key', '1', 'key', '2']));
});

test('an empty request is closed without events, and its connection serves the next', async () => {
  const seen = [];
  const { url } = await listen((req, res) => {
    req.on('end', () => seen.push(`end of ${req.method}`));
    setImmediate(() => {
      res.end('done');
      node.closeIfEmpty(req);
      seen.push([req.method, req.readableEnded, req.destroyed, req.closed]);
    });
  });
  const agent = keepAliveAgent();
  await send(url, '/', { agent });
  await send(url, '/', { agent, method: 'POST', body: 'unread' });
  await vi.waitFor(() =>
    expect(seen).toEqual([['GET', true, true, true], ['POST', false, false, false], 'end of POST']),
  );
  expect(Object.values(agent.freeSockets).flat()).toHaveLength(1);
});

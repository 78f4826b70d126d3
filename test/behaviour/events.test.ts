import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { constants, createBrotliCompress, createGunzip, createGzip } from 'node:zlib';
import compression from 'compression';
import { describe, expect, test, vi } from 'vitest';
import { HOSTS, startApp } from '../support/hosts.js';
import { answering, endless, open, settled } from '../support/http.js';
import { at, RENAMING } from '../support/widgets.js';

const EVENTS = { 'content-type': 'text/event-stream; charset=utf-8' };

const stream = (key) =>
  [
    `\ufeffdata: {"${key}":1.10}\n\n`,
    ': a comment\nretry: 500\n\n',
    `event: made\r\nid: 7\r\ndata:{"${key}":"é"}\r\n\r\n`,
    `id: 8\rdata: {"${key}":9007199254740993}\r\r`,
    'data: alpha is text\n\ndata: {"alpha":\n\ndatabase: {"alpha":1}\n\ndata\n\n',
    'data: [DONE]\n\n',
    `data: {"${key}":"no blank line follows"}`,
  ].join('');

/** Collects what arrives on a stream. */
function collect(readable) {
  const received = { text: '' };
  readable.on('error', () => {}).on('data', (chunk) => (received.text += chunk));
  return received;
}

describe.each(HOSTS)('$name', ({ start }) => {
  test('reshapes the JSON in events, and keeps all else', async () => {
    const gateway = await start(RENAMING, answering(stream('alpha'), EVENTS));
    expect((await gateway.send('/')).text).toBe(stream('a'));
    expect((await gateway.send('/', at('2'))).text).toBe(stream('alpha'));
  });

  test('joins the data lines of an event', async () => {
    const event = 'data: {\nid: 8\ndata\ndata:   "alpha": 1\ndata: }\nevent: made\n\n';
    const gateway = await start(RENAMING, answering(event, EVENTS));
    expect((await gateway.send('/')).text).toBe('id: 8\ndata: {"a":1}\nevent: made\n\n');
  });

  test.each([
    ['identity', (res) => res],
    ['gzip', (res) => pipeInto(createGzip({ flush: constants.Z_SYNC_FLUSH }), res)],
    ['br', (res) => pipeInto(createBrotliCompress({ flush: constants.BROTLI_OPERATION_FLUSH }), res)],
  ])('passes the head, each event and each heartbeat on as it comes, in %s', async (coding, encoder) => {
    let events;
    const gateway = await start(RENAMING, (_req, res) => {
      res.writeHead(200, { ...EVENTS, 'content-encoding': coding }).flushHeaders();
      events = encoder(res);
    });
    const { outgoing, response } = open(gateway.url, '/');
    outgoing.end();
    const received = collect(await response);
    events.write('data: {"alpha":1}\n\ndata: {"alp');
    await expect.poll(() => received.text).toBe('data: {"a":1}\n\n');
    events.write('ha":2}\n\n: ping\n');
    await expect.poll(() => received.text).toBe('data: {"a":1}\n\ndata: {"a":2}\n\n: ping\n');
    outgoing.destroy();
  });

  test('limits an event, not the stream', async () => {
    const events = (key, size, count) => `data: {"${key}":"${'x'.repeat(size)}"}\n\n`.repeat(count);
    const gateway = await start({ ...RENAMING, limits: { body: '1kb' } }, (req, res) =>
      res
        .writeHead(200, EVENTS)
        .end(req.url === '/many' ? events('alpha', 500, 500) : events('alpha', 2000, 1)),
    );
    expect((await gateway.send('/many')).text === events('a', 500, 500)).toBe(true);
    await expect(gateway.send('/large')).rejects.toThrow(/aborted|hang up/);
    expect(await gateway.metric('reshape_failures_total', { reason: 'too-large' })).toBe(1);
  });

  test('holds the service back while the caller is slow, and lets it go when the caller leaves', async () => {
    let sent: { bytes: number };
    let closed: Promise<unknown>;
    const gateway = await start(RENAMING, (_req, res) => {
      sent = endless(res.writeHead(200, EVENTS), `data: {"alpha":"${'x'.repeat(2000)}"}\n\n`);
      closed = once(res, 'close');
    });
    const { outgoing, response } = open(gateway.url, '/');
    outgoing.end();
    const incoming = await response;
    const stalled = await settled(() => sent.bytes);
    expect(stalled).toBeLessThan(32 * 2 ** 20);
    incoming.on('error', () => {}).resume();
    await vi.waitUntil(() => sent.bytes > stalled);
    outgoing.destroy();
    await closed;
    await expect.poll(() => gateway.metric('held_bytes')).toBe(0);
  });
});

test.each([
  ['before', (gate) => [compression(), gate.middleware()]],
  ['after', (gate) => [gate.middleware(), compression()]],
])('a handler that flushes compression() %s the gate gets its event through', async (_order, middleware) => {
  let events;
  const app = await startApp(RENAMING, (app, gate) =>
    app.use(...middleware(gate), (_req, res) => {
      events = res.set(EVENTS);
      res.write('data: {"alpha":1}\n\n');
      res.flush();
    }),
  );
  const { outgoing, response } = open(app.url, '/', { headers: { 'accept-encoding': 'gzip' } });
  outgoing.end();
  const incoming = await response;
  const decoded = incoming.headers['content-encoding'] ? incoming.pipe(createGunzip()) : incoming;
  expect(String(await once(decoded, 'data'))).toBe('data: {"a":1}\n\n');
  decoded.pause();
  events.end('data: {"alpha":2}\n\n');
  expect(await text(decoded)).toBe('data: {"a":2}\n\n');
});

function pipeInto(encoder, res) {
  encoder.pipe(res);
  return encoder;
}

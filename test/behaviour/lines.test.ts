import { once } from 'node:events';
import { Agent } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { HOSTS, startApp } from '../support/hosts.js';
import { answering, endless, open, sendRaw, settled } from '../support/http.js';
import { RENAMING } from '../support/widgets.js';

const NDJSON = { 'content-type': 'application/x-ndjson' };
const lines = (key) => `{"${key}":1.10}\r\n\n[]\n{"${key}":"é"}`;

describe.each(HOSTS)('$name', ({ start }) => {
  test.each([
    ['plain', (body) => body, {}],
    ['gzip', gzipSync, { 'content-encoding': 'gzip' }],
  ])('reshapes %s NDJSON both ways, and keeps its line ends', async (_name, encode, coding) => {
    const headers = { ...NDJSON, ...coding };
    const service = answering(encode(lines('alpha')), headers);
    const reply = await (await start(RENAMING, service)).send('/', { body: encode(lines('a')), headers });
    expect([service.seen[0].text, reply.text, reply.headers['content-encoding']]).toEqual([
      lines('alpha'),
      lines('a'),
      undefined,
    ]);
  });

  test('passes each line on as it arrives', async () => {
    const received = [];
    const gateway = await start(RENAMING, (req, res) =>
      req.on('data', (chunk) => received.push(String(chunk))).pipe(res.writeHead(200, NDJSON)),
    );
    const { outgoing, response } = open(gateway.url, '/', { method: 'POST', headers: NDJSON });
    outgoing.write('{"a":1}\n{"a"');
    const incoming = await response;
    expect(String(await once(incoming, 'data'))).toBe('{"a":1}\n');
    incoming.pause();
    outgoing.end(':2}\n');
    expect(await text(incoming)).toBe('{"a":2}\n');
    expect(received).toEqual(['{"alpha":1}\n', '{"alpha":2}\n']);
  });

  test('limits a line, not the stream', async () => {
    const stream = (key) => `{"${key}":"${'x'.repeat(500)}"}\n`.repeat(4000);
    const service = answering(stream('alpha'), NDJSON);
    const gateway = await start({ ...RENAMING, limits: { body: '1kb' } }, service);
    const reply = await gateway.send('/', { body: stream('a'), headers: NDJSON });
    expect(reply.text === stream('a') && service.seen[0].text === stream('alpha')).toBe(true);
    expect((await gateway.send('/', { body: 'x'.repeat(2000), headers: NDJSON })).json.code).toBe(
      'body-too-large',
    );
  });

  test('holds the sender back while the reader is slow, in both directions', async () => {
    const line = `{"alpha":"${'x'.repeat(2000)}"}\n`;
    let down;
    const gateway = await start(RENAMING, (_req, res) => {
      down = endless(res.writeHead(200, NDJSON), line);
    });
    const { outgoing, response } = open(gateway.url, '/', { method: 'POST', headers: NDJSON });
    const up = endless(outgoing, line);
    const incoming = await response;
    const stalled = await settled(() => up.bytes + down.bytes);
    expect(stalled).toBeLessThan(64 * 2 ** 20);
    incoming.on('error', () => {}).resume();
    await vi.waitUntil(() => up.bytes + down.bytes > stalled + 2 ** 22);
    outgoing.destroy();
  });

  test('lets no stream with a bad line pass for a whole one', async () => {
    const service = answering('{"alpha":1}\n{"alpha":\n', NDJSON);
    const gateway = await start(RENAMING, service);
    expect((await gateway.send('/', { body: '{"a":1}\noops\n', headers: NDJSON })).json.code).toBe(
      'invalid-body',
    );
    expect(service.seen).toEqual([]);
    await expect(gateway.send('/')).rejects.toThrow(/aborted|hang up/);
  });

  test.each(['1', '2'])(
    'lets a caller at version %s finish an upload that was answered early',
    async (version) => {
      const gateway = await start(RENAMING, (_req, res) => setTimeout(() => res.writeHead(401).end(), 50));
      const body = `{"a":"${'x'.repeat(5000)}"}\n`.repeat(4000);
      const post = `POST / HTTP/1.1\r\nHost: a\r\nX-API-Version: ${version}\r\nContent-Type: ${NDJSON['content-type']}\r\nContent-Length: ${body.length}`;
      const replies = await sendRaw(
        gateway.url,
        `${post}\r\n\r\n${body}GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`,
      );
      expect(replies.match(/HTTP\/1.1 \d+/g)).toEqual(['HTTP/1.1 401', 'HTTP/1.1 401']);
      expect(await gateway.metric('held_bytes')).toBe(0);
    },
  );
});

describe('a handler that answers first and reads on', () => {
  async function begin() {
    let read;
    const app = await startApp(RENAMING, (app, gate) =>
      app.use(gate.middleware(), (req, res) => {
        read = text(req).catch(() => 'cut short');
        setTimeout(() => res.sendStatus(202), 20);
      }),
    );
    const agent = new Agent({ keepAlive: true });
    const { outgoing, response } = open(app.url, '/', { method: 'POST', headers: NDJSON, agent });
    outgoing.write('{"a":1}\n');
    await response;
    outgoing.write('{"a"');
    await vi.waitUntil(async () => (await app.metric('held_bytes')) === 4);
    return { app, outgoing, read };
  }

  test('gets every line', async () => {
    const { outgoing, read } = await begin();
    outgoing.end(':2}\n');
    expect(await read).toBe('{"alpha":1}\n{"alpha":2}\n');
  });

  test.each([
    ['a bad line', (outgoing) => outgoing.end('oops\n')],
    ['a caller who leaves', (outgoing) => outgoing.destroy()],
  ])('learns of %s, and the memory is free again', async (_name, spoil) => {
    const { app, outgoing, read } = await begin();
    spoil(outgoing);
    expect(await read).toBe('cut short');
    expect(await app.metric('held_bytes')).toBe(0);
  });
});

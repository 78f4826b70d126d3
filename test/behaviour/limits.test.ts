import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { HOSTS, startProxy } from '../support/hosts.js';
import { answering, endless, listen, open, readReply } from '../support/http.js';
import { at, RENAMING } from '../support/widgets.js';

const LIMITED = { ...RENAMING, limits: { body: '1mb', depth: 10, memory: '2mb' } };
const JSON_TYPE = { 'content-type': 'application/json' };
const ofSize = (bytes, key = 'a') => `{"${key}":"${'x'.repeat(bytes - 7 - key.length)}"}`;

describe.each(HOSTS)('$name', ({ start }) => {
  test('takes a body at the limit, refuses one past it, and limits nothing that it does not read', async () => {
    const gateway = await start({ ...LIMITED, limits: { body: '1mb' } }, answering({}));
    const status = async (bytes, version) =>
      (await gateway.send('/', { body: ofSize(bytes), ...at(version) })).status;
    expect([await status(2 ** 20, '1'), await status(2 ** 20 + 1, '1'), await status(2 ** 22, '2')]).toEqual([
      200, 413, 200,
    ]);
  });

  test('refuses an endless request, and stops reading it', async () => {
    const service = answering({});
    const { outgoing, response } = open((await start(LIMITED, service)).url, '/', {
      method: 'POST',
      headers: JSON_TYPE,
    });
    const sent = endless(outgoing, ' ');
    expect((await readReply(await response)).json).toMatchObject({ status: 413, code: 'body-too-large' });
    await vi.waitUntil(() => outgoing.destroyed);
    expect(sent.bytes).toBeLessThan(32 * 2 ** 20);
    expect(service.seen).toEqual([]);
  });

  test('refuses an endless response, and ends it', async () => {
    let upstream;
    const gateway = await start(LIMITED, (_req, res) => {
      upstream = res;
      endless(res.writeHead(200, JSON_TYPE), ' ');
    });
    expect((await gateway.send('/')).json).toMatchObject({ status: 502, code: 'reshape-failed' });
    await vi.waitUntil(() => upstream.destroyed);
  });

  test('keeps the order of a body that comes a byte at a time', async () => {
    const digits = Array.from({ length: 900 }, (_, index) => index).join();
    const service = answering({});
    const { url } = await start(LIMITED, service);
    const { outgoing, response } = open(url, '/', { method: 'POST', headers: JSON_TYPE });
    for (const byte of `{"a":[${digits}]}`) outgoing.write(byte);
    outgoing.end();
    await response;
    expect(service.seen[0].text).toBe(`{"alpha":[${digits}]}`);
  });

  test('keeps the order of a long body of declared length, both ways', async () => {
    const digits = Array.from({ length: 130_000 }, (_, index) => index).join();
    const service = answering(`{"alpha":[${digits}]}`);
    const gateway = await start(RENAMING, service);
    const { text } = await gateway.send('/', { body: `{"a":[${digits}]}` });
    expect([service.seen[0].text === `{"alpha":[${digits}]}`, text === `{"a":[${digits}]}`]).toEqual([
      true,
      true,
    ]);
  });

  test('counts decoded bytes', async () => {
    const bomb = gzipSync(ofSize(2 ** 24));
    const headers = { 'content-encoding': 'gzip' };
    const gateway = await start(LIMITED, answering(bomb, headers));
    expect((await gateway.send('/', { body: bomb, headers })).json.code).toBe('body-too-large');
    expect((await gateway.send('/')).json.code).toBe('reshape-failed');
    expect(await gateway.metric('reshape_failures_total', { reason: 'too-large' })).toBe(2);
  });

  test('refuses nesting past the limit', async () => {
    const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
    const gateway = await start(LIMITED, answering(nested(11)));
    expect((await gateway.send('/', { body: nested(11) })).json.code).toBe('invalid-body');
    expect((await gateway.send('/', { body: nested(10) })).json.code).toBe('reshape-failed');
  });

  test.each([
    ['is served', 'x', { body: '1mb', memory: '16mb' }, undefined],
    [
      'is refused if its working memory passes limits.memory',
      'x',
      { body: '1mb', memory: '2mb' },
      /limits.memory/,
    ],
    [
      'is refused if it grows past 8 times limits.body',
      'x'.repeat(50),
      { body: '1mb' },
      /grow past 8388608 bytes/,
    ],
  ])('a long list of empty objects %s', async (_, value, limits, detail) => {
    const ops = [{ add: { field: 'data.*.n', default: value } }, { remove: { field: 'data.*.o', value } }];
    const changes = [{ since: '2', description: 'Items have n, and not o.', route: '/*', ops }];
    const list = (item) => `{"data":[${Array(300_000).fill(item)}]}`;
    const service = answering(list('{}'));
    const gateway = await start({ ...RENAMING, changes, limits }, service);
    const posted = await gateway.send('/', { body: list('{}') });
    if (detail) {
      expect(posted.json).toMatchObject({ status: 413, detail: expect.stringMatching(detail) });
      expect((await gateway.send('/')).json).toMatchObject({
        status: 502,
        detail: expect.stringMatching(detail),
      });
    } else {
      expect(service.seen[0].text === list('{"n":"x"}') && posted.text === list('{"o":"x"}')).toBe(true);
    }
    await vi.waitUntil(async () => (await gateway.metric('held_bytes')) === 0);
  });

  test('answers 503 while other requests hold the memory, and recovers when they leave', async () => {
    const gateway = await start(LIMITED, answering({}));
    const stalled = [1, 2].map(() => open(gateway.url, '/', { method: 'POST', headers: JSON_TYPE }));
    for (const { outgoing, response } of stalled) {
      response.catch(() => {});
      outgoing.write(' '.repeat(900_000));
    }
    const probe = () => gateway.send('/', { body: ofSize(400_000) });
    await vi.waitUntil(async () => (await gateway.metric('held_bytes')) === 1_800_000);
    expect(await probe()).toMatchObject({
      status: 503,
      headers: { 'retry-after': '1' },
      json: { code: 'overloaded' },
    });
    expect((await gateway.send('/', { body: ofSize(400_000), ...at('2') })).status).toBe(200);
    for (const { outgoing } of stalled) outgoing.destroy();
    await vi.waitUntil(async () => (await gateway.metric('held_bytes')) === 0);
    expect((await probe()).status).toBe(200);
  });
});

const APP_HOSTS = HOSTS.filter(({ name }) => name.startsWith('middleware'));

describe.each(APP_HOSTS)('$name', ({ start }) => {
  test.each([8, 12, 60])(
    'reshapes the 21 bytes that a handler writes, having declared %i',
    async (length) => {
      const gateway = await start(RENAMING, (_req, res) => {
        res.writeHead(200, { ...JSON_TYPE, 'content-length': length });
        for (const piece of ['{"al', 'pha":', '"0123', '45678"']) res.write(piece);
        res.end('}');
      });
      expect((await gateway.send('/')).text).toBe('{"a":"012345678"}');
    },
  );
});

test('changes that multiply the places of a resource fail only the callers who cross them, with the cause', async () => {
  const path = [...'abcdefghijklmnopqrstuvwx'];
  const host = await startProxy({
    upstreams: { api: (await listen(answering({}))).url },
    versions: { from: [{ header: 'V' }], supported: ['1', '2'] },
    resources: { any: { where: { t: 1 } }, deep: { at: [{ route: '/x', response: path.join('.') }] } },
    changes: [
      { since: '2', description: 'd', resource: 'deep', ops: [{ rename: { from: 'y', to: 'z' } }] },
      {
        since: '2',
        description: 'd',
        resource: 'any',
        ops: path.map((to) => ({ rename: { from: `old_${to}`, to } })),
      },
    ],
  });
  const statuses = [];
  for (const v of ['1', '2', '1']) statuses.push((await host.send('/x', { headers: { v } })).status);
  expect(statuses).toEqual([500, 200, 500]);
  expect(host.logs.find(({ level }) => level === 'error').err.message).toContain('too many possible places');
});

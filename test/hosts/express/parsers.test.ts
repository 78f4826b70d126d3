import { gzipSync } from 'node:zlib';
import express from 'express';
import express4 from 'express4';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { describe, expect, test } from 'vitest';
import { startApp } from '../../support/hosts.js';
import { answering, listen, open, readReply } from '../../support/http.js';
import { at, RENAMING } from '../../support/widgets.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const JSON_TEXT = '{ "id": 9007199254740993, "price": 1.10 }';

describe.each([
  ['Express 5, gate.proxy()', express, (gate) => gate.proxy()],
  ['Express 4, http-proxy-middleware', express4, (gate) => createProxyMiddleware(gate.proxyOptions())],
])('%s', (_name, framework, proxy) => {
  const parsers = () => [framework.json(), framework.urlencoded({ extended: true })];

  async function begin(config, edit = () => {}) {
    const service = answering({});
    const upstreams = { api: (await listen(service)).url };
    const editing = (req, _res, next) => {
      edit(req.body);
      next();
    };
    const app = await startApp(
      { ...config, upstreams },
      (app, gate) => app.use(gate.middleware(), parsers(), editing, proxy(gate)),
      { framework },
    );
    return async (body, headers) => {
      await app.send('/', { body, headers });
      return service.seen.at(-1);
    };
  }

  test.each(['1', '2'])(
    'forwards the bytes of a caller at version %s that a parser has read',
    async (version) => {
      const forwarded = await begin(RENAMING);
      for (const [body, headers] of [
        [JSON_TEXT, {}],
        [JSON_TEXT, { 'transfer-encoding': 'chunked' }],
        [gzipSync(JSON_TEXT), { 'content-encoding': 'gzip' }],
        [Buffer.from(JSON_TEXT, 'utf16le'), { 'content-type': 'application/json; charset=utf-16le' }],
        ['z=1&expand[]=x&b=%7e+', FORM],
      ]) {
        const seen = await forwarded(body, at(version, headers).headers);
        expect(seen.bytes).toEqual(Buffer.from(body));
        expect(seen.headers['content-encoding']).toBe(headers['content-encoding']);
      }
    },
  );

  test('forwards what the app has edited', async () => {
    const forwarded = await begin(RENAMING, (body) => Object.assign(body, { user: 'zoe' }));
    expect((await forwarded('{"id":1}', at('2').headers)).text).toBe('{"id":1,"user":"zoe"}');
    expect((await forwarded('id=1', at('2', FORM).headers)).text).toBe('id=1&user=zoe');
  });

  test('forwards the bytes of a body over limits.body, which the parser has accepted', async () => {
    const forwarded = await begin({ ...RENAMING, limits: { body: 10 } });
    expect((await forwarded(JSON_TEXT, at('2').headers)).text).toBe(JSON_TEXT);
    const coded = gzipSync(JSON_TEXT);
    expect((await forwarded(coded, at('2', { 'content-encoding': 'gzip' }).headers)).bytes).toEqual(coded);
  });

  test('refuses a body whose bytes do not fit beside those of other requests', async () => {
    const service = answering({});
    const config = { upstreams: { api: (await listen(service)).url }, limits: { body: 60, memory: 60 } };
    const mount = (app, gate) => app.use(gate.middleware(), parsers(), proxy(gate));
    const app = await startApp(config, mount, { framework });
    const slow = open(app.url, '/', { method: 'POST', headers: { 'content-type': 'application/json' } });
    slow.outgoing.write(JSON_TEXT);
    await expect.poll(() => app.metric('held_bytes')).toBe(JSON_TEXT.length);
    expect((await app.send('/', { body: JSON_TEXT })).json.code).toBe('overloaded');
    slow.outgoing.end();
    await readReply(await slow.response);
    expect(service.seen.map(({ text }) => text)).toEqual([JSON_TEXT]);
    await expect.poll(() => app.metric('held_bytes')).toBe(0);
  });

  test.each(['before', 'after'])(
    'gives defaults for an empty form to a parser %s the gate',
    async (order) => {
      const changes = [{ ...RENAMING.changes[0], ops: [{ add: { field: 'currency', default: 'usd' } }] }];
      const mount = (app, gate) => {
        const handlers = [gate.middleware(), parsers()];
        app.use(order === 'after' ? handlers : handlers.reverse(), (req, res) => res.send(req.body.currency));
      };
      const app = await startApp({ ...RENAMING, changes }, mount, { framework });
      for (const framing of [{}, { 'transfer-encoding': 'chunked' }])
        expect((await app.send('/', { body: '', headers: { ...FORM, ...framing } })).text).toBe('usd');
    },
  );
});

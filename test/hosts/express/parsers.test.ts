import { gzipSync } from 'node:zlib';
import express from 'express';
import express4 from 'express4';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { describe, expect, test } from 'vitest';
import { startApp } from '../../support/hosts.js';
import { answering, listen } from '../../support/http.js';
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

  test('forwards the parsed value of a body that is too large to keep', async () => {
    const forwarded = await begin({ ...RENAMING, limits: { body: 10 } });
    expect((await forwarded('{ "name": "Bolt" }', at('2').headers)).text).toBe('{"name":"Bolt"}');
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

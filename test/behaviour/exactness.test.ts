import { createHash } from 'node:crypto';
import zlib from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering, recording } from '../support/http.js';
import { at, RENAMING } from '../support/widgets.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const CODINGS = {
  gzip: [zlib.gzipSync, zlib.gunzipSync],
  deflate: [zlib.deflateSync, zlib.inflateSync],
  Deflate: [zlib.deflateRawSync, zlib.inflateSync],
  br: [zlib.brotliCompressSync, zlib.brotliDecompressSync],
  'gzip, br': [
    (text) => zlib.brotliCompressSync(zlib.gzipSync(text)),
    (bytes) => zlib.gunzipSync(zlib.brotliDecompressSync(bytes)),
  ],
};

/** Answers as an origin with validators does. */
const conditional = (etag) =>
  recording((req, res) => {
    const isHeld =
      req.headers['if-none-match']?.split(', ').includes(etag) ?? 'if-modified-since' in req.headers;
    const isStale = 'if-match' in req.headers && req.headers['if-match'] !== etag;
    if (isStale) res.writeHead(412).end();
    else if (isHeld) res.writeHead(304, { etag, 'content-length': 11 }).end();
    else res.writeHead(200, { etag, ...JSON_TYPE }).end('{"alpha":1}');
  });

describe.each(HOSTS)('$name', ({ start }) => {
  test('keeps digits, escapes and empty containers, also of a value that moves', async () => {
    const body = (key) =>
      `{"id":9007199263392129,"p":1.10,"l":[],"o":{},"n":null,"s":"\\u00e9","${key}":1.0e400}`;
    const service = answering(body('alpha'));
    expect((await (await start(RENAMING, service)).send('/', { body: body('a') })).text).toBe(body('a'));
    expect(service.seen[0].text).toBe(body('alpha'));
  });

  test.each(Object.keys(CODINGS))('reshapes bodies coded with %s', async (coding) => {
    const [encode, decode] = CODINGS[coding];
    const service = answering(encode('{"alpha":1}'), { 'content-encoding': coding });
    const headers = { 'content-encoding': coding, 'accept-encoding': 'zstd, gzip;q=0.9, *, br' };
    const reply = await (await start(RENAMING, service)).send('/', { body: encode('{"a":2}'), headers });
    expect(service.seen).toMatchObject([
      { text: '{"alpha":2}', headers: { 'accept-encoding': 'gzip;q=0.9, br', 'content-length': '11' } },
    ]);
    expect(service.seen[0].headers['content-encoding']).toBeUndefined();
    expect(String(decode(reply.bytes))).toBe('{"a":1}');
    expect(reply.headers).toMatchObject({
      'content-encoding': coding,
      'content-length': String(reply.bytes.length),
    });
  });

  test.each([
    ['zstd', Buffer.from('{"alpha":1}')],
    ['gzip', Buffer.from('{"alpha":1}')],
    ['gzip', zlib.gzipSync('{"alpha":1}').subarray(0, -4)],
  ])('refuses a body that is not the %s it claims, or cannot be decoded', async (coding, body) => {
    const headers = { 'content-encoding': coding };
    const gateway = await start(RENAMING, answering(body, headers));
    const code = coding === 'zstd' ? 'unsupported-media-type' : 'invalid-body';
    expect((await gateway.send('/', { body, headers })).json.code).toBe(code);
    expect((await gateway.send('/')).json.code).toBe('reshape-failed');
  });

  test('joins chunks split inside a character, and counts the length in bytes', async () => {
    const bytes = Buffer.from('{"alpha":"é"}');
    const gateway = await start(RENAMING, (_req, res) => {
      res.writeHead(200, JSON_TYPE).write(bytes.subarray(0, 11));
      setTimeout(() => res.end(bytes.subarray(11)), 20);
    });
    const { text, headers } = await gateway.send('/');
    expect([text, headers['content-length'], headers['transfer-encoding']]).toEqual([
      '{"a":"é"}',
      '10',
      undefined,
    ]);
  });

  test.each([
    ['GET', 204],
    ['GET', 304],
    ['HEAD', 200],
  ])('parses nothing and states no length for %s with %i', async (method, status) => {
    const headers = {
      ...JSON_TYPE,
      'content-encoding': 'gzip',
      ...(status !== 204 && { 'content-length': 11 }),
    };
    const gateway = await start(RENAMING, (_req, res) => res.writeHead(status, headers).end());
    const reply = await gateway.send('/', { method });
    expect([reply.status, reply.text, reply.headers['content-length']]).toEqual([status, '', undefined]);
  });

  test('passes bodies that are not objects, and refuses one that is not JSON', async () => {
    const gateway = await start(RENAMING, (req, res) =>
      res.writeHead(200, JSON_TYPE).end(req.headers['x-body']),
    );
    const reply = (body) => gateway.send('/', { headers: { 'x-body': body } });
    for (const body of ['[]', 'null', '"x"', ''])
      expect(await reply(body)).toMatchObject({ status: 200, text: body });
    expect((await reply('oops')).json).toMatchObject({ status: 502, code: 'reshape-failed' });
  });

  test("passes the service's errors through", async () => {
    const reply = await (await start(RENAMING, answering('{"alpha": "taken"}', { etag: '"e"' }, 409))).send(
      '/',
    );
    expect(reply).toMatchObject({ status: 409, text: '{"alpha": "taken"}', headers: { etag: '"e"' } });
  });

  test('reshapes every JSON media type, and no other', async () => {
    const echo = recording((req, res) =>
      res.writeHead(200, { 'content-type': req.headers['content-type'] }).end('{"alpha":1}'),
    );
    const gateway = await start(RENAMING, echo);
    const both = async (type) => {
      const { text } = await gateway.send('/', {
        body: '\ufeff{ "\\u0061" : 1 }',
        headers: { 'content-type': type },
      });
      return [echo.seen.at(-1).text.includes('alpha'), text];
    };
    for (const type of [
      'Application/JSON ; charset="UTF-8"',
      'application/vnd.api+json',
      'application/merge-patch+json',
      'text/json',
    ]) {
      expect([type, ...(await both(type))]).toEqual([type, true, '{"a":1}']);
    }
    for (const type of ['text/plain', 'application/jsonp', 'text/plain; note=application/json']) {
      expect([type, ...(await both(type))]).toEqual([type, false, '{"alpha":1}']);
    }
  });

  test.each(['"v1"', 'W/"v1"'])('gives each shape its own form of the ETag %s', async (etag) => {
    const service = conditional(etag);
    const gateway = await start(RENAMING, service);
    const old = (await gateway.send('/', at('1'))).headers.etag;
    expect(old).toMatch(new RegExp(`^${etag.slice(0, -1)}-vg[0-9a-f]{8}"$`));
    const since = { 'if-modified-since': 'Tue, 01 Dec 2099 00:00:00 GMT' };
    const replay = (version, tag) => gateway.send('/', at(version, { 'if-none-match': tag, ...since }));
    expect(await replay('1', `"other", ${old}`)).toMatchObject({
      status: 304,
      headers: { etag: old, vary: 'X-API-Version' },
    });
    expect(await replay('2', old)).toMatchObject({ status: 200, headers: { etag } });
    expect(await replay('1', etag)).toMatchObject({ status: 200, text: '{"a":1}' });
    const put = (version, tag) =>
      gateway.send('/', { method: 'PUT', json: {}, ...at(version, { 'if-match': tag }) });
    expect([
      (await put('1', old)).status,
      (await put('2', old)).status,
      (await put('1', '"stale"')).status,
    ]).toEqual([200, 200, 412]);
  });

  test('drops what described the old bytes, and keeps every other header', async () => {
    const digest = (text) => `sha-256=:${createHash('sha256').update(text).digest('base64')}:`;
    const kept = {
      'set-cookie': ['a=1; Path=/', 'b=2'],
      'cache-control': 'max-age=5',
      'last-modified': 'Tue, 01 Dec 2020 00:00:00 GMT',
      'content-language': 'de',
      'x-other': 'x',
    };
    const service = answering('{"alpha":1}', {
      ...kept,
      'content-digest': digest('{"alpha":1}'),
      'accept-ranges': 'bytes',
    });
    const gateway = await start(RENAMING, service);
    const sent = { 'content-digest': digest('{"a":1}'), range: 'bytes=0-3', 'if-range': '"e"' };
    const { headers } = await gateway.send('/', { body: '{"a":1}', headers: sent });
    const direct = await gateway.send('/', at('2', { range: 'bytes=0-3' }));
    for (const name of Object.keys(kept)) expect(headers[name]).toEqual(direct.headers[name]);
    expect([headers['content-digest'], headers['accept-ranges'], headers['set-cookie']]).toEqual([
      undefined,
      undefined,
      kept['set-cookie'],
    ]);
    expect(Object.keys(sent).filter((name) => name in service.seen[0].headers)).toEqual([]);
    expect([service.seen[1].headers.range, direct.headers['accept-ranges']]).toEqual(['bytes=0-3', 'bytes']);
  });

  test('refuses a part of a representation that it did not ask for', async () => {
    const gateway = await start(
      RENAMING,
      answering('{"alpha":1}', { 'content-range': 'bytes 0-10/99' }, 206),
    );
    expect((await gateway.send('/')).json.code).toBe('reshape-failed');
  });

  test('reshapes a page that is asked for by a range of items', async () => {
    const page = { 'content-range': 'items 25-25/99', 'accept-ranges': 'items' };
    const service = answering('{"alpha":1}', page, 206);
    const reply = await (await start(RENAMING, service)).send('/', { headers: { range: 'items=25-25' } });
    expect(service.seen[0].headers.range).toBe('items=25-25');
    expect(reply).toMatchObject({ status: 206, json: { a: 1 }, headers: page });
  });

  test('upgrades a form, and keeps the spelling of the other pairs', async () => {
    const service = answering({});
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    await (await start(RENAMING, service)).send('/', { body: 'x=1+%7e&a[b]=1', headers });
    expect(decodeURI(service.seen[0].text.replace('1+%7e', 'KEPT'))).toBe('x=KEPT&alpha[b]=1');
  });
});

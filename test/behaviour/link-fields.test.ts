import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { explain } from '../../src/tools/explain/explain.js';
import { FORWARDING_HOSTS, HOSTS } from '../support/hosts.js';
import { answering, listen, recording } from '../support/http.js';

const ADYEN = {
  versions: { from: [{ path: '/btl/:version' }], supported: ['v3', 'v4'] },
  links: ['_links.*.href', '_links.next.href', 'data.*.url', 'next'],
};
const RENAME = {
  since: 'v4',
  description: 'href is now url.',
  route: '/transfers',
  ops: [{ rename: { from: 'data.*.href', to: 'data.*.url' } }],
};

/** Answers with `template`, in chunks. `SELF` stands for the host that the service was called at. */
const sending = (template, headers = {}) =>
  recording((req, res) => {
    res.writeHead(200, { 'content-type': 'application/json', etag: '"1"', ...headers });
    res.write(template.slice(0, 5));
    res.end(template.slice(5).replaceAll('SELF', req.headers.host));
  });

describe.each(HOSTS)('$name', ({ start }) => {
  test('maps the fields that links names, and nothing else', async () => {
    const body = (host, version) =>
      `{"_links":{"next":{"href":"http://${host}/btl/${version}/transfers?cursor=S2B"},"docs":{"href":"https://docs.example.com/btl/v4"},"last":{"href":null}},"next":"btl/v4","note":"/btl/v4/x","id":9007199254740993}`;
    const gateway = await start(ADYEN, sending(body('SELF', 'v4')));
    const { host } = new URL(gateway.url);
    for (const version of ['v3', 'v4'])
      expect((await gateway.send(`/btl/${version}/transfers`)).text).toBe(body(host, version));
  });

  test.each([1, 3000])(
    'maps %i links before the changes are undone, also when compressed',
    async (length) => {
      const list = (key, version) => ({
        data: Array.from({ length }, (_, id) => ({ [key]: `/btl/${version}/t/${id}` })),
      });
      const service = answering(gzipSync(JSON.stringify(list('url', 'v4'))), { 'content-encoding': 'gzip' });
      const gateway = await start({ ...ADYEN, changes: [RENAME] }, service);
      const { bytes } = await gateway.send('/btl/v3/transfers', { headers: { 'accept-encoding': 'gzip' } });
      expect(JSON.parse(gunzipSync(bytes))).toEqual(list('href', 'v3'));
      expect(await gateway.metric('changes_applied_total')).toBe(1);
    },
  );

  test.each([
    ['application/x-ndjson', '{"next":"/btl/v4/a"}\n{"next":"/btl/v4/b"}\n'],
    ['text/event-stream', 'data: {"next":"/btl/v4/a"}\n\ndata: {"next":"/btl/v4/b"}\n\n'],
  ])('maps each record of %s', async (type, body) => {
    const gateway = await start(ADYEN, sending(body, { 'content-type': type }));
    expect((await gateway.send('/btl/v3/events')).text).toBe(body.replaceAll('v4', 'v3'));
  });

  test("maps an error's links, but never fails it for them", async () => {
    const service = (req, res) =>
      res.writeHead(409, { 'content-type': 'application/json' }).end(req.headers['x-body']);
    const gateway = await start(ADYEN, service);
    const call = (body) => gateway.send('/btl/v3/t', { headers: { 'x-body': body } });
    expect(await call('{"next":"/btl/v4/t"}')).toMatchObject({ status: 409, json: { next: '/btl/v3/t' } });
    expect(await call('Conflict')).toMatchObject({ status: 409, text: 'Conflict' });
  });

  test('gives a body whose links differ its own ETag, and varies on a flag that moves them', async () => {
    const service = sending('{"next":"/b"}');
    const config = {
      metadata: { plan: { from: [{ header: 'X-Plan' }] } },
      flags: { moved: { rules: [{ when: { plan: 'pro' }, serve: true }] } },
      changes: [{ flag: 'moved', description: 'It moved.', ops: [{ moved: { from: '/a', to: '/b' } }] }],
      links: ['next'],
    };
    const gateway = await start(config, service);
    const [old, pro] = [await gateway.send('/w'), await gateway.send('/w', { headers: { 'x-plan': 'pro' } })];
    expect([old, pro]).toMatchObject([
      { json: { next: '/a' }, headers: { vary: 'X-Plan', etag: expect.stringMatching(/^"1-vg/) } },
      { json: { next: '/b' }, headers: { vary: 'X-Plan', etag: '"1"' } },
    ]);
    await gateway.send('/w', { headers: { 'if-none-match': `"2", ${old.headers.etag}` } });
    expect(service.seen.at(-1).headers['if-none-match']).toBe('"1"');
  });

  test('leaves a download its ranges, and gives JSON whole', async () => {
    const service = ({ url, headers }, res) => {
      const type = url.endsWith('.zip') ? 'application/zip' : 'application/json';
      const isPart = headers.range && (headers['if-range'] ?? '"1"') === '"1"';
      const range = isPart && { 'content-range': 'bytes 16-19/20' };
      res.writeHead(isPart ? 206 : 200, {
        'content-type': type,
        etag: '"1"',
        'accept-ranges': 'bytes',
        ...range,
      });
      res.end('{"next":"/btl/v4/a"}'.slice(isPart ? 16 : 0));
    };
    const gateway = await start(ADYEN, service);
    const resume = (path, more) => gateway.send(path, { headers: { range: 'bytes=16-', ...more } });
    const { etag, 'accept-ranges': unit } = (await gateway.send('/btl/v3/a.zip')).headers;
    expect(unit).toBe('bytes');
    expect(await resume('/btl/v3/a.zip', { 'if-range': etag })).toMatchObject({
      status: 206,
      text: '/a"}',
      headers: { etag },
    });
    for (const reply of [
      await resume('/btl/v3/a.json'),
      await resume('/btl/v3/a', { accept: 'application/json' }),
    ]) {
      expect(reply).toMatchObject({ status: 200, json: { next: '/btl/v3/a' } });
      expect(reply.headers['accept-ranges']).toBeUndefined();
    }
    expect((await resume('/btl/v3/a')).json.code).toBe('reshape-failed');
  });

  test('maps the links of a caller on the newest version, but never fails a document for them', async () => {
    const versions = { ...ADYEN.versions, from: [{ path: '/btl/:version', strip: true }] };
    const service = ({ headers }, res) =>
      res.writeHead(200, { 'content-type': 'application/json' }).end(headers['x-body']);
    const gateway = await start({ ...ADYEN, versions, limits: { body: '1kb' } }, service);
    const call = async (body) => (await gateway.send('/btl/v4/t', { headers: { 'x-body': body } })).text;
    const unmapped = () => gateway.metric('unreshaped_bodies_total', { type: 'links' });
    expect(await call('{"next":"/t"}')).toBe('{"next":"/btl/v4/t"}');
    expect(JSON.parse(await call('{"n\\u0065xt":"/t"}'))).toEqual({ next: '/btl/v4/t' });
    // Parsing this one would fail, and be counted.
    expect(await call('{"name": oops')).toBe('{"name": oops');
    expect(await unmapped()).toBe(0);
    for (const body of ['{"next": oops', `{"next":"/${'a'.repeat(2000)}"}`])
      expect(await call(body)).toBe(body);
    expect(await unmapped()).toBe(2);
    expect(gateway.logs.filter(({ msg }) => msg.includes('links in it passed'))).toHaveLength(1);
  });

  test.each([
    ['not JSON', '{"next": "/btl/v4/a", oops'],
    ['over the limit', `{"next": "/btl/v4/${'a'.repeat(2000)}"}`],
  ])('does not parse for a caller on the newest version, so a body may be %s', async (_name, body) => {
    for (const service of [sending(body), answering(body, { etag: '"1"' })]) {
      const gateway = await start({ ...ADYEN, limits: { body: '1kb' } }, service);
      expect(await gateway.send('/btl/v4/t')).toMatchObject({
        status: 200,
        text: body,
        headers: { etag: '"1"' },
      });
      expect((await gateway.send('/btl/v3/t')).status).toBe(502);
    }
  });
});

describe.each(FORWARDING_HOSTS)('$name', ({ start }) => {
  test('streams when no URL can differ', async () => {
    let finish = () => {};
    const { url } = await listen((_req, res) => {
      res.writeHead(200, { 'content-type': 'application/json' }).write('[');
      finish = () => res.end(']');
    });
    const gateway = await start({ ...ADYEN, upstreams: { api: { url, preserveHost: true } } });
    const response = await fetch(`${gateway.url}/btl/v4/watch`);
    finish();
    expect(await response.json()).toEqual([]);
  });
});

test('explain shows where a request is sent, and the links that come back', async () => {
  const { snapshot } = await loadSnapshot(
    {
      upstreams: { api: 'http://svc:4001/base' },
      versions: { from: [{ path: '/api/:version', strip: true }], supported: ['v1', 'v2'] },
      routes: [{ match: '/shop/*', rewrite: '/*' }],
      links: ['next'],
    },
    'proxy',
  );
  const response = { status: 200, body: '{"next":"http://svc:4001/base/w?page=2"}' };
  const request = {
    method: 'GET',
    url: 'https://api.example.com/api/v1/shop/w',
    headers: {},
    address: '192.0.2.1',
  };
  expect(await explain(snapshot, { ...request, response })).toMatchObject({
    version: { served: 'v1', source: 'path /api/:version' },
    upgraded: { url: '/shop/w' },
    forwarded: { url: '/base/w', prefix: '/api/v1/shop' },
    responseBody: { after: '{"next":"https://api.example.com/api/v1/shop/w?page=2"}' },
  });
});

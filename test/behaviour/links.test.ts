import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { FORWARDING_HOSTS, HOSTS } from '../support/hosts.js';
import { listen, open, recording } from '../support/http.js';

const change = (ops, more) => ({ since: 'v2', description: 'A change.', ops, ...more });
const MOVE = change([
  { moved: { from: '/orders/*', to: '/purchases/*' } },
  { query: { rename: { from: 'page', to: 'cursor' } } },
]);
const versions = (...from) => ({ from, supported: ['v1', 'v2'] });
const IN_PATH = { versions: versions({ path: '/:version' }), changes: [MOVE] };

/** Answers with the URL in `X-Url`, in every place that holds one. `SELF` stands for the host that it was called at. */
const linking = () =>
  recording(({ headers }, res) => {
    const url = headers['x-url'].replace('SELF', headers.host);
    res.writeHead(Number(headers['x-status'] ?? 302), {
      location: url,
      'content-location': url,
      link: `<${url}>; rel="next"; title="<${url}>"`,
      'content-type': 'application/json',
      etag: '"1"',
    });
    res.end(JSON.stringify({ next: url, other: url }));
  });

/** Checks what each URL in `expected` becomes, in each header. `GATEWAY` stands for the gateway's host. */
async function expectMapped(gateway, path, expected, headers = {}) {
  const found = {};
  for (const url of Object.keys(expected)) {
    const reply = await gateway.send(path, { headers: { 'x-url': url, ...headers } });
    const { location, link } = reply.headers;
    expect([reply.headers['content-location'], link]).toEqual([
      location,
      `<${location}>; rel="next"; title="<${reply.json.other}>"`,
    ]);
    found[url] = location.replace(new URL(gateway.url).host, 'GATEWAY');
  }
  expect(found).toEqual(expected);
}

describe.each(HOSTS)('$name', ({ start }) => {
  test('takes a URL back through the prefix, the moves and the query changes', async () => {
    const gateway = await start(IN_PATH, linking());
    await expectMapped(gateway, '/v1.2/orders/1', {
      '/v2/w/7': '/v1.2/w/7',
      '/v2/purchases?cursor=a%2Bb&q=+#top': '/v1.2/orders?page=a%2Bb&q=+#top',
      'http://SELF/v2/purchases/7': 'http://GATEWAY/v1.2/orders/7',
      '//SELF/v2': '//GATEWAY/v1.2',
      '/v2/purchases{?status}': '/v1.2/orders{?status}',
      '?cursor=2': '?page=2',
      '8': '8',
      '../purchases/8': '/v1.2/orders/8',
      '/v3/purchases': '/v3/purchases',
      '/purchases': '/purchases',
      'https://other.example.com/v2/purchases': 'https://other.example.com/v2/purchases',
      'http://SELF@other.example.com/v2/w': expect.stringMatching(/@other.example.com\/v2\/w$/),
      'mailto:/v2/w': 'mailto:/v2/w',
    });
    await expectMapped(gateway, '/v2/purchases', { '/v2/purchases?cursor=2': '/v2/purchases?cursor=2' });
  });

  test.each([
    ['refresh', '5; url=/v2/purchases/7', '5; url=/v1/orders/7'],
    ['refresh', "0;URL='/v2/purchases?cursor=2'", "0;URL='/v1/orders?page=2'"],
    ['refresh', '5', '5'],
    [
      'link',
      '</v2/w>; anchor="/v2/purchases/7"; title="; anchor=\\"/v2\\"", </v2/x>; anchor="#a"',
      '</v1/w>; anchor="/v1/orders/7"; title="; anchor=\\"/v2\\"", </v1/x>; anchor="#a"',
    ],
  ])('maps %s: %s', async (name, sent, expected) => {
    const gateway = await start(IN_PATH, (_req, res) => res.writeHead(202, { [name]: sent }).end());
    expect((await gateway.send('/v1/w')).headers[name]).toBe(expected);
  });

  test('leaves a value in a query if its old name would reach the service as another', async () => {
    const ops = [{ query: { values: { name: 'code', map: { other: ['expired', 'blocked'] } } } }];
    const gateway = await start({ ...IN_PATH, changes: [change(ops, { route: '/w' })] }, linking());
    await expectMapped(gateway, '/v1/w', {
      '/v2/w?code=expired': '/v1/w?code=other',
      '/v2/w?code=blocked': '/v1/w?code=blocked',
    });
  });

  test('undoes a move to another method only for a caller who will use the old method', async () => {
    const changes = [
      change([{ moved: { from: 'GET /list', to: 'POST /search' } }, MOVE.ops[1]]),
      change([{ moved: { from: 'POST /find', to: 'GET /items' } }]),
    ];
    const gateway = await start({ ...IN_PATH, changes }, linking());
    const next = async (method, path, url) => {
      const { headers } = await gateway.send(path, { method, headers: { 'x-url': url } });
      return [/<(.*?)>/.exec(headers.link)[1], headers.location];
    };
    expect((await next('GET', '/v1/list', '/v2/search?cursor=2'))[0]).toBe('/v1/list?page=2');
    expect(await next('POST', '/v1/find', '/v2/items?a')).toEqual(['/v1/find?a', '/v1/items?a']);
    expect(await next('GET', '/v1/w', '/v2/items?a')).toEqual(['/v1/items?a', '/v1/items?a']);
  });

  test('puts a stripped prefix back, once', async () => {
    const gateway = await start(
      { ...IN_PATH, versions: versions({ path: '/api/:version', strip: true }) },
      linking(),
    );
    await expectMapped(gateway, '/api/v1/w', {
      '/purchases/7': '/api/v1/orders/7',
      '/api/v1/purchases/7': '/api/v1/orders/7',
      '/api/v2/purchases/7': '/api/v1/orders/7',
    });
    await expectMapped(gateway, '/api/v2/w', { '/purchases/7': '/api/v2/purchases/7' });
  });

  test('keeps the version in the query of a caller who sends it there', async () => {
    const routes = [{ match: '/docs/*', versioned: false }, { match: '/*' }];
    const gateway = await start({ versions: versions({ query: 'v' }, { header: 'V' }), routes }, linking());
    await expectMapped(gateway, '/w?v=1', {
      '/w?v=v2&a': '/w?v=1&a',
      '/w/7#x': '/w/7?v=1#x',
      '/docs': '/docs',
    });
    await expectMapped(gateway, '/w', { '/w?v=v2': '/w?v=1.4.0', '/w/7': '/w/7' }, { v: '1.4' });
  });

  test('follows a flag, a 307 by its method, and further headers', async () => {
    const changes = [
      change([{ moved: { from: 'POST /a', to: 'POST /b' } }], { since: undefined, flag: 'on' }),
    ];
    const service = (_req, res) =>
      res.writeHead(307, { location: '/b', 'operation-location': '/v2/jobs/1' }).end();
    const links = [{ header: 'Operation-Location' }];
    const gateway = await start({ ...IN_PATH, flags: { on: {} }, changes, links }, service);
    expect((await gateway.send('/w', { json: {} })).headers).toMatchObject({
      location: '/a',
      'operation-location': '/v1/jobs/1',
    });
    expect((await gateway.send('/w')).headers.location).toBe('/b');
  });
});

describe.each(FORWARDING_HOSTS)('$name', ({ start }) => {
  test('undoes a rewrite, by the route that is most like the request', async () => {
    const routes = [
      { match: '/v2/*' },
      { match: '/v1/w', rewrite: '/v2/w' },
      { match: 'GET /v1/w/:id', rewrite: '/v2/w/:id' },
    ];
    const gateway = await start({ routes }, linking());
    await expectMapped(gateway, '/v1/w', {
      '/v2/w/7': '/v1/w/7',
      '/v2/w?page=2': '/v1/w?page=2',
      '/v2/x': '/v2/x',
    });
    await expectMapped(gateway, '/v2/w', { '/v2/w/7': '/v2/w/7' });
  });

  test('puts back what a rewrite took off, and tells the service of it', async () => {
    const service = linking();
    const { url } = await listen(service);
    const gateway = await start({
      upstreams: { shop: `${url}/base`, users: url },
      routes: [
        { match: '/t/:tenant/shop/*', rewrite: '/*', upstream: 'shop' },
        { match: '/base/users/*', upstream: 'users' },
      ],
    });
    const users = `${gateway.url}/base/users/1`;
    await expectMapped(
      gateway,
      '//t/Acme/shop/w',
      {
        '/base/w/7': '/t/Acme/shop/w/7',
        'http://SELF/base/w/7?a': 'http://GATEWAY/t/Acme/shop/w/7?a',
        'ws://SELF/base/live': 'ws://GATEWAY/t/Acme/shop/live',
        '/t/Acme/shop/w/7': '/t/Acme/shop/w/7',
        'http://SELF/basement': `${url}/basement`,
        [users]: 'http://GATEWAY/base/users/1',
      },
      { 'x-forwarded-prefix': '/forged', 'x-forwarded-host': 'forged.example.com' },
    );
    expect(service.seen[0]).toMatchObject({
      url: '/base/w',
      headers: { 'x-forwarded-prefix': '/t/Acme/shop' },
    });
  });

  test('never turns a path into a host', async () => {
    const gateway = await start({ routes: [{ match: '/*', rewrite: '/api/*' }] }, linking());
    await expectMapped(gateway, '/w', {
      '/api//example.com': '/example.com',
      '/api/\\example.com': '/%5Cexample.com',
    });
  });

  test("takes the caller's origin from a trusted proxy, and tells caches so", async () => {
    const service = linking();
    const config = { trustProxy: ['127.0.0.1'], routes: [{ match: '/shop/*', rewrite: '/*' }] };
    const gateway = await start(config, service);
    const headers = {
      'x-forwarded-host': 'api.example.com',
      'x-forwarded-proto': 'https',
      'x-forwarded-prefix': '/eu',
    };
    const right = 'https://api.example.com/eu/shop/w/7';
    await expectMapped(gateway, '/shop/w', { 'http://SELF/w/7': right, [right]: right }, headers);
    expect(service.seen[0].headers['x-forwarded-prefix']).toBe('/eu/shop');
    const reply = await gateway.send('/shop/w', {
      headers: { 'x-url': 'http://SELF/w', 'x-forwarded-host': 'a/b' },
    });
    expect(reply.headers).toMatchObject({
      location: '/shop/w',
      vary: 'X-Forwarded-Host, X-Forwarded-Proto, X-Forwarded-Prefix',
    });
  });

  test('takes it from publicUrl before all else', async () => {
    const gateway = await start({ ...IN_PATH, publicUrl: 'https://api.example.com' }, linking());
    const right = 'https://api.example.com/v1/w';
    const urls = {
      'http://SELF/v2/w': right,
      'https://API.example.com:443/v2/w': 'https://API.example.com:443/v1/w',
    };
    await expectMapped(gateway, '/v1/w', urls, { host: 'forged.example.com' });
  });
});

test('maps the links of Early Hints', async () => {
  const gateway = await HOSTS[0].start(IN_PATH, (_req, res) => {
    res.writeEarlyHints({ link: '</v2/purchases>; rel=preload' }, () => res.end());
  });
  const { outgoing, response } = open(gateway.url, '/v1/w');
  const [[{ headers }]] = await Promise.all([once(outgoing.end(), 'information'), response]);
  expect(headers.link).toBe('</v1/orders>; rel=preload');
});

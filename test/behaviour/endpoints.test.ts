import { describe, expect, test } from 'vitest';
import { FORWARDING_HOSTS, HOSTS } from '../support/hosts.js';
import { answering, listen } from '../support/http.js';
import { at } from '../support/widgets.js';

const config = (changes, more = {}) => ({
  versions: { supported: ['1', '2', '3'] },
  changes: changes.map((change) => ({ description: 'A change.', ...change })),
  ...more,
});
const rename = (from, to) => ({ rename: { from, to } });
const moved = (from, to) => ({ moved: { from, to } });

describe.each(HOSTS)('$name', ({ start }) => {
  test('walks a status back through each change', async () => {
    const statuses = [
      [2, 204, 200],
      [3, 200, 201],
    ].map(([since, from, to]) => ({ since, route: '/*', ops: [{ status: { from, to } }] }));
    const gateway = await start(config(statuses), answering({ id: 1 }, {}, 201));
    const replies = await Promise.all(['1', '2', '3'].map((version) => gateway.send('/', at(version))));
    expect(
      replies.map(({ status, statusMessage, text, headers }) => [
        status,
        statusMessage,
        text,
        headers['content-length'],
      ]),
    ).toEqual([
      [204, 'No Content', '', undefined],
      [200, 'OK', '{"id":1}', '8'],
      [201, 'Created', '{"id":1}', '8'],
    ]);
  });

  test('edits the query, and leaves the other parameters as sent', async () => {
    const service = answering({});
    const query = {
      ...rename('filter', 'where'),
      default: { limit: 100 },
      append: { expand: 'a b' },
      remove: ['old'],
    };
    const gateway = await start(config([{ since: 2, route: 'GET /x', ops: [{ query }] }]), service);
    const cases = {
      '/x': '/x?limit=100&expand=a%20b',
      '/x?q=%7e+&f%69lter=1&old=1&filter[a]=2&where=0&limit=&expand=c':
        '/x?q=%7e+&where=1&where%5Ba%5D=2&limit=&expand=c,a%20b',
      '/x?expand=a+b&limit=1': '/x?expand=a+b&limit=1',
      '/x?expand[]=c&limit=1': '/x?expand[]=c&limit=1&expand%5B%5D=a%20b',
      '/y?old=1': '/y?old=1',
    };
    for (const url of Object.keys(cases)) await gateway.send(url, at('1'));
    await gateway.send('/x?old=1', at('2'));
    expect(service.seen.map(({ url }) => url)).toEqual([...Object.values(cases), '/x?old=1']);
  });

  test('edits request headers, and undoes a rename in the response', async () => {
    const service = answering({}, { 'x-new': 'back', vary: 'X-New' }, 404);
    const header = { ...rename('X-Old', 'X-New'), default: { 'X-Mode': 'legacy' }, remove: 'X-Gone' };
    const gateway = await start(config([{ since: 2, route: '/*', ops: [{ header }] }]), service);
    const { headers } = await gateway.send('/', at('1', { 'x-old': 'there', 'x-gone': '1' }));
    const own = (all) => Object.entries(all).filter(([name]) => /^x-(old|new|mode|gone)/.test(name));
    expect(Object.fromEntries(own(service.seen[0].headers))).toEqual({
      'x-new': 'there',
      'x-mode': 'legacy',
    });
    expect([own(headers), headers.vary]).toEqual([[['x-old', 'back']], 'X-Old, X-API-Version']);
    expect(await gateway.metric('changes_applied_total')).toBe(2);
  });

  test('moves a request through each later address, by routes that know only the newest', async () => {
    const service = answering({});
    const moves = [
      { since: 2, ops: [moved('POST /gadgets/:id/cancel', 'DELETE /widgets/:id')] },
      { since: 3, ops: [moved('/widgets/*', '/api/Widgets/*')] },
    ];
    const gateway = await start(config(moves, { routes: [{ id: 'api', match: '/api/*' }] }), service);
    await gateway.send('/Gadgets//A%2fb/cancel?x=%7e', { json: {}, ...at('1') });
    await gateway.send('/widgets/', at('2'));
    expect(service.seen.map(({ method, url }) => `${method} ${url}`)).toEqual([
      'DELETE /api/Widgets/A%2fb?x=%7e',
      'GET /api/Widgets/',
    ]);
    expect(await gateway.metric('requests_total', { route: 'api' })).toBe(2);
  });

  test.each(['/old/:id', '/new/:id'])(
    'keeps applying a change written for %s after its endpoint moves',
    async (route) => {
      const changes = [
        { since: 2, route, ops: [rename('a', 'b')] },
        { since: 2, ops: [moved('/old/:id', '/new/:id')] },
        { since: 3, resource: 'thing', ops: [rename('b', 'c')] },
      ];
      const gateway = await start(
        config(changes, { resources: { thing: { at: [{ route, response: '$' }] } } }),
        answering({ c: 1 }),
      );
      expect((await gateway.send('/old/1', at('1'))).json).toEqual({ a: 1 });
      expect((await gateway.send('/new/1', at('2'))).json).toEqual({ b: 1 });
    },
  );

  test('tells an endpoint from the one that takes over its address', async () => {
    const service = answering({ b: 1 });
    const changes = [
      { since: 2, route: '/x', ops: [rename('a', 'b')] },
      { since: 3, ops: [moved('/x', '/y')] },
      { since: 3, route: '/x', ops: [{ endpoint: 'added' }] },
    ];
    const gateway = await start(config(changes), service);
    expect([(await gateway.send('/x', at('1'))).json, (await gateway.send('/x', at('3'))).json]).toEqual([
      { a: 1 },
      { b: 1 },
    ]);
    expect(service.seen.map(({ url }) => url)).toEqual(['/y', '/x']);
  });

  test('holds a gate on the new address against the old one', async () => {
    const more = {
      flags: { reports: {} },
      routes: [{ match: '/reports', require: 'reports' }, { match: '/*' }],
    };
    const gateway = await start(
      config([{ since: 2, ops: [moved('/stats', '/reports')] }], more),
      answering({}),
    );
    expect((await gateway.send('/stats', at('1'))).json.code).toBe('feature-unavailable');
  });

  test('rewrites Location back, on any endpoint, unless it leads to another site', async () => {
    const service = (req, res) =>
      res.writeHead(Number(req.headers['x-status']), { location: req.headers['x-to'] }).end();
    const gateway = await start(
      config([{ since: 2, ops: [moved('GET /orders/:id', 'GET /purchases/:id')] }]),
      service,
    );
    const location = async (version, status, to) =>
      (await gateway.send('/checkout', at(version, { 'x-status': status, 'x-to': to }))).headers.location;
    expect(await location('1', 201, 'https://api.example.com/purchases/A1?x#y')).toBe(
      'https://api.example.com/orders/A1?x#y',
    );
    expect(await location('1', 303, '/purchases/1')).toBe('/orders/1');
    expect(await location('1', 303, `${gateway.url}/purchases/1`)).toBe(`${gateway.url}/orders/1`);
    expect(await location('1', 303, 'https://shop.example.com/purchases/1')).toBe(
      'https://shop.example.com/purchases/1',
    );
    expect(await location('2', 201, '/purchases/1')).toBe('/purchases/1');
  });

  test('answers 404 on the wrong side of an added or removed endpoint', async () => {
    const changes = [
      { since: 2, route: '/brief', ops: [{ endpoint: 'added' }] },
      { since: 3, route: '/brief', ops: [{ endpoint: 'removed' }] },
      { since: 2, route: 'GET /old', ops: [{ endpoint: 'removed' }] },
      { flag: 'beta', route: '/beta', ops: [{ endpoint: 'added' }] },
    ];
    const gateway = await start(
      config(changes, { flags: { beta: { rules: [{ when: { apiVersion: '2' }, serve: true }] } } }),
      answering({}),
    );
    const statuses = (path) =>
      Promise.all(['1', '2', '3'].map(async (version) => (await gateway.send(path, at(version))).status));
    expect(await statuses('/brief')).toEqual([404, 200, 404]);
    expect(await statuses('/old')).toEqual([200, 404, 404]);
    expect(await statuses('/beta')).toEqual([404, 200, 404]);
    expect((await gateway.send('/brief', at('1'))).json).toMatchObject({
      code: 'endpoint-unavailable',
      detail: 'This endpoint was added in version 2.',
    });
  });
});

describe.each(FORWARDING_HOSTS)('$name', ({ start }) => {
  test('sends each upstream the shape that it speaks', async () => {
    const [legacy, modern] = [answering({ b: 2 }), answering({ c: 3 })];
    const changes = [
      { since: 2, route: '/new', ops: [rename('a', 'b')] },
      {
        since: 3,
        route: '/old',
        ops: [moved('/old', '/new'), rename('b', 'c'), { header: rename('X-Old', 'X-New') }],
      },
    ];
    const gateway = await start(
      config(changes, {
        upstreams: {
          legacy: { url: (await listen(legacy)).url, speaks: '2' },
          modern: (await listen(modern)).url,
        },
        metadata: { backend: { from: [{ header: 'X-Backend' }] } },
        flags: {
          backend: {
            variations: ['legacy', 'modern'],
            rules: [{ when: { backend: 'modern' }, serve: 'modern' }],
          },
        },
        routes: [{ match: '/*', upstream: { flag: 'backend' } }],
      }),
    );
    const call = (version, backend, json) =>
      gateway.send('/old', { json, ...at(version, { 'x-backend': backend, 'x-old': 'x' }) });
    expect((await call('1', 'legacy', { a: 1 })).json).toEqual({ a: 2 });
    expect((await call('2', 'legacy', { b: 1 })).json).toEqual({ b: 2 });
    expect((await call('1', 'modern', { a: 1 })).json).toEqual({ a: 3 });
    expect((await call('3', 'legacy', { c: 1 })).json).toMatchObject({
      status: 502,
      code: 'upstream-too-old',
    });
    const toLegacy = { url: '/old', text: '{"b":1}', headers: { 'x-api-version': '2', 'x-old': 'x' } };
    expect(legacy.seen).toMatchObject([toLegacy, toLegacy]);
    expect(legacy.seen[0].headers['x-new']).toBeUndefined();
    expect(modern.seen).toMatchObject([
      { url: '/new', text: '{"c":1}', headers: { 'x-api-version': '3', 'x-new': 'x' } },
    ]);
  });
});

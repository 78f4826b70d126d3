import express from 'express';
import express4 from 'express4';
import { describe, expect, test } from 'vitest';
import { startApp } from '../../support/hosts.js';
import { RENAMING } from '../../support/widgets.js';

const ops = [
  { moved: { from: 'POST /api/old/:id', to: 'PUT /api/new/:id' } },
  { query: { default: { limit: 5 } } },
];
const MOVING = {
  versions: { supported: ['1', '2'] },
  changes: [{ since: '2', description: 'It moved.', ops }],
};

describe.each([
  ['Express 5', express],
  ['Express 4', express4],
])('%s', (_name, framework) => {
  test.each(['/', '/api'])(
    'routes a moved request to the new handler, with the gate mounted at %s',
    async (mount) => {
      const app = await startApp(
        MOVING,
        (app, gate) =>
          app
            .use(mount, gate.middleware())
            .put('/api/new/:id', (req, res) => res.json([req.params.id, req.query])),
        { framework },
      );
      expect((await app.send('/api/old/7?q=x', { method: 'POST' })).json).toEqual([
        '7',
        { q: 'x', limit: '5' },
      ]);
    },
  );

  test.each([
    ['before', true, { alpha: { b: '1' }, c: ['1', '2'] }],
    ['after', true, { alpha: { b: '1' }, c: ['1', '2'] }],
    ['after', false, { 'alpha[b]': '1', c: ['1', '2'] }],
  ])('upgrades a form %s express.urlencoded({ extended: %s })', async (order, extended, expected) => {
    const mount = (app, gate) => {
      const handlers = [gate.middleware(), framework.urlencoded({ extended })];
      app.use(order === 'before' ? handlers : handlers.reverse(), (req, res) =>
        res.type('text').send(JSON.stringify(req.body)),
      );
    };
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    expect(
      (await (await startApp(RENAMING, mount, { framework })).send('/', { body: 'a[b]=1&c=1&c=2', headers }))
        .json,
    ).toEqual(expected);
  });

  test.each([
    ['/', '/api/old', '/api/new'],
    ['/api', '/api/old', '/api/new'],
    ['/api', '/api', '/api/new'],
    ['/api', '/api/old', '/apiv2/new'],
    [/.*/, '/api/old', '/new'],
  ])('mounted at %s, shows later middleware that %s has moved to %s', async (mount, from, to) => {
    const changes = [{ ...MOVING.changes[0], ops: [{ moved: { from, to } }] }];
    const report = (req, res) => res.json([req.url, req.originalUrl, req.path]);
    for (const wrap of [(handler) => handler, (handler) => framework.Router().use(handler)]) {
      const app = await startApp(
        { ...MOVING, changes },
        (app, gate) => app.use(mount, wrap(gate.middleware())).use(report),
        { framework },
      );
      expect((await app.send(`${from}?q=1`)).json).toEqual([`${to}?q=1`, `${to}?q=1`, to]);
      expect((await app.send(`http://example.com${from}`)).json.slice(1)).toEqual([to, to]);
    }
  });

  test.each([
    ['/legacy/w', '/api/w'],
    ['/legacy', '/api'],
  ])('goes by the address that earlier middleware has made of %s', async (sent, route) => {
    const rewrite = (req, _res, next) => {
      req.url = req.url.replace('/legacy', '/api');
      next();
    };
    const app = await startApp(
      { ...RENAMING, changes: [{ ...RENAMING.changes[0], route }] },
      (app, gate) =>
        app
          .use(rewrite)
          .use('/api', gate.middleware())
          .get(route, (_req, res) => res.json({ alpha: 1 })),
      { framework },
    );
    expect((await app.send(sent)).json).toEqual({ a: 1 });
  });

  test('holds a body that express.json() has read to the limits', async () => {
    const mount = (app, gate) => app.use(framework.json(), gate.middleware(), (_req, res) => res.end());
    const app = await startApp({ ...RENAMING, limits: { body: '90kb', depth: 10 } }, mount, { framework });
    const code = async (body) => (await app.send('/', { body })).json?.code;
    const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
    expect(await Promise.all([10, 11, 40_000].map((depth) => code(nested(depth))))).toEqual([
      undefined,
      'invalid-body',
      'invalid-body',
    ]);
    expect(await code(`["${'x'.repeat(95_000)}"]`)).toBe('body-too-large');
  });
});

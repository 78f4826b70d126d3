import { expect, test } from 'vitest';
import { startApp, startProxy } from '../../support/hosts.js';
import { answering, closedUrl, listen, send } from '../../support/http.js';
import { RENAMING } from '../../support/widgets.js';

const tokens = [{ name: 'support', role: 'reader', token: 'read-token' }];
const start = async (config) =>
  startProxy({ upstreams: { api: (await listen(answering({}, {}, 404))).url }, ...config });
const statusOf = async (gateway, path, headers) => (await send(gateway.adminUrl, path, { headers })).status;

test('takes a token with or without Bearer, and asks for none for health and metrics', async () => {
  const gateway = await start({ admin: { tokens } });
  const withToken = (authorization) =>
    statusOf(gateway, '/api/usage', { authorization, host: 'admin.example.com' });
  expect(
    await Promise.all(
      ['read-token', 'Bearer read-token', 'bearer  read-token', 'read-toke', 'Bearer ', ''].map(withToken),
    ),
  ).toEqual([200, 200, 200, 401, 401, 401]);
  for (const path of ['/API/usage', '/api/flags', '/api/overview', '/api/none'])
    expect(await statusOf(gateway, path)).toBe(401);
  for (const path of ['/healthz', '/readyz', '/metrics']) expect(await statusOf(gateway, path)).toBe(200);
  expect(JSON.stringify(gateway.logs)).not.toContain('read-token');
});

test('without tokens, answers only a local request to a loopback Host, and nothing on the traffic port', async () => {
  const gateway = await start();
  const local = (headers) => statusOf(gateway, '/api/usage', headers);
  expect(await Promise.all([{}, { host: 'localhost:9464' }, { host: '[::1]' }].map(local))).toEqual([
    200, 200, 200,
  ]);
  const foreign = [
    { host: 'rebound.example.com' },
    { host: '127.0.0.1.example.com' },
    { 'x-forwarded-for': '192.0.2.1' },
  ];
  expect(await Promise.all(foreign.map(local))).toEqual([403, 403, 403]);
  expect(await gateway.send('/api/usage')).toMatchObject({ status: 404, text: '{}' });
});

test('shows the health of upstreams as requests have found it', async () => {
  const upstreams = {
    up: (await listen(answering({}))).url,
    down: await closedUrl(),
    idle: await closedUrl(),
  };
  const gateway = await start({
    environment: 'staging',
    upstreams,
    routes: ['up', 'down'].map((upstream) => ({ match: `/${upstream}`, upstream })),
  });
  for (const path of ['/up', '/down']) await gateway.send(path);
  const { json } = await send(gateway.adminUrl, '/api/overview');
  expect([json.environment, ...json.upstreams.map(({ peers }) => peers[0].state)]).toEqual([
    'staging',
    'healthy',
    expect.stringMatching(/ejected|failing/),
    'unused',
  ]);
});

test('explains a request, and names what is wrong with a bad one', async () => {
  const gateway = await start(RENAMING);
  const explain = async (options) => (await send(gateway.adminUrl, '/api/explain', options)).json;
  expect(
    await explain({
      json: { method: 'post', url: '/', headers: { 'X-API-Version': '1' }, body: '{"a":1.10}' },
    }),
  ).toMatchObject({ requestBody: { after: '{"alpha":1.10}' } });
  expect(await explain({ json: {} })).toMatchObject({
    status: 400,
    detail: 'url: it is missing. Add "url".',
  });
  expect((await explain({ body: '{' })).status).toBe(400);
});

test('an app mounts the same API, and records nothing without state', async () => {
  const app = await startApp({ ...RENAMING, admin: { tokens } }, (app, gate) =>
    app.use('/admin', gate.admin()),
  );
  expect((await app.send('/admin/api/usage')).status).toBe(401);
  const { json } = await app.send('/admin/api/usage', { headers: { authorization: 'read-token' } });
  expect([json.notes, json.versions.map(({ safeToRetire }) => safeToRetire)]).toEqual([
    ['Nothing is recorded: the config has no state.'],
    [false, false],
  ]);
});

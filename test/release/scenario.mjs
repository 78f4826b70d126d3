/* One gateway and one day of its life. record.mjs plays it on a release, and the tests on the current code. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';

const TOKEN = 'release-test-token';
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

const rollout = {
  variations: ['old', 'new'],
  default: { rollout: { from: 'old', to: 'new', steps: [50, 100], every: '1d' } },
};

/** Without `rulesUrl`, the config has no URL source. */
export const configOf = ({ state, serviceUrl, rulesUrl }) => ({
  state,
  admin: { tokens: [{ name: 'ops', role: 'writer', token: TOKEN }] },
  upstreams: { api: serviceUrl },
  metadata: {
    tenant: { from: [{ header: 'X-Tenant' }] },
    clientType: { from: [{ header: 'X-Client' }] },
    clientVersion: { from: [{ header: 'X-Client-Version' }], type: 'semver' },
  },
  context: { key: ['tenant'] },
  versions: { supported: [{ version: '1.0.0', deprecated: '2020-01-01', sunset: '2999-01-01' }, '2.0.0'] },
  flags: { beta: { default: true }, checkout: rollout, search: rollout },
  segments: { partners: { include: ['acme'] } },
  sources: [
    { launchdarkly: { sdkKey: 'sdk-release-test', streamUrl: serviceUrl } },
    ...(rulesUrl ? [{ url: rulesUrl }] : []),
  ],
  routes: [{ id: 'widgets', match: 'GET /widgets/:id', upstream: 'api' }],
  resources: { widget: { at: [{ route: 'GET /widgets/:id', response: '$' }] } },
  changes: [
    {
      since: '2.0.0',
      description: 'name is now title.',
      resource: 'widget',
      ops: [{ rename: { from: 'name', to: 'title' } }],
    },
  ],
});

const rulesOf = (key, value) => ({
  flags: {
    [key]: {
      key,
      version: 3,
      on: true,
      variations: ['off', value],
      offVariation: 0,
      fallthrough: { variation: 1 },
    },
  },
  segments: {},
});

async function listen(handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, close };
}

/** The upstream and both rule sources. */
export function startService() {
  const app = express();
  app.get('/all', (_req, res) => {
    const put = JSON.stringify({ path: '/', data: rulesOf('streamed', 'from the stream') });
    res.type('text/event-stream').write(`event: put\ndata: ${put}\n\n`);
  });
  app.get('/rules', (_req, res) => res.json(rulesOf('polled', 'from the URL')));
  app.get('/widgets/malformed', (_req, res) => res.type('json').send('{"title":'));
  app.get('/widgets/dropped', (req) => req.socket.destroy());
  app.get('/widgets/:id', (_req, res) => res.json({ title: 'Bolt' }));
  return listen(app);
}

/** An app with a gate, which evaluates both rollouts for every request. */
export async function startGate(createGate, config) {
  const gate = await createGate({ config, logger: SILENT });
  const app = express().use('/admin', gate.admin()).use(gate.middleware());
  app.use((req, _res, next) => {
    for (const flag of ['checkout', 'search']) req.gate.variation(flag, 'old');
    next();
  });
  const server = await listen(app.use(gate.proxy()));
  const admin = (method, path, body) =>
    fetch(`${server.url}/admin${path}`, {
      method,
      headers: { authorization: TOKEN, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  const read = async (path) => (await admin('GET', path)).json();
  const close = () => {
    server.close();
    return gate.close();
  };
  return { gate, url: server.url, admin, read, close };
}

/** Sends traffic and makes edits, so that every kind of stored data and every metric exists. */
export async function play({ gate, url, admin }) {
  if (!(await gate.ready(10_000))) throw new Error('the rule sources gave no rules');
  const call = async (id, version, headers) =>
    (await fetch(`${url}/widgets/${id}`, { headers: { 'x-api-version': version, ...headers } })).text();
  const acme = { 'x-tenant': 'acme', 'x-client': 'ios', 'x-client-version': '3.5.0' };
  for (const id of [1, 2, 'malformed']) await call(id, '1.0.0', acme);
  for (const id of [1, 'dropped']) await call(id, '2.0.0', { 'x-tenant': 'globex' });
  await call(1, '2.0.0', { 'x-client-version': 'not a version' });

  const edit = async (...request) => {
    const response = await admin(...request);
    if (!response.ok) throw new Error(`${request[1]}: ${await response.text()}`);
  };
  await edit('PATCH', '/api/v2/flags/default/beta', {
    comment: 'incident 7',
    patch: [{ op: 'replace', path: '/environments/production/on', value: false }],
  });
  await edit('PATCH', '/api/v2/segments/default/production/partners', [
    { op: 'add', path: '/included/-', value: 'globex' },
  ]);
  await edit('POST', '/api/rollouts/search/rollback', { comment: 'bad results' });
  await edit('POST', '/api/rollouts/checkout/pause', {});
}

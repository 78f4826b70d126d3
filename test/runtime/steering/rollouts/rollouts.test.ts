import { writeFileSync } from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { runCli } from '../../../support/cli.js';
import { stopClock } from '../../../support/clock.js';
import { configFile, folder } from '../../../support/files.js';
import { openGate, startApp, startProxy } from '../../../support/hosts.js';
import { listen, open } from '../../../support/http.js';
import {
  admin,
  BY_TENANT,
  broken,
  canaryConfig,
  drive,
  healthy,
  rolloutOf,
  round,
  TOKENS,
  viewOf,
} from './support.js';

let clock;
beforeEach(() => {
  clock = stopClock();
});

const isRolledBack = ({ status }) => status === 'rolled-back';

test('a healthy canary reaches 100% step by step, and nobody who has it loses it', async () => {
  const gateway = await startProxy(await canaryConfig(healthy));
  const rounds = [];
  const traffic = async () => rounds.push(await round(gateway));
  const { history } = await drive(clock, gateway, ({ status }) => status === 'completed', traffic);
  await traffic();
  expect(history.map(({ percent }) => percent)).toEqual([20, 50]);
  for (let tenant = 0; tenant < 100; tenant++)
    expect(rounds.map((texts) => texts[tenant][0]).join('')).toMatch(/^s*c+$/);
  expect(await gateway.metric('rollout_percent', { flag: 'backend' })).toBe(100);
});

test('a broken canary is rolled back with its evidence, and stays so through reloads and restarts until it is restarted', async () => {
  const config = await canaryConfig(broken);
  const file = configFile(JSON.stringify(config));
  const first = await startProxy(file);
  const view = await drive(clock, first, isRolledBack);
  expect(view).toMatchObject({
    percent: 0,
    history: [{ percent: 20 }],
    evidence: { metric: 'errorRate', observed: 1, tolerated: 0.02, from: { errors: 0 } },
  });
  config.flags.backend.default.rollout.steps = [30, 100];
  writeFileSync(file, JSON.stringify(config));
  await first.serving.gateway.config.reload();
  expect(await round(first)).not.toContain('canary');
  await first.serving.close();

  const second = await startProxy(file);
  expect(await round(second)).not.toContain('canary');
  expect(await second.metric('rollout_state', { flag: 'backend', state: 'rolled-back' })).toBe(1);
  expect((await admin(second, 'rollouts/backend/resume', { json: {} })).status).toBe(409);
  expect(
    (await admin(second, 'rollouts/backend/restart', { json: { comment: 'fixed' } })).json,
  ).toMatchObject({ status: 'running', percent: 30 });
  expect(await round(second)).toContain('canary');
  const entries = await second.serving.gateway.steering.journal.entries(() => true, 10);
  expect(entries.map(({ action, by }) => `${by} ${action}`)).toEqual([
    'ops restart',
    'versiongate rollback',
    'versiongate start',
  ]);
});

test.each([
  ['gateway failures', (res) => res.destroy(), {}, 'errorRate'],
  [
    'slowness',
    (res) => {
      clock.advance(150);
      res.end();
    },
    { guard: { latency: 2, minRequests: 20 } },
    'latency',
  ],
])('rolls back on %s', async (_name, answer, more, metric) => {
  const gateway = await startProxy(await canaryConfig(answer, more));
  // One at a time, so that only the canary's own requests take the time that it lets pass.
  const traffic = async () => {
    for (let n = 0; n < 100; n++) await gateway.send('/', { headers: { 'x-tenant': `t${n}` } });
  };
  expect((await drive(clock, gateway, isRolledBack, traffic)).evidence.metric).toBe(metric);
});

test.each([
  ['hangs until its callers give up', (_res, giveUp) => giveUp(), 'rolled-back'],
  ['streams until its callers leave', (res) => res.write('event'), 'completed'],
])('a canary that %s', async (_name, answer, status) => {
  const giveUps = new Map();
  const gateway = await startProxy(
    await canaryConfig((res) => answer(res, giveUps.get(res.req.headers['x-tenant']))),
  );
  const send = async (path, options) => {
    const { outgoing, response } = open(gateway.url, path, options);
    outgoing.end();
    await new Promise((resolve) => {
      giveUps.set(options.headers['x-tenant'], resolve);
      response.then(resolve, resolve);
    });
    outgoing.destroy();
    return {};
  };
  const view = await drive(
    clock,
    gateway,
    ({ status }) => status !== 'running',
    () => round({ send }),
  );
  expect(view.status).toBe(status);
});

test('maxErrorRate rolls back a failing canary that has a single consumer', async () => {
  const gateway = await startProxy(
    await canaryConfig(broken, { guard: { maxErrorRate: '50%', minRequests: 20 } }),
  );
  const call = (n) => gateway.send('/', { headers: { 'x-tenant': `t${n}` } });
  let tenant = 0;
  while ((await call(tenant)).text !== 'canary') tenant++;
  const view = await drive(clock, gateway, isRolledBack, () => Promise.all(Array(20).fill(tenant).map(call)));
  expect(view).toMatchObject({
    reason: "100% of the new side's requests fail, and maxErrorRate is 50%",
    evidence: { metric: 'maxErrorRate', observed: 1, tolerated: 0.5 },
  });
});

test('holds without traffic, and says why', async () => {
  const gateway = await startProxy(await canaryConfig(healthy));
  expect(
    await drive(
      clock,
      gateway,
      ({ holding }) => holding,
      () => {},
    ),
  ).toMatchObject({
    status: 'running',
    percent: 20,
    holding: expect.stringContaining('too little traffic'),
  });
  expect(gateway.logs.filter(({ msg }) => msg === 'a rollout is holding')).toHaveLength(1);
});

test('a writer pauses, resumes and rolls back, and a reader cannot', async () => {
  const file = configFile(JSON.stringify(await canaryConfig(healthy, { guard: undefined, every: '2s' })));
  const gateway = await startProxy(file);
  const act = (action, token) => admin(gateway, `rollouts/backend/${action}`, { method: 'POST', token });
  expect([
    (await act('pause', 'read-token')).status,
    (await act('pause')).status,
    (await act('explode')).status,
  ]).toEqual([403, 200, 404]);
  await clock.advanceLoops(3200);
  expect(await viewOf(gateway)).toMatchObject({ status: 'paused', percent: 20 });
  expect((await runCli(['explain', '-c', file, '/'])).stdout).toContain('80% stable, 20% canary');
  await act('resume');
  await drive(clock, gateway, ({ percent }) => percent === 50);
  expect((await act('rollback')).json).toMatchObject({ status: 'rolled-back', reason: 'ops rolled it back' });
  expect(await round(gateway)).not.toContain('canary');
});

describe('guards a flag that', () => {
  const base = { ...BY_TENANT, admin: { tokens: TOKENS } };
  const change = { description: 'a is b.', route: '/*', ops: [{ rename: { from: 'a', to: 'b' } }] };

  test.each([
    [
      'gates a change',
      { flags: { f: { default: rolloutOf(false, true) } }, changes: [{ flag: 'f', ...change }] },
    ],
    [
      'names the default version',
      {
        versions: { supported: ['1', '2'], default: { flag: 'f' } },
        flags: { f: { variations: ['1', '2'], default: rolloutOf('1', '2') } },
        changes: [{ since: '2', ...change }],
      },
    ],
  ])('%s', async (_name, config) => {
    // Callers keep sending the old shape, which only fails once it is no longer translated.
    const { url } = await listen((req, res) =>
      req.once('data', (body) => res.writeHead(String(body).includes('"b"') ? 200 : 500).end()),
    );
    const gateway = await startProxy({ ...base, ...config, upstreams: { api: url } });
    const send = (path, options) => gateway.send(path, { json: { a: 1 }, ...options });
    await drive(clock, gateway, isRolledBack, () => round({ send }));
  });

  test.each([
    ['with state', () => ({ state: { dir: folder() } })],
    ['without state, on a path that no route matches', () => ({ routes: [{ match: '/elsewhere' }] })],
  ])('an Express handler reads, %s', async (_name, more) => {
    const flags = { f: { rules: [{ when: { method: 'GET' }, serve: rolloutOf(false, true) }] } };
    const app = await startApp({ ...base, flags, ...more() }, (app, gate) =>
      app
        .use(gate.admin())
        .use(gate.middleware(), (req, res) => res.sendStatus(req.gate.variation('f', false) ? 500 : 200)),
    );
    await drive(clock, { adminUrl: app.url }, isRolledBack, () => round(app, '/page'));
  });
});

test.each([
  [{ default: rolloutOf(false, false) }, 'from and to are the same'],
  [{ default: rolloutOf(false, 'ture') }, 'unknown variation "ture"'],
  [{ default: rolloutOf(false, true, { steps: [50, 10] }) }, 'each step must be larger'],
  [{ default: rolloutOf(false, true, { guard: { errorRate: 5 } }) }, '"5" is not a rate'],
  [
    { default: rolloutOf(false, true), rules: [{ when: { method: 'GET' }, serve: rolloutOf(false, true) }] },
    'more than one rollout',
  ],
])('names what is wrong with %j', async (flag, message) => {
  await expect(openGate({ flags: { f: flag } })).rejects.toThrow(message);
});

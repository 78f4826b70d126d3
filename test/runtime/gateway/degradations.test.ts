import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { expect, test, vi } from 'vitest';
import { readPage } from '../../docs/pages.js';
import { stopClock } from '../../support/clock.js';
import { folder, projectPath } from '../../support/files.js';
import { startApp, startProxy } from '../../support/hosts.js';
import { answering, closedUrl, listen, send } from '../../support/http.js';
import { admin, broken, canaryConfig, drive, TOKENS } from '../steering/rollouts/support.js';
import { rollingOut, startReplica } from '../steering/support.js';

const degradedOf = async (gateway) => (await admin(gateway, 'overview')).json.degraded;
const start = (config) => startProxy({ admin: { tokens: TOKENS }, ...config });

/** A degradation is in the overview, which the dashboard shows, in the metric, and in the log. */
async function expectShown(gateway, { kind, subject = '', says, logs }) {
  const { message } = await vi.waitUntil(async () =>
    (await degradedOf(gateway)).find((each) => each.kind === kind),
  );
  expect(message).toMatch(says);
  expect(await gateway.metric('degraded', { kind, subject })).toBe(1);
  expect(gateway.logs.filter(({ level }) => level !== 'info').map(({ msg }) => msg)).toContainEqual(
    expect.stringContaining(logs),
  );
}

async function expectWell(gateway) {
  expect([await degradedOf(gateway), await gateway.metric('degraded')]).toEqual([[], 0]);
}

test('a rejected reload, and a change that needs a restart, until the file is mended', async () => {
  const replica = await startReplica({ dir: folder() }, {});
  await expectWell(replica);
  await replica.load({ limits: { head: '32KB' } });
  await replica.load({ routes: [{ match: '/*', upstream: 'absent' }] });
  await expectShown(replica, {
    kind: 'reload-rejected',
    says: /versiongate\.yaml:1, routes\[0\]\.upstream/,
    logs: 'the config was not reloaded',
  });
  await expectShown(replica, {
    kind: 'restart-needed',
    subject: 'limits.head',
    says: 'limits.head',
    logs: 'needs a restart',
  });
  expect((await degradedOf(replica)).map(({ severity }) => severity)).toEqual(['error', 'warning']);
  await replica.load({});
  await expectWell(replica);
});

test('an upstream with some or all of its addresses ejected, until they are no longer tried', async () => {
  const clock = stopClock();
  const [live, dead] = [(await listen(answering({}))).url, await closedUrl()];
  const gateway = await start({
    upstreams: { some: { urls: [dead, live] }, none: dead },
    routes: ['some', 'none'].map((upstream) => ({ match: `/${upstream}`, upstream })),
  });
  for (const path of ['/some', '/some', '/none']) await gateway.send(path);
  const [{ host }, logs] = [new URL(dead), 'was ejected'];
  await expectShown(gateway, {
    kind: 'upstream-ejected',
    subject: 'some',
    says: `1 of its 2 addresses ejected: ${host}.`,
    logs,
  });
  await expectShown(gateway, { kind: 'upstream-down', subject: 'none', says: host, logs });
  await clock.advanceLoops(6 * 60_000);
  await expectWell(gateway);
});

test('a store that cannot be used, and has never been read', async () => {
  const dir = join(folder({ state: '' }), 'state');
  const replica = await startReplica({ dir, wait: '0s' }, {});
  await expectShown(replica, { kind: 'store-down', says: dir, logs: 'the state directory cannot be used' });
  await expectShown(replica, {
    kind: 'store-unread',
    says: 'no overrides',
    logs: 'serving without the store',
  });
});

test('stored overrides that were corrupt at the start', async () => {
  const replica = await startReplica({ dir: folder({ format: '1', 'steering.json': '{' }) }, {});
  await expectShown(replica, { kind: 'store-corrupt', says: /moved to .*steering/, logs: 'are corrupt' });
});

test('a rollout that holds, and one that is rolled back, until it is restarted', async () => {
  const clock = stopClock();
  const replica = await startReplica({ dir: folder() }, { flags: { next: rollingOut({ guard: {} }) } });
  await clock.advanceLoops(3_600_000);
  const subject = 'next';
  await expectShown(replica, {
    kind: 'rollout-holding',
    subject,
    says: 'holding at 10%: too little traffic',
    logs: 'is holding',
  });
  await replica.act('next', 'rollback');
  await expectShown(replica, { kind: 'rollout-rolled-back', subject, says: 'ops', logs: 'is rolled back' });
  await replica.act('next', 'restart');
  await expectWell(replica);
});

test('a rollback that cannot be stored', async () => {
  const clock = stopClock();
  const config = await canaryConfig(broken);
  const gateway = await startProxy(config);
  rmSync(config.state.dir, { recursive: true });
  writeFileSync(config.state.dir, '');
  await drive(clock, gateway, ({ status }) => status === 'rolled-back');
  await expectShown(gateway, {
    kind: 'rollback-unsaved',
    subject: 'backend',
    says: 'a restart would lose it',
    logs: 'a rollback cannot be stored',
  });
});

test('an override that hides an edit, and a webhook that refuses its event', async () => {
  const { url } = await listen(answering({}, {}, 410));
  const webhooks = [{ url: `${url}/secret-path`, secret: 'whsec_c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0' }];
  const replica = await startReplica({ dir: folder() }, { flags: { beta: { default: true } } });
  await replica.turn('beta', false);
  await replica.load({ webhooks, flags: { beta: { default: false }, other: {} } });
  await replica.turn('other', false);
  await expectShown(replica, {
    kind: 'override-conflict',
    subject: 'flag beta',
    says: 'DELETE /api/overrides/flags/beta',
    logs: 'hides a later edit',
  });
  await expectShown(replica, {
    kind: 'webhook-failing',
    subject: new URL(url).host,
    says: 'it answered 410',
    logs: 'was not delivered',
  });
  expect(JSON.stringify(await degradedOf(replica))).not.toContain('secret-path');
});

test('a rule source and a JWKS URL that are down, with and without saved copies', async () => {
  let isUp = false;
  const { publicKey } = await crypto.subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, true, [
    'sign',
    'verify',
  ]);
  const body = JSON.stringify({ flagValues: {}, keys: [await crypto.subtle.exportKey('jwk', publicKey)] });
  const { url } = await listen((_req, res) => res.writeHead(isUp ? 200 : 503).end(body));
  const config = {
    state: { dir: folder() },
    upstreams: { api: url },
    sources: [{ name: 'platform', url }],
    jwt: { jwks: url },
  };
  for (const state of ['missing', 'stale']) {
    const gateway = await start(config);
    await vi.waitUntil(() => gateway.logs.some(({ msg }) => msg === 'a rule source failed'));
    const source = { kind: `rules-${state}`, subject: 'platform', says: '503', logs: 'a rule source failed' };
    await expectShown(gateway, source);
    await expectShown(gateway, { kind: `jwks-${state}`, says: '503', logs: 'could not be fetched' });
    await gateway.serving.close();
    isUp = true;
    const recovered = await start(config);
    await expect.poll(() => degradedOf(recovered)).toEqual([]);
    await recovered.serving.close();
    isUp = false;
  }
});

test("a response that cannot be reshaped shows for five minutes, in an app too, and a caller's bad body never", async () => {
  const clock = stopClock();
  const config = {
    admin: { tokens: TOKENS },
    versions: { supported: ['1', '2'] },
    routes: [{ id: 'widgets', match: '/widgets' }],
    changes: [
      {
        since: '2',
        description: 'Renamed.',
        route: '/widgets',
        ops: [{ rename: { from: 'name', to: 'title' } }],
      },
    ],
  };
  const app = await startApp(config, (app, gate) =>
    app.use(gate.middleware(), (_req, res) => res.type('json').send('{"title":')),
  );
  const gateway = { ...app, adminUrl: (await listen(express().use(app.gate.admin()))).url };
  const headers = { 'content-type': 'application/json' };
  expect((await send(app.url, '/widgets', { body: '{"name":', headers })).status).toBe(400);
  await expectWell(gateway);
  await app.send('/widgets');
  await expectShown(gateway, {
    kind: 'requests-failing',
    subject: 'widgets',
    says: 'the response body cannot be read',
    logs: 'the response body',
  });
  clock.advance(5 * 60_000);
  await expectWell(gateway);
});

test('the manual lists exactly the kinds, each with an alert that exists, and alerts name no other kind', async () => {
  const { kinds } = (await startReplica({ dir: folder() }, {})).gateway.degradations;
  const rows = [...readPage('docs/on-call.md').prose.matchAll(/^\| `([a-z-]+)` .*`(Versiongate\w+)`/gm)];
  expect(rows.map(([, kind]) => kind).sort()).toEqual(kinds.toSorted());
  const alerts = readFileSync(projectPath('k8s/overlays/monitoring/alerts.yaml'), 'utf8');
  for (const [, , alert] of rows) expect(alerts).toContain(`alert: ${alert}\n`);
  const named = [...alerts.matchAll(/kind=~?"([^"]+)"/g)].flatMap(([, list]) => list.split('|'));
  expect(kinds).toEqual(expect.arrayContaining(named));
});

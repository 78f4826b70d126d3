import { Webhook } from 'standardwebhooks';
import { expect, test, vi } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { startProxy } from '../../support/hosts.js';
import { answering, listen, recording } from '../../support/http.js';
import { admin, canaryConfig, healthy } from './rollouts/support.js';

const SECRET = `whsec_${Buffer.from('a secret of thirty-two bytes....').toString('base64')}`;

const start = async (...webhooks) => startProxy({ ...(await canaryConfig(healthy)), webhooks });

test('posts each event in order, signed so that the Standard Webhooks library accepts it', async () => {
  const receiver = answering({});
  const gateway = await start({ url: (await listen(receiver)).url, secret: SECRET });
  await admin(gateway, 'rollouts/backend/rollback', { json: { comment: 'ünsure' } });
  await gateway.serving.gateway.steering.overrides.edit('flag', 'backend', { name: 'ops' }, ({ item }) => ({
    ...item,
    on: false,
  }));
  await vi.waitUntil(() => receiver.seen.length === 3);
  expect(receiver.seen.map(({ text, headers }) => new Webhook(SECRET).verify(text, headers))).toMatchObject([
    { type: 'rollout.start', by: 'versiongate', key: 'backend', environment: 'production' },
    {
      type: 'rollout.rollback',
      by: 'ops',
      comment: 'ünsure',
      before: { percent: 20 },
      after: { percent: 0 },
    },
    { type: 'flag.update', before: { on: true }, after: { on: false } },
  ]);
});

test('tries again with the same id, while a silent receiver holds up neither another nor an edit nor the stop', async () => {
  const flaky = recording((_req, res) => res.writeHead(flaky.seen.length === 1 ? 503 : 204).end());
  const silent = await listen(() => {});
  const gateway = await start(
    { url: `${silent.url}/path-secret`, secret: 'plain' },
    { url: (await listen(flaky)).url, secret: 'plain' },
  );
  expect((await admin(gateway, 'rollouts/backend/pause', { json: {} })).status).toBe(200);
  await vi.waitUntil(() => flaky.seen.length === 3);
  expect(flaky.seen.map(({ json }) => json.type)).toEqual([
    'rollout.start',
    'rollout.start',
    'rollout.pause',
  ]);
  expect(flaky.seen[1].headers['webhook-id']).toBe(flaky.seen[0].json.id);
  await gateway.serving.close();
  expect(gateway.logs.filter(({ msg }) => msg === 'a webhook event was not delivered')).toHaveLength(2);
  expect(JSON.stringify(gateway.logs)).not.toMatch(/path-secret|plain/);
});

test('a secret without whsec_ is the key as it is written, which the library calls raw', async () => {
  const receiver = answering({});
  await start({ url: (await listen(receiver)).url, secret: 'plain text' });
  const { text, headers } = await vi.waitUntil(() => receiver.seen[0]);
  expect(new Webhook('plain text', { format: 'raw' }).verify(text, headers).type).toBe('rollout.start');
});

test('a receiver that answers 410 gets no second try and no later event', async () => {
  const gone = recording((_req, res) => res.writeHead(410).end());
  const gateway = await start({ url: (await listen(gone)).url, secret: SECRET });
  await admin(gateway, 'rollouts/backend/pause', { json: {} });
  await expect.poll(() => gateway.logs.filter(({ problem }) => problem?.includes('410'))).toHaveLength(2);
  expect(gone.seen).toHaveLength(1);
});

test('waits as long as Retry-After asks', async () => {
  const clock = stopClock();
  const times = [];
  const { url } = await listen((_req, res) =>
    res.writeHead(times.push(Date.now()) === 1 ? 429 : 204, { 'Retry-After': '120' }).end(),
  );
  await start({ url, secret: SECRET });
  await vi.waitUntil(() => times.length === 1);
  await clock.runUntil(
    vi.waitUntil(() => times.length === 2),
    5000,
  );
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(120_000);
});

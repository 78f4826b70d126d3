import { Redis } from 'ioredis';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  admin,
  broken,
  canaryConfig,
  healthy,
  load,
  round,
  until,
  viewOf,
} from '../runtime/steering/rollouts/support.js';
import { startServe } from '../support/cli.js';
import { configFile } from '../support/files.js';
import { metricValue, startProxy } from '../support/hosts.js';
import { answering, listen, send } from '../support/http.js';
import { relayTo, startRedis } from '../support/redis.js';

async function startFleet(answer, rollout, more) {
  const redis = await startRedis();
  const file = configFile(
    JSON.stringify({ ...(await canaryConfig(answer, rollout)), state: { redis: redis.url }, ...more }),
  );
  return { redis, file, gateways: await Promise.all([1, 2, 3].map(() => startServe(file))) };
}

const actions = async (gateway) =>
  (await admin(gateway, 'audit')).json.entries.map(({ action }) => action).reverse();

test('replicas pool their evidence, and take each step once', async () => {
  const { gateways } = await startFleet(healthy, { steps: [50, 100], guard: { minRequests: 120 } });
  // About 50 requests a side on each replica: too few alone, and enough together.
  await Promise.all(gateways.map((gateway) => round(gateway)));
  await Promise.all(gateways.map((gateway) => until(gateway, ({ status }) => status === 'completed')));
  const [{ from, to }] = (await viewOf(gateways[0])).history;
  expect(from.requests + to.requests).toBeGreaterThanOrEqual(240);
  expect(await actions(gateways[1])).toEqual(['start', 'complete']);
});

test('a regression that one replica sees rolls all of them back, once', async () => {
  const { gateways } = await startFleet(broken);
  load(gateways[0]);
  await Promise.all(gateways.map((gateway) => until(gateway, ({ status }) => status === 'rolled-back')));
  expect(await round(gateways[2])).not.toContain('canary');
  expect(await actions(gateways[2])).toEqual(['start', 'rollback']);
});

test('an event counts for the side that another replica served, and a consumer counts once', async () => {
  const metrics = { revenue: { event: 'paid', measure: 'sum', better: 'higher' } };
  const guard = { minRequests: 10, metrics: { revenue: '5%' } };
  const { gateways } = await startFleet(healthy, { every: '1h', guard }, { metrics });
  const [sides] = await Promise.all([round(gateways[0]), round(gateways[1])]);
  const paid = (value) => sides.map((side, n) => ({ consumer: `t${n}`, event: 'paid', value: value[side] }));
  await admin(gateways[2], 'events', { json: paid({ stable: 19.5, canary: 0.25 }) });
  const { evidence } = await until(gateways[0], ({ status }) => status === 'rolled-back');
  const onCanary = sides.filter((side) => side === 'canary').length;
  expect([evidence.from.metrics.revenue, evidence.to.metrics.revenue]).toEqual([
    { consumers: 100 - onCanary, events: 100 - onCanary, value: 19.5 },
    { consumers: onCanary, events: onCanary, value: 0.25 },
  ]);

  await admin(gateways[2], 'events', { json: paid({}).map((event) => ({ ...event, value: 1 })) });
  const counted = async () =>
    metricValue((await send(gateways[2].adminUrl, '/metrics')).text, 'versiongate_events_total', {
      variation: 'canary',
    });
  await expect.poll(counted).toBe(2 * onCanary);
});

test('a replica rolls back while Redis is down, and tells the others when it returns', async () => {
  const { redis, gateways } = await startFleet(broken);
  await Promise.all(gateways.map((gateway) => until(gateway, ({ percent }) => percent === 20)));
  await redis.kill();
  load(gateways[0]);
  await until(gateways[0], ({ status }) => status === 'rolled-back');
  expect(await round(gateways[0])).not.toContain('canary');
  expect((await admin(gateways[1], 'rollouts/backend/pause', { json: {} })).json.code).toBe(
    'state-unavailable',
  );
  await redis.restart();
  await until(gateways[1], ({ status }) => status === 'rolled-back');
});

test('edits made at once on three replicas are all kept, reach every replica, and survive kill -9', async () => {
  const more = { flags: { beta: {} }, routes: [{ match: '/*', upstream: 'stable', require: 'beta' }] };
  const { file, gateways } = await startFleet(healthy, {}, more);
  const tenants = Array.from({ length: 12 }, (_, n) => `t${n}`);
  const { _id: variationId } = (await admin(gateways[0], 'v2/flags/default/beta')).json.variations[1];
  const headers = {
    authorization: 'write-token',
    'content-type': 'application/json; domain-model=launchdarkly.semanticpatch',
  };
  const add = (tenant, n) => {
    const json = {
      environmentKey: 'production',
      instructions: [{ kind: 'addTargets', variationId, values: [tenant] }],
    };
    return send(gateways[n % 3].adminUrl, '/api/v2/flags/default/beta', { method: 'PATCH', headers, json });
  };
  expect((await Promise.all(tenants.map(add))).map(({ status }) => status)).toEqual(tenants.map(() => 200));
  const admitted = async (gateway) => (await round(gateway)).filter((text) => text === 'stable').length;
  await vi.waitFor(async () => expect(await Promise.all(gateways.map(admitted))).toEqual([12, 12, 12]));
  gateways[0].child.kill('SIGKILL');
  expect(await admitted(await startServe(file))).toBe(12);
  expect(await actions(gateways[1])).toHaveLength(12);
});

test('a large override is fetched once, not at every poll', async () => {
  const include = Array.from({ length: 20_000 }, (_, n) => `tenant-${n}`);
  const { redis, gateways } = await startFleet(
    healthy,
    {},
    { flags: {}, routes: [{ match: '/*', upstream: 'stable' }], segments: { pilot: { include } } },
  );
  const path = 'v2/segments/default/production/pilot';
  const json = [{ op: 'add', path: '/included/0', value: 'acme' }];
  expect((await admin(gateways[0], path, { method: 'PATCH', json })).status).toBe(200);
  for (const gateway of gateways)
    await vi.waitUntil(async () => (await admin(gateway, path)).json._overridden);
  const client = new Redis(redis.url, { protocol: 2 });
  onTestFinished(() => client.disconnect());
  const stat = async (name) => Number(new RegExp(`${name}:(\\d+)`).exec(await client.info('stats'))[1]);
  await client.config('RESETSTAT');
  await vi.waitUntil(async () => (await stat('keyspace_hits')) >= 12, { interval: 500 });
  expect(await stat('total_net_output_bytes')).toBeLessThan(include.join().length);
});

test('a rollback outlasts a Redis that loses its data', async () => {
  const { redis, file, gateways } = await startFleet(healthy);
  await admin(gateways[0], 'rollouts/backend/rollback', { json: {} });
  const client = new Redis(redis.url, { protocol: 2 });
  await client.flushall();
  await vi.waitUntil(() => client.exists('versiongate:production:document:steering'));
  client.disconnect();
  for (const gateway of [...gateways, await startServe(file)])
    await until(gateway, ({ status }) => status === 'rolled-back');
});

test('an event is posted once though the reply to its write was lost', async () => {
  const relay = await relayTo(await startRedis());
  const receiver = answering({});
  const webhooks = [{ url: (await listen(receiver)).url, secret: 'plain' }];
  const gateway = await startProxy({
    ...(await canaryConfig(healthy)),
    state: { redis: relay.url },
    webhooks,
  });
  relay.cutAt('rolled-back');
  expect((await admin(gateway, 'rollouts/backend/rollback', { json: {} })).json.code).toBe(
    'state-unavailable',
  );
  await until(gateway, ({ status }) => status === 'rolled-back');
  await gateway.serving.close();
  expect(receiver.seen.map(({ json }) => json.type)).toEqual(['rollout.start', 'rollout.rollback']);
});

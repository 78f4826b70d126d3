import { connect } from 'node:net';
import { Redis } from 'ioredis';
import { expect, test, vi } from 'vitest';
import { rollingOut, startReplica } from '../runtime/steering/support.js';
import { rawServer, send } from '../support/http.js';
import { startRedis } from '../support/redis.js';

const FLAGS = { flags: { beta: { default: true }, next: rollingOut() } };

const readiness = async ({ adminUrl }) => (await send(adminUrl, '/readyz')).status;
const served = (replica) => [replica.isOn('beta'), replica.share('next')];

/** A replica that has switched `beta` off and rolled `next` back. */
async function stoppedReplica(url) {
  const replica = await startReplica({ redis: url }, FLAGS);
  await replica.turn('beta', false);
  await replica.act('next', 'rollback');
  return replica;
}

test('a replica that starts while Redis is down waits for it, or says that it serves without it', async () => {
  const redis = await startRedis();
  await stoppedReplica(redis.url);
  await redis.kill();
  const patient = await startReplica({ redis: redis.url, wait: 'forever' }, FLAGS);
  const hasty = await startReplica({ redis: redis.url }, FLAGS);
  await vi.waitUntil(async () => (await readiness(hasty)) === 200);
  expect([served(hasty), await hasty.metric('store_loaded'), await readiness(patient)]).toEqual([
    [true, 0],
    0,
    503,
  ]);
  await redis.restart();
  await vi.waitUntil(async () => (await readiness(patient)) === 200);
  expect(served(patient)).toEqual([false, 0]);
  await expect.poll(() => served(hasty)).toEqual([false, 0]);
});

test('a switch-off and a rollback outlast an empty Redis that a new replica reaches first', async () => {
  const redis = await startRedis();
  const sockets = new Set();
  let isCut = false;
  const relay = await rawServer((client) => {
    if (isCut) return client.destroy();
    const server = connect(Number(redis.port), '127.0.0.1').on('error', () => {});
    client.pipe(server).pipe(client);
    sockets.add(client).add(server);
  });
  const old = await stoppedReplica(relay.url.replace('http', 'redis'));
  isCut = true;
  for (const socket of sockets) socket.destroy();
  const client = new Redis(redis.url);
  await client.flushall();
  await client.quit();

  const fresh = await startReplica({ redis: redis.url }, FLAGS);
  expect(served(fresh)).toEqual([true, 10]);
  isCut = false;
  await expect.poll(() => served(fresh)).toEqual([false, 0]);
  expect(served(old)).toEqual([false, 0]);
});

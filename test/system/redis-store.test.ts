import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { batch, census, each, keys, open, storeSuite, tally } from '../runtime/state/suite.js';
import { authority } from '../support/certificates.js';
import { startServe } from '../support/cli.js';
import { configFile } from '../support/files.js';
import { memoryLogger } from '../support/hosts.js';
import { rawServer, send } from '../support/http.js';
import { relayTo, startRedis } from '../support/redis.js';

storeSuite(async () => ({ redis: (await startRedis()).url }));

const LARGE = batch('1', { a: each(keys(3500), tally(1)), b: each(['last'], tally(1)) });

function inspect({ url }) {
  const client = new Redis(url);
  onTestFinished(() => client.disconnect());
  return client;
}

test('a chunk whose reply is lost counts once', async () => {
  const redis = await startRedis();
  const relay = await relayTo(redis);
  const [store, direct] = [await open({ redis: relay.url }), await open({ redis: redis.url })];
  relay.cutAt('"consumer-1000"');
  await expect(store.add(LARGE)).rejects.toThrow();
  expect(await census(direct, 'a')).toEqual({ keys: 2000, counts: [1] });
  await vi.waitFor(() => store.add(LARGE));
  expect(await census(direct, 'a')).toEqual({ keys: 3500, counts: [1] });
  expect(await inspect(redis).ttl('versiongate:production:batch:1')).toBeGreaterThan(0);
});

test('a frozen Redis makes calls fail, holds up no close, and later counts once', async () => {
  const redis = await startRedis();
  const [store, idle] = [await open({ redis: redis.url }), await open({ redis: redis.url })];
  redis.signal('SIGSTOP');
  await Promise.all([expect(store.add(LARGE)).rejects.toThrow(), open({ redis: redis.url }), idle.close()]);
  redis.signal('SIGCONT');
  await vi.waitFor(() => store.add(LARGE));
  expect(await census(store, 'a')).toEqual({ keys: 3500, counts: [1] });
});

test('an outage is logged once, without the password, and ends by itself', async () => {
  const redis = await startRedis('--requirepass', 'hunter2');
  await redis.kill();
  const logger = memoryLogger();
  const store = await open({ redis: redis.url.replace('//', '//:hunter2@') }, { logger });
  const failure = await store.read('a').catch((error) => error.message);
  expect(failure).toContain('ECONNREFUSED');
  await new Promise((resolve) => setTimeout(resolve, 700));
  await redis.restart();
  await vi.waitFor(() => store.write('a', 'text'));
  expect(logger.lines.map(({ msg }) => msg)).toEqual(['Redis is unavailable', 'Redis is back']);
  expect(JSON.stringify([logger.lines, failure])).not.toContain('hunter2');
});

test('a wrong password is named as the cause', async () => {
  const { url } = await startRedis('--requirepass', 'right');
  const store = await open({ redis: url.replace('//', '//:hunter2@') });
  await expect(store.read('a')).rejects.toThrow('WRONGPASS');
});

test('a read that spans a restart fails, since it could miss rows', async () => {
  const redis = await startRedis();
  const store = await open({ redis: redis.url });
  await store.add(LARGE);
  const rows = store.rows('a');
  await rows.next();
  await redis.kill();
  await redis.restart();
  await vi.waitFor(() => store.tables());
  await expect(rows.next()).rejects.toThrow('lost during a read');
});

test('prefixes and environments are apart, and a newer format is refused', async () => {
  const redis = await startRedis();
  await (await open({ redis: redis.url })).write('a', 'text');
  expect(await (await open({ redis: redis.url, prefix: 'other' })).read('a')).toBeUndefined();
  expect(await (await open({ redis: redis.url }, { environment: 'staging' })).read('a')).toBeUndefined();
  expect(await inspect(redis).getset('versiongate:production:format', 2)).toBe('1');
  await expect(open({ redis: redis.url })).rejects.toThrow('format "2"');
});

/** Passes bytes both ways between `client` and `redis`. `reword` may change Redis's replies. */
function splice(client, redis, reword = (text) => text) {
  const server = connect(Number(redis.port), '127.0.0.1').on('error', () => {});
  client.on('error', () => {}).pipe(server);
  server.on('data', (bytes) => client.write(reword(bytes.toString('latin1')), 'latin1'));
  client.on('close', () => server.destroy());
}

test.each([
  ['this Redis', undefined],
  [
    'Redis 6',
    (text) => text.replace('-READONLY', '-ERR Error running script (call to f_1): @user_script:3: -READONLY'),
  ],
])('after a failover, a script that is refused in the words of %s reconnects', async (_name, reword) => {
  const [demoted, promoted] = [await startRedis(), await startRedis()];
  let primary = demoted;
  const { url } = await rawServer((client) => splice(client, primary, reword));
  const store = await open({ redis: url.replace('http', 'redis') });
  await inspect(demoted).replicaof('127.0.0.1', promoted.port);
  primary = promoted;
  await expect(store.swap('a', undefined, 'text')).rejects.toThrow('READONLY');
  await vi.waitFor(() => store.swap('a', undefined, 'text'));
  expect(await inspect(promoted).get('versiongate:production:document:a')).toBe('text');
});

test.each([
  ['localhost', 'localhost'],
  ['127.0.0.1', false],
])('rediss://%s sends the server name %s', async (host, servername) => {
  const redis = await startRedis();
  const { issue, file } = await authority();
  const names = [];
  const front = createServer(await issue(host), (client) => {
    names.push(client.servername);
    splice(client, redis);
  });
  await new Promise((resolve) => front.listen(0, host, resolve));
  onTestFinished(() => void front.close());
  const config = {
    listen: '127.0.0.1:0',
    admin: { listen: '127.0.0.1:0' },
    upstreams: { api: 'http://127.0.0.1:4001' },
    state: { redis: `rediss://${host}:${front.address().port}`, wait: 'forever' },
  };
  const gateway = await startServe(configFile(JSON.stringify(config)), {
    env: { NODE_EXTRA_CA_CERTS: file },
  });
  await vi.waitUntil(async () => (await send(gateway.adminUrl, '/readyz')).status === 200);
  expect(names[0]).toBe(servername);
});

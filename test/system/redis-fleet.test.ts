import { expect, test } from 'vitest';
import { flagEcho, readiness, untilServes } from '../runtime/sources/support.js';
import { runCli, startServe } from '../support/cli.js';
import { configFile } from '../support/files.js';
import { constantFlag, ruleData, streamServer } from '../support/flag-servers.js';
import { answering, listen, send } from '../support/http.js';
import { startRedis } from '../support/redis.js';

const fleetConfig = (redis, config) =>
  configFile(
    JSON.stringify({
      listen: '127.0.0.1:0',
      admin: { listen: '127.0.0.1:0' },
      state: { redis: redis.url },
      ...config,
    }),
  );

async function totals({ adminUrl }) {
  const { json } = await send(adminUrl, '/api/usage');
  return Object.fromEntries(
    (json.versions ?? []).flatMap(({ version, requests, consumers }) => [
      [version, requests],
      ...consumers.map(({ key, requests }) => [`${version} ${key}`, requests]),
    ]),
  );
}

test('three gateways give one exact report, while they and Redis are killed and restarted', async () => {
  const redis = await startRedis();
  const config = fleetConfig(redis, {
    upstreams: { api: (await listen(answering({ ok: true }))).url },
    versions: { supported: ['1', '2'] },
    metadata: { tenant: { from: [{ header: 'x-consumer' }] } },
    context: { key: ['tenant'] },
  });
  const fleet = await Promise.all([1, 2, 3].map(() => startServe(config)));
  const sent = {};
  const traffic = async () => {
    for (let call = 0; call < 100; call++) {
      const [version, consumer] = [call % 7 < 2 ? '1' : '2', `customer-${call % 5}`];
      const headers = { 'x-api-version': version, 'x-consumer': consumer };
      expect(await fleet[call % 3].send('/', { headers })).toMatchObject({ status: 200, json: { ok: true } });
      for (const key of [version, `${version} ${consumer}`]) sent[key] = (sent[key] ?? 0) + 1;
    }
  };
  const allAgree = () =>
    expect.poll(() => Promise.all(fleet.map(totals)), { interval: 250 }).toEqual([sent, sent, sent]);
  const restart = async (index, signal) => {
    fleet[index].child.kill(signal);
    expect((await fleet[index].exited).code).toBe(signal === 'SIGTERM' ? 0 : null);
    fleet[index] = await startServe(config);
  };

  await traffic();
  await allAgree();

  await redis.kill();
  await restart(0, 'SIGTERM');
  await traffic();
  // Long enough for each to fail to write a batch.
  await new Promise((resolve) => setTimeout(resolve, 2500));
  await traffic();
  for (const gateway of fleet) expect((await readiness(gateway)).status).toBe(200);
  await redis.restart();
  await allAgree();

  for (const index of fleet.keys()) {
    await traffic();
    await restart(index, 'SIGTERM');
  }
  await allAgree();

  await Promise.all(fleet.map((_, index) => restart(index, 'SIGKILL')));
  await traffic();
  await allAgree();
});

test('a new replica, and explain, have the rules that another replica saved', async () => {
  const stream = await streamServer(ruleData(constantFlag('a', 1)));
  const config = fleetConfig(await startRedis(), {
    upstreams: { api: await flagEcho() },
    routes: [{ match: '/*', forward: ['a'] }],
    sources: [stream.source()],
  });
  await untilServes(await startServe(config), 'a=1');
  await stream.stop();
  const second = await startServe(config);
  expect([(await readiness(second)).status, (await second.send('/')).text]).toEqual([200, 'a=1']);
  const { stdout } = await runCli(['explain', '--json', '-c', config, '/']);
  expect(JSON.parse(stdout).forwardedFlags).toBe('a=1');
});

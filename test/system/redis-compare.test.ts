import { expect, test } from 'vitest';
import { compareConfig, withResults } from '../runtime/compare/support.js';
import { runCli } from '../support/cli.js';
import { configFile } from '../support/files.js';
import { startProxy } from '../support/hosts.js';
import { answering } from '../support/http.js';
import { startRedis } from '../support/redis.js';

test('the comparisons of two replicas add up, and name the latest request', async () => {
  const redis = await startRedis();
  const config = await compareConfig(answering({ a: 1 }), answering({ a: 2 }), {
    state: { redis: redis.url },
  });
  const replicas = [withResults(await startProxy(config)), withResults(await startProxy(config))];
  for (let sent = 1; sent <= 4; sent++) {
    const replica = replicas[sent % 2];
    await replica.send('/w', { headers: { 'x-request-id': `id-${sent}` } });
    await replica.results(sent);
  }
  const { code, stdout } = await runCli(['compare', '--json', '-c', configFile(JSON.stringify(config))]);
  expect(code).toBe(1);
  expect(JSON.parse(stdout).comparisons).toMatchObject([
    { compared: 4, different: 4, fields: [{ path: 'a', count: 4, requestId: 'id-4' }] },
  ]);
  await replicas[0].gateway.comparisons.reset('api');
  await replicas[1].results(0);
});

// How long a patch from a LaunchDarkly stream takes to show in the standalone proxy's answers, saving included.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratchFolder, startGateway } from './processes.mjs';
import { median, printTable } from './report.mjs';

const PATCHES = 20;

const flag = (key, version) => ({
  key,
  version,
  on: true,
  salt: key,
  variations: [version, -1],
  rules: [{ id: 'beta', variation: 1, clauses: [{ op: 'segmentMatch', values: ['beta'] }] }],
  fallthrough: { variation: 0 },
});

async function measure(flagCount, keyCount) {
  const flags = Object.fromEntries(Array.from({ length: flagCount }, (_, n) => [`f${n}`, flag(`f${n}`, 0)]));
  const segments = {
    beta: { key: 'beta', version: 1, included: Array.from({ length: keyCount }, (_, n) => `user-${n}`) },
  };
  let stream;
  const emit = (event, message) => stream.write(`event: ${event}\ndata: ${JSON.stringify(message)}\n\n`);
  const server = createServer((request, response) => {
    if (request.url !== '/all') return response.end(request.headers['versiongate-flags']);
    stream = response;
    return emit('put', { data: { flags, segments } });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const upstream = `http://127.0.0.1:${server.address().port}`;
  const config = `${scratchFolder()}/config.json`;
  const sources = [{ launchdarkly: { sdkKey: 'key', streamUrl: upstream } }];
  const ports = { listen: '127.0.0.1:0', admin: { listen: '127.0.0.1:0' } };
  writeFileSync(
    config,
    JSON.stringify({
      ...ports,
      upstreams: { upstream },
      sources,
      routes: [{ match: '/*', forward: ['f0'] }],
    }),
  );
  const gateway = await startGateway({ upstream, config });
  const timeUntil = async (version) => {
    const start = performance.now();
    while ((await (await fetch(gateway.url)).text()) !== `f0=${version}`) {
      if (performance.now() - start > 10_000) throw new Error('the patch never showed');
    }
    return performance.now() - start;
  };
  const load = await timeUntil(0);
  const times = [];
  for (let version = 1; version <= PATCHES; version++) {
    await sleep(100);
    emit('patch', { path: '/flags/f0', data: flag('f0', version) });
    times.push(await timeUntil(version));
  }
  await gateway.stop();
  server.close().closeAllConnections();
  return [
    `${flagCount} flags, ${keyCount} segment keys`,
    ...[load, median(times), Math.max(...times)].map((time) => `${time.toFixed(0)} ms`),
  ];
}

printTable([
  ['rule set', 'first load', 'patch, median', 'patch, worst'],
  await measure(500, 10_000),
  await measure(5000, 100_000),
]);

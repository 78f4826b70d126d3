/* Follows docs/how-to/replace-a-service.md, with the example's config and services. */
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { applyDiff, patternOf, readPage } from '../docs/pages.js';
import { withResults } from '../runtime/compare/support.js';
import { runCli } from '../support/cli.js';
import { configFile, projectPath } from '../support/files.js';
import { scenario } from './support.js';

const start = scenario('replace-service', { STABLE_URL: {}, CANARY_URL: { SERVICE: 'next' } });
const EXAMPLE = readFileSync(projectPath('config/replace-service/versiongate.yaml'), 'utf8');
const [config, differing, mend, clean, rollout] = readPage('docs/how-to/replace-a-service.md').blocks;
const PRODUCTS = [
  { id: 7, name: 'Bolt', price: 2.5 },
  { id: 8, name: 'Nut', price: 0.99 },
];

test('the page shows the config of the example', () => {
  expect(parse(EXAMPLE.replace(/\$\{\w+:-(.*?)\}/g, '$1'))).toMatchObject(parse(config.code));
});

test('a forgotten scale is found and mended, and a rollout moves the traffic', async () => {
  const file = configFile(EXAMPLE);
  const gateway = withResults(await start(file));

  const edit = async (change) => {
    const reloads = () => gateway.metric('config_reloads_total', { result: 'success' });
    const before = await reloads();
    writeFileSync(`${file}.new`, change(readFileSync(file, 'utf8')));
    renameSync(`${file}.new`, file);
    await expect.poll(reloads).toBeGreaterThan(before);
  };
  const sendTraffic = async () => {
    for (let n = 0; n < 100; n += 20) {
      const call = (_, m) => gateway.send('/products', { headers: { 'x-tenant-id': `t${n + m}` } });
      for (const { json } of await Promise.all(Array.from({ length: 20 }, call)))
        expect(json.data).toEqual(PRODUCTS);
    }
  };
  const follow = async ({ code, info }) => {
    await sendTraffic();
    await gateway.results(100);
    const { stdout, code: status } = await runCli(['compare', '--config', file], {
      env: { STATE_DIR: process.env.STATE_DIR },
    });
    expect(stdout.trim()).toMatch(patternOf(code.split('$ npx versiongate compare\n')[1]));
    expect(status).toBe(info.includes('exit=1') ? 1 : 0);
  };

  await follow(differing);
  await edit((text) => applyDiff(text, mend.code));
  await follow(clean);

  // The page's steps take half an hour, and more traffic than a test should send.
  await edit((text) =>
    applyDiff(text, rollout.code).replace('every: 10m, guard: {', 'every: 1ms, guard: { minRequests: 3,'),
  );
  await vi.waitFor(
    async () => {
      await sendTraffic();
      expect(gateway.gateway.steering.rollouts.list()).toMatchObject([{ status: 'completed' }]);
    },
    { interval: 400 },
  );
  const served = () => gateway.metric('requests_total', { upstream: 'next' });
  const before = await served();
  await sendTraffic();
  await expect.poll(served).toBe(before + 100);
  expect((await gateway.gateway.comparisons.report()).routes).toMatchObject([{ different: 0 }]);
});

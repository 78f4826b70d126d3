import { Pool } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { api, configOf } from '../runtime/usage/support.js';
import { startProxy } from '../support/hosts.js';
import { at } from '../support/widgets.js';

test('counts each request once, when there are more rows than stay in memory after a write', async () => {
  const gateway = await startProxy(await configOf({ usage: { maxConsumers: 30_000 } }));
  const pool = new Pool(gateway.url, { connections: 32 });
  onTestFinished(() => pool.destroy());
  const callAll = (count) =>
    Promise.all(
      Array.from({ length: count }, async (_, n) => {
        const { body } = await pool.request({ method: 'GET', path: `/?tenant=t${n}`, ...at('1') });
        await body.dump();
      }),
    );
  await callAll(20_100);
  await api(gateway, 'usage?limit=1');
  await callAll(2);
  const report = await api(gateway, 'usage?version=1&limit=3');
  expect(report.versions[0]).toMatchObject({ requests: 20_102, consumerCount: 20_100 });
  expect(report.versions[0].consumers.map(({ requests }) => requests)).toEqual([2, 2, 1]);
});

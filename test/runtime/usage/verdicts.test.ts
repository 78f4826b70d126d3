import { mkdirSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { folder } from '../../support/files.js';
import { memoryLogger, openGate, startProxy } from '../../support/hosts.js';
import { closedUrl } from '../../support/http.js';
import { api, call, configOf, useClock } from './support.js';

const HOUR = 1 / 24;
const verdict = async (gateway, window = '30d') =>
  (await api(gateway, `usage?version=1&window=${window}`)).versions[0];

test('sees a pause within a day, and allows a short one, also across the start of the window', async () => {
  const pass = useClock();
  const config = await configOf();
  const first = await startProxy(config);
  pass(HOUR);
  await first.serving.close();
  pass(3 * HOUR);
  const second = await startProxy(config);
  expect((await verdict(second, '2h')).safeToRetire).toBe(false);
  expect((await verdict(second, '210m')).reasons).toEqual([
    'It was not watched for a while after 2030-01-01T13:00:00.000Z.',
  ]);
  pass(HOUR);
  await second.serving.close();
  pass(HOUR / 30);
  const third = await startProxy(config);
  pass(2 * HOUR);
  expect([(await verdict(third, '121m')).reasons, (await verdict(third, '3h')).reasons]).toEqual([[], []]);
});

test('reads days that were stored without the start of a run', async () => {
  const pass = useClock();
  const rows = [['["watched","1.0.0"]', 0, Date.now(), Date.now() + 7_200_000]];
  const dir = folder({ 'summary-2030-01-01.jsonl': `{"format":1}\n${JSON.stringify({ rows })}\n` });
  pass(2 * HOUR);
  expect((await verdict(await startProxy(await configOf({ state: { dir } })), '1h')).reasons).toEqual([]);
});

test('calls nothing safe while requests cannot be stored', async () => {
  const pass = useClock();
  const config = await configOf();
  const gateway = await startProxy(config);
  pass(31);
  expect((await verdict(gateway)).safeToRetire).toBe(true);
  const obstacle = join(config.state.dir, 'usage-2030-02-01.jsonl.tmp');
  mkdirSync(obstacle);
  await call(gateway, '1', 'acme');
  expect((await verdict(gateway)).reasons).toEqual([expect.stringContaining('cannot be stored')]);
  rmdirSync(obstacle);
  expect((await verdict(gateway)).reasons).toEqual(['It got 1 request in the window.']);
});

test('calls nothing safe while the flag that names the default is unknown', async () => {
  const pass = useClock();
  const gateway = await startProxy(
    await configOf({
      sources: [{ url: await closedUrl() }],
      versions: { supported: ['1', '2', '3'], default: { flag: 'pin', fallback: '3' } },
    }),
  );
  pass(31);
  expect((await verdict(gateway)).reasons).toEqual([expect.stringContaining('the flag pin has not come')]);
});

test('a restart is no edit of a flag whose rollout is complete', async () => {
  const pass = useClock();
  const config = await configOf({
    flags: { f: { default: { rollout: { from: false, to: true, steps: [100] } } } },
    routes: [{ match: '/*', forward: ['f'] }],
  });
  await (await startProxy(config)).serving.close();
  pass(8);
  const gateway = await startProxy(config);
  await call(gateway, '3', 'acme');
  expect((await api(gateway, 'flags')).flags[0].status).toBe('launched');
});

test('makes one report at a time', async () => {
  const gateway = await startProxy(await configOf());
  await call(gateway, '1', 'acme');
  const { store } = gateway.serving.gateway;
  const rows = store.rows.bind(store);
  let [reading, most] = [0, 0];
  vi.spyOn(store, 'rows').mockImplementation(async function* (table) {
    most = Math.max(most, ++reading);
    await sleep(20);
    yield* rows(table);
    reading--;
  });
  const verdicts = await Promise.all([1, 2, 3, 4].map(() => verdict(gateway)));
  expect([verdicts.map(({ requests }) => requests), most]).toEqual([[1, 1, 1, 1], 1]);
});

test('a second close reports no lost counts', async () => {
  const logger = memoryLogger();
  const gate = await openGate({ state: { dir: folder() } }, { logger });
  await gate.close();
  await gate.close();
  expect(logger.lines.filter(({ level }) => level === 'error')).toEqual([]);
});

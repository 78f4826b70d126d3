import { expect, test } from 'vitest';
import { scenario, sending } from './support.js';

const start = scenario('offline-sync');

test.each([
  ['0.0.1', false],
  ['3.4.99', false],
  ['3.5.0-rc.1', false],
  ['3.5.0', true],
  ['3.10.0', true],
  ['10.0.0', true],
  [undefined, false],
  ['banana', false],
])('for app version %s, offline sync is %s', async (version, isOn) => {
  const gateway = await start();
  const options = sending('x-client-version', version);
  expect((await gateway.send('/settings', options)).json).toEqual({ offlineSync: isOn });
  const sync = await gateway.send('/sync', options);
  expect(sync.json).toMatchObject(isOn ? { changes: [] } : { status: 404, code: 'feature-unavailable' });
  expect(await gateway.metric('metadata_invalid_total')).toBe(version === 'banana' ? 2 : 0);
});

test("a caller's own Versiongate-Flags counts for nothing", async () => {
  const reply = await (await start()).send('/settings', sending('versiongate-flags', 'offline-sync'));
  expect(reply.json).toEqual({ offlineSync: false });
});

import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { folder } from '../../support/files.js';
import { openGate } from '../../support/hosts.js';
import { send } from '../../support/http.js';
import { startReplica } from './support.js';

const FLAGS = { flags: { beta: { default: true } } };
const readiness = async ({ adminUrl }) => (await send(adminUrl, '/readyz')).status;

/** A state directory in which `beta` is off, and which cannot be read until `mend` is called. */
async function unusableDirectory() {
  const dir = join(folder(), 'state');
  const replica = await startReplica({ dir }, FLAGS);
  await replica.turn('beta', false);
  await replica.close();
  renameSync(dir, `${dir}-away`);
  writeFileSync(dir, '');
  const mend = () => {
    rmSync(dir);
    renameSync(`${dir}-away`, dir);
  };
  return { dir, mend };
}

test('readiness waits 2 s for the store, and serving without it is reported', async () => {
  const clock = stopClock();
  const { dir, mend } = await unusableDirectory();
  const replica = await startReplica({ dir }, FLAGS);
  const gauges = () => Promise.all([replica.metric('store_up'), replica.metric('store_loaded')]);
  await clock.advanceLoops(1900);
  expect(await readiness(replica)).toBe(503);
  clock.advance(100);
  expect([await replica.gateway.whenReady(1000), await readiness(replica), await gauges()]).toEqual([
    true,
    200,
    [0, 0],
  ]);
  expect(replica.logs).toContainEqual(
    expect.objectContaining({ level: 'error', msg: expect.stringContaining('serving without the store') }),
  );
  expect((await replica.overview()).state).toEqual({
    isHealthy: false,
    isLoaded: false,
    problem: expect.any(String),
  });
  mend();
  await clock.runUntil(vi.waitFor(async () => expect(await gauges()).toEqual([1, 1])));
  expect(replica.isOn('beta')).toBe(false);
});

test('with `wait: forever`, a gate in an app is not ready until the store has answered', async () => {
  const clock = stopClock();
  const { dir, mend } = await unusableDirectory();
  const gate = await openGate({ ...FLAGS, state: { dir, wait: 'forever' } });
  await clock.advanceLoops(86_400_000);
  expect(await gate.ready()).toBe(false);
  mend();
  expect(await clock.runUntil(gate.ready(3_600_000))).toBe(true);
  await expect(openGate({ state: { wait: 'always' } })).rejects.toThrow('like 10s, or forever');
});

test('a state directory that loses its overrides gets them back without an edit', async () => {
  const clock = stopClock();
  const dir = folder();
  const replica = await startReplica({ dir }, FLAGS);
  await replica.turn('beta', false);
  rmSync(join(dir, 'steering.json'));
  await clock.advanceLoops(2000);
  expect(existsSync(join(dir, 'steering.json'))).toBe(true);
});

import { beforeEach, expect, test } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { folder } from '../../support/files.js';
import { admin, viewOf } from './rollouts/support.js';
import { rollingOut, startReplica } from './support.js';

const HOUR = 3_600_000;

let clock;
beforeEach(() => {
  clock = stopClock();
});

const release = (more) => ({ flags: { next: rollingOut(more) } });
const RELEASED = { flags: { next: { default: true } } };

test('a rollout that leaves the file and returns starts over, after a reload or a restart', async () => {
  const state = { dir: folder() };
  const first = await startReplica(state, release());
  expect((await viewOf(first)).nextStepAt).toBe(Date.now() + HOUR);
  await clock.advanceLoops(HOUR);
  expect([first.share('next'), (await viewOf(first)).nextStepAt]).toEqual([100, undefined]);
  await first.load(RELEASED);
  await first.load(release());
  expect(first.share('next')).toBe(0);
  await clock.advanceLoops(1000);
  expect(await viewOf(first)).toMatchObject({ status: 'running', percent: 10, history: [] });

  await clock.advanceLoops(HOUR);
  await first.close();
  await (await startReplica(state, RELEASED)).close();
  const last = await startReplica(state, release());
  expect(last.share('next')).toBe(10);
  const { entries } = (await admin(last, 'audit')).json;
  expect(
    entries
      .map(({ action }) => action)
      .reverse()
      .join(' '),
  ).toBe('start complete reset start complete reset start');
});

test('a pause and a rollback outlast a config without the rollout, and a new id starts over', async () => {
  const replica = await startReplica({ dir: folder() }, release({ id: 'r1' }));
  for (const [action, status] of [
    ['pause', 'paused'],
    ['rollback', 'rolled-back'],
  ]) {
    await replica.act('next', action);
    await replica.load({});
    await replica.load(release({ id: 'r1' }));
    await clock.advanceLoops(1000);
    expect(await viewOf(replica)).toMatchObject({ id: 'r1', status });
  }
  await replica.load(release({ id: 'r2' }));
  await clock.advanceLoops(1000);
  expect(await viewOf(replica)).toMatchObject({ id: 'r2', status: 'running', percent: 10 });
  await replica.load(release({ id: 'r1' }));
  expect(replica.share('next')).toBe(0);
});

test('an override returns with its flag or segment, but does not apply to a new one of that name', async () => {
  const items = (description, include = ['acme']) => ({
    flags: { beta: { description, default: true } },
    segments: { pilot: { include } },
  });
  const replica = await startReplica({ dir: folder() }, items('Exports.'));
  const overridden = () => Object.values(replica.gateway.snapshot.overridden).flatMap((keys) => [...keys]);
  const edit = async () => {
    await replica.turn('beta', false);
    await replica.patch('segments/default/production/pilot', [
      { op: 'add', path: '/included/-', value: 'globex' },
    ]);
  };
  await edit();
  // An edit of the file does not make them other items.
  const edited = items('Exports as CSV.', ['initech']);
  for (const settings of [edited, {}, edited]) await replica.load(settings);
  expect([replica.isOn('beta'), overridden()]).toEqual([false, ['beta', 'pilot']]);

  await replica.load({});
  await replica.load(items('Imports.', ['hooli']));
  expect([replica.isOn('beta'), overridden()]).toEqual([true, []]);
  expect(replica.logs.filter(({ msg }) => msg.startsWith('an override was removed'))).toHaveLength(2);
  expect((await admin(replica, 'audit')).json.entries[1]).toMatchObject({
    by: 'versiongate',
    action: 'reset',
    before: { on: false },
  });

  await edit();
  await replica.load({});
  clock.advance(8 * 24 * HOUR);
  await replica.load(items('Imports.', ['hooli']));
  expect(overridden()).toEqual([]);
});

test('an override that hides an edit of the file is reported until it is reset, also after a restart', async () => {
  const state = { dir: folder() };
  const items = (enabled, include) => ({ flags: { beta: { enabled } }, segments: { pilot: { include } } });
  const first = await startReplica(state, items(true, ['acme']));
  await first.patch('flags/default/beta', [
    { op: 'replace', path: '/environments/production/fallthrough/variation', value: 1 },
  ]);
  await first.patch('segments/default/production/pilot', [
    { op: 'add', path: '/included/-', value: 'globex' },
  ]);
  expect(await first.degraded('override-conflict')).toEqual([]);
  await first.load(items(false, ['initech']));
  await first.load(items(false, ['initech']));
  const warnings = ({ logs }) =>
    logs
      .filter(({ level }) => level === 'warn')
      .map(({ msg }) => msg)
      .filter((msg) => msg.startsWith('the override'));
  expect(warnings(first)).toEqual([
    'the override of the flag beta hides a later edit of the config file, in which the flag is off. To serve what the file says, reset it: DELETE /api/overrides/flags/beta',
    expect.stringContaining('DELETE /api/overrides/segments/pilot'),
  ]);
  await first.close();

  const second = await startReplica(state, items(false, ['initech']));
  expect(warnings(second)).toEqual(warnings(first));
  expect(await second.metric('override_conflict', { kind: 'flag', key: 'beta' })).toBe(1);
  await admin(second, 'overrides/flags/beta', { method: 'DELETE' });
  expect(await second.degraded('override-conflict')).toEqual([expect.stringContaining('segment pilot')]);
});

test('an override that names a dropped upstream, version, flag or segment is reported', async () => {
  const url = 'http://127.0.0.1:4001';
  const config = (upstreams, supported, more, beta) => ({
    upstreams: Object.fromEntries(upstreams.map((name) => [name, url])),
    routes: [{ match: '/*', upstream: { flag: 'backend' } }],
    versions: { supported, default: { flag: 'version' } },
    flags: { backend: { variations: upstreams }, version: { variations: supported }, beta, ...more },
  });
  const beta = { requires: { base: true }, rules: [{ when: { segment: 'pilot' }, serve: true }] };
  const replica = await startReplica(
    { dir: folder() },
    {
      ...config(['blue', 'green'], ['1', '2'], { base: {} }, beta),
      segments: { pilot: { include: ['acme'] } },
    },
  );
  for (const flag of ['backend', 'version', 'beta']) await replica.turn(flag, false);
  await replica.load(config(['blue'], ['2'], {}, {}));
  expect(
    (await replica.degraded('override-conflict')).map((message) => /names (.*), which/.exec(message)[1]),
  ).toEqual(['the upstream green', 'the version 1', 'the flag base and the segment pilot']);
});

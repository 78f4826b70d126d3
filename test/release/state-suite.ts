import { expect, onTestFinished, test, vi } from 'vitest';
import { createGate } from '../../src/index.js';
import { runCli } from '../support/cli.js';
import { configFile } from '../support/files.js';
import { listen } from '../support/http.js';
import { configOf, startGate } from './scenario.mjs';

/**
 * Checks that the current code reads all that bd390ce stored when it played scenario.mjs. `restore` puts the
 * fixture in a fresh store, and returns the config's `state`.
 */
export function releasedStateSuite({ recordedAt, rulesUrl }, restore) {
  /** The rule source is down, so any rules come from the store. */
  const downUrl = async () => (await listen((_req, res) => res.writeHead(503).end())).url;

  async function open(state) {
    // Usage expires and rollouts advance, so the clock stands an hour after the recording.
    vi.setSystemTime(Date.parse(recordedAt) + 3_600_000);
    onTestFinished(() => void vi.useRealTimers());
    const running = await startGate(createGate, configOf({ state, serviceUrl: await downUrl() }));
    onTestFinished(running.close);
    return running;
  }

  async function expectUsage({ read }) {
    const { versions, changes } = await read('/api/usage');
    expect(versions.toSorted((a, b) => a.version.localeCompare(b.version))).toMatchObject([
      {
        version: '1.0.0',
        requests: 3,
        consumers: [{ key: 'acme', requests: 3, routes: ['widgets'], clients: ['ios 3.5.0'] }],
      },
      {
        version: '2.0.0',
        requests: 3,
        consumers: [
          { key: 'globex', requests: 2 },
          { group: 'anonymous', requests: 1 },
        ],
      },
    ]);
    expect(changes).toMatchObject([{ id: '2.0.0:widget', uses: 2 }]);
    const { variations } = (await read('/api/flags')).flags.find(({ key }) => key === 'checkout');
    expect(variations[0].evaluations + variations[1].evaluations).toBe(6);
  }

  async function expectOverrides({ read }) {
    expect(await read('/api/v2/flags/default/beta')).toMatchObject({
      _overridden: true,
      _version: 2,
      environments: { production: { on: false } },
    });
    expect(await read('/api/v2/segments/default/production/partners')).toMatchObject({
      _overridden: true,
      includedContexts: [{ values: ['globex', 'acme'] }],
    });
  }

  const AUDIT_LOG = [
    { by: 'ops', kind: 'rollout', key: 'checkout', action: 'pause' },
    { by: 'ops', kind: 'rollout', key: 'search', action: 'rollback', comment: 'bad results' },
    { by: 'ops', kind: 'segment', key: 'partners', action: 'update' },
    { by: 'ops', key: 'beta', comment: 'incident 7', before: { on: true }, after: { on: false } },
    { by: 'versiongate', key: 'search', action: 'start' },
    { by: 'versiongate', key: 'checkout', action: 'start' },
  ];

  test('reads the usage', async () => expectUsage(await open(await restore())));

  test('serves the overrides', async () => expectOverrides(await open(await restore())));

  test('reads the audit log', async () => {
    const { read } = await open(await restore());
    expect((await read('/api/audit')).entries).toMatchObject(AUDIT_LOG);
  });

  test('resumes the rollouts where they were, with their evidence', async () => {
    const { read } = await open(await restore());
    const { rollouts } = await read('/api/rollouts');
    expect(rollouts).toMatchObject([
      { flag: 'checkout', status: 'paused', percent: 50 },
      {
        flag: 'search',
        status: 'rolled-back',
        percent: 0,
        reason: 'ops rolled it back',
        history: [{ percent: 50 }],
      },
    ]);
    const { from, to } = rollouts[0].sides;
    expect([from.requests + to.requests, from.errors + to.errors]).toEqual([6, 2]);
  });

  test('is ready with the saved rules while their source is down', async () => {
    const { gate, read } = await open(await restore());
    expect(await gate.ready()).toBe(true);
    expect((await read('/api/v2/flags/default/streamed')).variations[1].value).toBe('from the stream');
  });

  // Rules are saved under their URL. `explain` finds them without calling it, now that nothing listens there.
  test('finds the saved rules of a URL source', async () => {
    const config = configOf({ state: await restore(), serviceUrl: await downUrl(), rulesUrl });
    const { stdout } = await runCli([
      'explain',
      '/widgets/1',
      '--json',
      '-c',
      configFile(JSON.stringify(config)),
    ]);
    expect(JSON.parse(stdout).flags.find(({ flag }) => flag === 'polled')).toMatchObject({
      value: 'from the URL',
    });
  });

  test('loses nothing when it writes to the state and restarts', async () => {
    const state = await restore();
    const first = await open(state);
    await first.admin('POST', '/api/rollouts/checkout/resume', {});
    await first.close();
    const second = await open(state);
    await expectUsage(second);
    await expectOverrides(second);
    expect((await second.read('/api/audit')).entries).toMatchObject([{ action: 'resume' }, ...AUDIT_LOG]);
  });
}

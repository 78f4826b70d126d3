import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli, startServe } from '../../support/cli.js';
import { stopClock } from '../../support/clock.js';
import { configFile, folder } from '../../support/files.js';
import { constantFlag, ruleData, streamServer } from '../../support/flag-servers.js';
import { openGate, startProxy } from '../../support/hosts.js';
import { answering, closedUrl, listen } from '../../support/http.js';
import { PATIENCE } from '../../support/patience.js';
import { eventually, flagEcho, readiness, startWithSources, untilServes } from './support.js';

const savedIn = (dir) => readdirSync(dir).filter((name) => name.startsWith('rules-'));

test('after kill -9, with the source down, a restart is ready and gives the same answers', async () => {
  const stream = await streamServer(ruleData(constantFlag('a', 1)));
  const dir = folder();
  const config = configFile(
    JSON.stringify({
      listen: '127.0.0.1:0',
      admin: { listen: '127.0.0.1:0' },
      state: { dir },
      upstreams: { api: await flagEcho() },
      routes: [{ match: '/*', forward: ['a'] }],
      sources: [stream.source()],
    }),
  );
  const first = await startServe(config);
  await untilServes(first, 'a=1');
  stream.patch(constantFlag('a', 2, 2));
  const saved = () =>
    readFileSync(
      join(
        dir,
        savedIn(dir).find((name) => name.endsWith('.json')),
      ),
      'utf8',
    );
  await eventually(() =>
    expect(JSON.parse(saved())).toMatchObject({ format: 1, rules: { flags: { a: { version: 2 } } } }),
  );
  first.child.kill('SIGKILL');
  await Promise.all([first.exited, stream.stop()]);

  const second = await startServe(config);
  expect(await readiness(second)).toMatchObject({ status: 200, json: { sources: [{ state: 'stale' }] } });
  expect((await second.send('/')).text).toBe('a=2');
  expect(saved()).not.toContain(stream.sdkKey);
  expect(JSON.parse((await runCli(['explain', '--json', '-c', config, '/'])).stdout).forwardedFlags).toBe(
    'a=2',
  );
});

/** Format 1, as it lies in users' state directories. The name is that of the sdkKey `sdk-secret`. */
const FORMAT_1 = {
  name: 'rules-11904b2dc77cf1d7.json',
  text: '{"format":1,"savedAt":"2026-01-01T00:00:00.000Z","rules":{"flags":{"a":{"key":"a","version":1,"on":true,"variations":[7],"fallthrough":{"variation":0}}},"segments":{}}}',
};
const offline = async (sdkKey = 'sdk-secret') => [{ launchdarkly: { sdkKey, streamUrl: await closedUrl() } }];

test('opens rules saved in format 1, and only for their own environment', async () => {
  const state = () => ({ dir: folder({ [FORMAT_1.name]: FORMAT_1.text }) });
  expect((await (await startWithSources(await offline(), { state: state() })).send('/')).text).toBe('a=7');
  expect((await readiness(await startWithSources(await offline('another'), { state: state() }))).status).toBe(
    503,
  );
});

test.each([
  '',
  FORMAT_1.text.slice(0, 80),
  '{"format":99}',
  'null',
  FORMAT_1.text.replace(/"rules":.*/, '"rules":[]}'),
])('reports a corrupt saved file and sets it aside: %j', async (text) => {
  const dir = folder({ [FORMAT_1.name]: text });
  const gateway = await startWithSources(await offline(), { state: { dir } });
  const [aside, ...others] = savedIn(dir);
  expect([readFileSync(join(dir, aside), 'utf8'), others]).toEqual([text, []]);
  expect(gateway.logs).toContainEqual(
    expect.objectContaining({ msg: 'the saved rules are corrupt', movedTo: join(dir, aside) }),
  );
  expect((await readiness(gateway)).status).toBe(503);
});

test('with nothing saved and no source, it is not ready and requests get their fallbacks', async () => {
  const gateway = await startProxy({
    upstreams: { stable: (await listen(answering({ b: 1 }))).url, canary: await closedUrl() },
    sources: await offline(),
    versions: { supported: ['1', '2'], default: { flag: 'pin', fallback: '2' } },
    routes: [
      { match: '/new', require: 'new', upstream: 'stable' },
      { match: '/*', upstream: { flag: 'backend', fallback: 'stable' } },
    ],
    changes: [
      { flag: 'renamed', description: 'a is b.', route: '/*', ops: [{ rename: { from: 'a', to: 'b' } }] },
    ],
  });
  expect((await readiness(gateway)).status).toBe(503);
  expect(await gateway.send('/')).toMatchObject({ json: { a: 1 }, headers: { 'x-api-version': '2' } });
  expect((await gateway.send('/new')).status).toBe(404);
});

test("a route on a source's flag needs a fallback", async () => {
  const config = {
    upstreams: { api: await closedUrl() },
    sources: await offline(),
    routes: [{ match: '/*', upstream: { flag: 'backend' } }],
  };
  await expect(openGate(config)).rejects.toThrow('Add "fallback"');
});

test('serves new rules that it cannot save, says so, and saves them when it can', async () => {
  const clock = stopClock();
  const stream = await streamServer(ruleData(constantFlag('a', 1)));
  const blocked = join(folder(), 'a-file');
  writeFileSync(blocked, '');
  const gateway = await startWithSources([stream.source()], { state: { dir: join(blocked, 'state') } });
  await untilServes(gateway, 'a=1');
  await eventually(() =>
    expect(gateway.logs.map(({ msg }) => msg)).toContain('the rules could not be saved'),
  );
  rmSync(blocked);
  await clock.runUntil(eventually(() => expect(savedIn(join(blocked, 'state'))).toEqual([FORMAT_1.name])));
});

test('takes up saved rules that could not be had at the start', async () => {
  const clock = stopClock();
  const dir = folder();
  const gateway = await startWithSources(await offline(), { state: { dir } });
  expect((await readiness(gateway)).status).toBe(503);
  writeFileSync(join(dir, FORMAT_1.name), FORMAT_1.text);
  await clock.runUntil(untilServes(gateway, 'a=7'));
  expect((await readiness(gateway)).status).toBe(200);
});

test('a gate in an app writes no file unless the config sets state', async () => {
  const stream = await streamServer(ruleData(constantFlag('a', 1)));
  const config = configFile(JSON.stringify({ sources: [stream.source()] }));
  const gate = await openGate(config);
  await gate.ready(PATIENCE.timeout);
  await gate.close();
  expect(readdirSync(join(config, '..'))).toEqual(['versiongate.yaml']);
});

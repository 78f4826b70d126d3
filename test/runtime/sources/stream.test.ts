import { init } from '@launchdarkly/node-server-sdk';
import { expect, onTestFinished, test } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { constantFlag, ruleData, streamServer } from '../../support/flag-servers.js';
import { openGate } from '../../support/hosts.js';
import { PATIENCE } from '../../support/patience.js';
import { eventually, readiness, startWithSources, untilServes } from './support.js';

const a = (value, version) => constantFlag('a', value, version);
const b = (value, version) => constantFlag('b', value, version);
const problems = ({ logs }) => logs.filter(({ msg }) => msg === 'a rule source failed');

test('follows puts, patches and deletes to the same answers as the official SDK', async () => {
  const stream = await streamServer(ruleData(a(1, 5)));
  const gateway = await startWithSources([stream.source()], { context: { kind: 'user' } });
  const silent = { debug() {}, info() {}, warn() {}, error() {} };
  const local = { streamUri: stream.url, baseUri: stream.url, eventsUri: stream.url };
  const sdk = init(stream.sdkKey, { ...local, sendEvents: false, diagnosticOptOut: true, logger: silent });
  onTestFinished(() => sdk.close());
  await sdk.waitForInitialization({ timeout: 45 });
  const bothServe = async (expected) => {
    await untilServes(gateway, expected);
    await eventually(async () => {
      const values = await Promise.all(
        ['a', 'b'].map(async (key) => `${key}=${await sdk.variation(key, { key: '127.0.0.1' }, 'none')}`),
      );
      expect(values.filter((each) => !each.endsWith('none')).join(', ')).toBe(expected);
    });
  };
  await bothServe('a=1');

  stream.patch(a(2, 6));
  stream.patch(a(99, 6));
  stream.patch(a(99, 4));
  stream.write(':heartbeat\n\nevent: other\ndata: ?\n\n');
  stream.emit('patch', { path: '/other/a', data: {} });
  stream.patch(b(1, 1));
  await bothServe('a=2, b=1');

  stream.emit('delete', { path: '/flags/a', version: 9 });
  stream.patch(a(99, 8));
  stream.emit('delete', { path: '/flags/b', version: 1 });
  stream.patch(b(2, 2));
  await bothServe('b=2');

  const clauses = [{ attribute: '', op: 'segmentMatch', values: ['beta'] }];
  stream.patch({ ...a(3, 10), variations: [3, 4], rules: [{ id: 'r', variation: 1, clauses }] });
  await bothServe('a=3, b=2');
  stream.emit('patch', {
    path: '/segments/beta',
    data: { key: 'beta', version: 1, included: ['127.0.0.1'] },
  });
  await bothServe('a=4, b=2');

  stream.emit('put', { path: '/', data: ruleData(a(5, 1)) });
  await bothServe('a=5');
  expect(stream.connections).toBe(2);
});

test('reads an event that arrives byte by byte', async () => {
  const stream = await streamServer(ruleData(a(1)));
  const gateway = await startWithSources([stream.source()]);
  await untilServes(gateway, 'a=1');
  for (const byte of Buffer.from(
    `event: patch\r\ndata: ${JSON.stringify({ path: '/flags/a', data: a('é', 2) })}\r\n\r\n`,
  )) {
    stream.write(Buffer.of(byte));
    await new Promise(setImmediate);
  }
  await untilServes(gateway, String.raw`a="\"\\u00e9\""`);
});

test('serves the other flags beside a tombstone with null lists and a malformed flag', async () => {
  const tombstone = { key: 'a', version: 2, deleted: true, rules: null, variations: null, targets: null };
  const stream = await streamServer(ruleData(tombstone, b(1), { key: 'c', on: true, rules: 7 }));
  await untilServes(await startWithSources([stream.source()]), 'b=1');
});

test.each([
  ['goes silent', () => {}, { readTimeout: '200ms' }],
  ['is cut', (stream) => stream.drop()],
  ['sends broken JSON', (stream) => stream.write('event: patch\ndata: {"path"\n\n')],
  ['sends a put without rules', (stream) => stream.emit('put', { data: {} })],
])('serves the last rules and reconnects when the stream %s', async (_name, disturb, options) => {
  const clock = stopClock();
  const stream = await streamServer(ruleData(a(1)));
  const gateway = await startWithSources([stream.source(options)]);
  await untilServes(gateway, 'a=1');
  stream.data = ruleData(a(2));
  disturb(stream);
  await eventually(() => expect(problems(gateway)).toHaveLength(1));
  expect((await gateway.send('/')).text).toBe('a=1');
  expect(await gateway.metric('rules_stale', { source: 'launchdarkly' })).toBe(1);
  expect((await readiness(gateway)).status).toBe(200);
  await clock.runUntil(untilServes(gateway, 'a=2'));
});

test('gives up on a connection that never answers, and tries again', async () => {
  const clock = stopClock();
  const stream = await streamServer(ruleData(a(1)));
  stream.behave = () => {
    stream.behave = undefined;
  };
  const gateway = await startWithSources([stream.source({ timeout: '100ms' })]);
  expect((await readiness(gateway)).json).toMatchObject({
    status: 'not ready',
    sources: [{ name: 'launchdarkly', state: 'waiting' }],
  });
  await clock.runUntil(untilServes(gateway, 'a=1'));
  expect(await gateway.metric('rules_age_seconds', { source: 'launchdarkly' })).toBe(0);
});

test.each([
  [401, 150_000, 300_000, 'it answered 401: it does not accept the sdkKey'],
  [403, 150_000, 300_000, 'it answered 403: it does not accept the sdkKey'],
  [429, 500, 1000, 'it answered 429'],
  [503, 500, 1000, 'it answered 503'],
])('after %i, says why and retries in %i to %i ms', async (status, soonest, latest, problem) => {
  stopClock();
  const stream = await streamServer(ruleData());
  stream.behave = (_req, res) => res.writeHead(status).end();
  const gateway = await startWithSources([stream.source()]);
  await eventually(() => expect(problems(gateway)).toMatchObject([{ problem }]));
  const [{ retryInMs }] = problems(gateway);
  expect(retryInMs >= soonest && retryInMs <= latest).toBe(true);
  expect(
    JSON.stringify([gateway.logs, (await readiness(gateway)).text, await gateway.metrics()]),
  ).not.toContain(stream.sdkKey);
});

test('the config wins over sources, an earlier source over a later one, and each shadowed key is logged once', async () => {
  const [first, second] = await Promise.all([
    streamServer(ruleData(a(1), b(1)), 'one'),
    streamServer(ruleData(b(2)), 'two'),
  ]);
  const gateway = await startWithSources([first.source(), second.source()], {
    flags: { a: { default: true } },
  });
  await eventually(async () => expect((await readiness(gateway)).status).toBe(200));
  await untilServes(gateway, 'a, b=1');
  first.emit('delete', { path: '/flags/b', version: 2 });
  await untilServes(gateway, 'a, b=2');
  expect(gateway.logs.flatMap(({ msg }) => (msg.includes('shadowed') ? msg : [])).sort()).toEqual([
    'the flag a of launchdarkly is shadowed by config',
    'the flag b of launchdarkly-2 is shadowed by launchdarkly',
  ]);
});

test('a gate in an app can wait for its rules, and closing it ends the stream', async () => {
  const stream = await streamServer(ruleData(a(1)));
  const gate = await openGate({ sources: [stream.source()] });
  expect([await gate.ready(), await gate.ready(PATIENCE.timeout)]).toEqual([false, true]);
  await gate.close();
  await eventually(() => expect(stream.clients.size).toBe(0));
  expect(await (await openGate({ sources: [stream.source({ sdkKey: 'wrong' })] })).ready(50)).toBe(false);
});

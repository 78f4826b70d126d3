import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { constantFlag, ruleData } from '../../support/flag-servers.js';
import { listen, recording } from '../../support/http.js';
import { eventually, readiness, startWithSources, untilServes } from './support.js';

const rules = (value) => JSON.stringify(ruleData(constantFlag('a', value)));

/** Gives the answers in turn, and the last for ever. Each is `[status, headers, body]`, or null for silence. */
async function poll(answers, options) {
  const service = recording((_req, res) => {
    const answer = answers[Math.min(service.seen.length, answers.length) - 1];
    if (answer) res.writeHead(answer[0], answer[1]).end(answer[2]);
  });
  const { url } = await listen(service);
  const gateway = await startWithSources([{ url, interval: '20ms', ...options }]);
  const state = async () => (await readiness(gateway)).json.sources[0].state;
  return { gateway, seen: service.seen, state };
}

test('sends its headers, and the newest ETag of rules that it could use', async () => {
  const answers = [
    [200, { etag: '"A"' }, rules(1)],
    [200, { etag: '"B"', 'content-encoding': 'gzip' }, gzipSync(rules(2))],
    [304, {}],
    [200, { etag: '"C"' }, '{"flags":'],
    [304, {}],
  ];
  const { gateway, seen } = await poll(answers, { headers: { Authorization: 'secret' } });
  await eventually(() => expect(seen.length).toBeGreaterThan(5));
  expect(seen.slice(0, 6).map(({ headers }) => headers['if-none-match'])).toEqual([
    undefined,
    '"A"',
    '"B"',
    '"B"',
    '"B"',
    '"B"',
  ]);
  expect([seen[0].headers.authorization, (await gateway.send('/')).text]).toEqual(['secret', 'a=2']);
});

test.each([[[500, {}]], [[200, {}, '<html>']], [[200, {}, '{}']], [[200, {}, '{"flags":[1]}']]])(
  'keeps the last rules through %j, and reports them stale',
  async (bad) => {
    const { gateway, state } = await poll([[200, {}, rules(1)], bad]);
    await eventually(async () => expect(await state()).toBe('stale'));
    expect([
      (await gateway.send('/')).text,
      (await readiness(gateway)).status,
      await gateway.metric('rules_stale'),
    ]).toEqual(['a=1', 200, 1]);
  },
);

test('follows a redirect', async () => {
  await untilServes(
    (
      await poll([
        [307, { location: '/elsewhere' }],
        [200, {}, rules(1)],
      ])
    ).gateway,
    'a=1',
  );
});

test('does not poll within max-age', async () => {
  const { gateway, seen } = await poll([[200, { 'cache-control': 'max-age=60' }, rules(1)]]);
  await untilServes(gateway, 'a=1');
  await sleep(200);
  expect(seen).toHaveLength(1);
});

test('polls when max-age, less Age, has passed, however long the interval', async () => {
  const answers = [
    [200, { 'cache-control': 'max-age=600', age: 599 }, rules(1)],
    [200, {}, rules(2)],
  ];
  await untilServes((await poll(answers, { interval: '1h' })).gateway, 'a=2');
});

test.each([
  ['stale-if-error', [500, {}]],
  ['stale-while-revalidate', null],
])('reports the rules stale only past %s, and serves them still', async (directive, next) => {
  const clock = stopClock();
  const { gateway, seen, state } = await poll([
    [200, { 'cache-control': `max-age=1, ${directive}=2` }, rules(1)],
    next,
  ]);
  await untilServes(gateway, 'a=1');
  clock.advance(2000);
  await eventually(() => expect(seen.length).toBeGreaterThan(1));
  await sleep(50);
  expect(await state()).toBe('fresh');
  clock.advance(1001);
  await eventually(async () => expect(await state()).toBe('stale'));
  expect(await gateway.metric('rules_age_seconds', { source: 'url' })).toBeGreaterThanOrEqual(3);
  expect((await gateway.send('/')).text).toBe('a=1');
});

import express from 'express';
import { describe, expect, test } from 'vitest';
import { problems } from '../../../config/support.js';
import { stopClock } from '../../../support/clock.js';
import { folder } from '../../../support/files.js';
import { HOSTS, startApp, startProxy } from '../../../support/hosts.js';
import { listen, sendRaw } from '../../../support/http.js';
import {
  admin,
  BY_TENANT,
  canaryConfig,
  drive,
  healthy,
  rolloutOf,
  round,
  TOKENS,
  viewOf,
} from './support.js';

const PURCHASES = { event: 'checkout', measure: 'occurrence', better: 'higher' };
const REJECTED = { status: '4xx', measure: 'occurrence', better: 'lower' };
const guarding = (metrics, more) => ({ guard: { minRequests: 10, metrics }, ...more });

async function shop(answer, metrics, tolerances, more) {
  return { ...(await canaryConfig(answer, guarding(tolerances, more))), metrics };
}

const post = (gateway, json, options) => admin(gateway, 'events', { json, ...options });
const tenantsOf = (sides, side) => sides.flatMap((each, n) => (each === side ? `t${n}` : []));
const eventsOf = (tenants, event, value) => tenants.map((consumer) => ({ consumer, event, value }));
const counted = (gateway, variation, metric = 'purchases') =>
  gateway.metric('events_total', { metric, flag: 'backend', variation });

test('rolls back a canary that answers 200 and sells nothing, and gives later events to the side that was served', async () => {
  const clock = stopClock();
  const config = await shop(healthy, { purchases: PURCHASES }, { purchases: '5%' }, { every: '1h' });
  const gateway = await startProxy(config);
  const sides = await round(gateway);
  const [stable, canary] = [tenantsOf(sides, 'stable'), tenantsOf(sides, 'canary')];
  expect(await post(gateway, eventsOf([...stable, ...stable, 'stranger'], 'checkout'))).toMatchObject({
    status: 202,
  });
  const view = await drive(
    clock,
    gateway,
    ({ status }) => status === 'rolled-back',
    () => {},
  );
  expect(view.reason).toBe('purchases is 100% lower on the new side (0% against 100%)');
  expect(view.evidence).toMatchObject({
    metric: 'purchases',
    observed: 1,
    from: { metrics: { purchases: { consumers: stable.length, events: 2 * stable.length, value: 1 } } },
    to: { metrics: { purchases: { consumers: canary.length, events: 0, value: 0 } } },
  });

  // Everybody would get `stable` now. These consumers last got `canary`, and a restart does not forget it.
  await gateway.serving.close();
  const restarted = await startProxy(config);
  await post(restarted, eventsOf([...canary, 'stranger'], 'checkout'));
  expect([await counted(restarted, 'canary'), await counted(restarted, 'none')]).toEqual([canary.length, 1]);
  await round(restarted);
  await post(restarted, eventsOf(canary, 'checkout'));
  expect(await counted(restarted, 'stable')).toBe(canary.length);
});

test('rolls back a canary that answers 400 to everybody, from a baseline of zero', async () => {
  const clock = stopClock();
  const gateway = await startProxy(
    await shop((res) => res.writeHead(400).end(), { rejected: REJECTED }, { rejected: '5%' }),
  );
  expect(await drive(clock, gateway, ({ status }) => status !== 'running')).toMatchObject({
    reason: 'rejected is higher on the new side (100% against 0%)',
    evidence: { metric: 'rejected', observed: null },
  });
});

test('holds without evidence and says for which metric, then completes once both sides sell alike', async () => {
  const clock = stopClock();
  const metrics = {
    rejected: REJECTED,
    purchases: PURCHASES,
    basket: { event: 'checkout', measure: 'average', better: 'higher', unit: 'EUR' },
  };
  const gateway = await startProxy(
    await shop(healthy, metrics, { rejected: 0, purchases: '5%', basket: '5%' }),
  );
  const held = await drive(clock, gateway, ({ holding }) => holding);
  expect(held.holding).toMatch(
    /^too little evidence for purchases: only 0 of \d+ .*; too little evidence for basket: /,
  );
  expect(held.sides.to.metrics.basket).toEqual({ consumers: 0, events: 0, value: null });
  const done = await drive(
    clock,
    gateway,
    ({ status }) => status !== 'running',
    async () => {
      const everybody = (await round(gateway)).map((_, n) => `t${n}`);
      await post(gateway, eventsOf(everybody, 'checkout', 19.99));
    },
  );
  expect(done.status).toBe('completed');
  expect(done.history[1].to.metrics.basket.value).toBeCloseTo(19.99);
});

test('measures for each consumer, leaves out targets, and keeps a late event out of the next step', async () => {
  const clock = stopClock();
  const measures = ['count', 'occurrence', 'average', 'sum'];
  const metrics = Object.fromEntries(
    measures.map((measure) => [measure, { event: 'e', measure, better: 'lower' }]),
  );
  const config = await shop(healthy, metrics, Object.fromEntries(measures.map((name) => [name, '5%'])), {
    every: '1h',
  });
  config.flags.backend.targets = { stable: ['t0'] };
  const gateway = await startProxy(config);
  const stable = tenantsOf(await round(gateway), 'stable').slice(1);
  const [a, b] = stable;
  await post(gateway, [
    ...eventsOf([a, a, a], 'e', 10),
    ...eventsOf([b], 'e', -2),
    ...eventsOf([b], 'e'),
    ...eventsOf(['t0'], 'e', 1e6),
  ]);
  const { sides } = await drive(
    clock,
    gateway,
    ({ sides }) => sides.from.metrics?.count.events,
    () => {},
  );
  const consumers = stable.length;
  expect(sides.from.metrics).toEqual({
    count: { consumers, events: 5, value: 5 / consumers },
    occurrence: { consumers, events: 5, value: 2 / consumers },
    average: { consumers: 2, events: 4, value: 4 },
    sum: { consumers, events: 4, value: 28 / consumers },
  });
  expect(await counted(gateway, 'stable', 'count')).toBe(6);

  await admin(gateway, 'rollouts/backend/restart', { method: 'POST' });
  await post(gateway, eventsOf([a], 'e', 1));
  await round(gateway);
  const next = await drive(
    clock,
    gateway,
    ({ sides }) => sides.from.metrics?.count.consumers,
    () => {},
  );
  expect([next.sides.from.metrics.count.events, await counted(gateway, 'stable', 'count')]).toEqual([0, 7]);
});

test('POST /api/events needs a writer, has limits, and lists a bounded number of the events that it ignores', async () => {
  const metrics = {
    purchases: PURCHASES,
    revenue: { event: 'paid', measure: 'sum', better: 'higher' },
    routed: { event: 'seen', route: 'GET /cart', better: 'higher' },
  };
  const gateway = await startProxy(await shop(healthy, metrics, {}));
  const one = eventsOf(['t1'], 'checkout');
  const codeOf = async (...args) => (await post(gateway, ...args)).json.code;
  expect(await codeOf(one, { token: 'read-token' })).toBe('forbidden');
  expect(await codeOf(eventsOf(['x'.repeat(2 ** 20)], 'checkout'))).toBe('body-too-large');
  for (const [body, detail] of [
    [Array(1001).fill(one[0]), /more than 1000 events/],
    [[...one, { consumer: 't1', event: 'checkout', value: '5' }], /^\[1\]\.value: /],
    [[...one, { event: 'checkout' }], /consumer/],
    [one[0], /list/],
  ])
    expect((await post(gateway, body)).json.detail).toMatch(detail);
  expect(await gateway.metric('events_total')).toBe(0);

  await post(
    gateway,
    Array.from({ length: 300 }, (_, n) => ({ consumer: n, event: `${n}${'x'.repeat(500)}` })),
  );
  const typos = [...eventsOf(['a', 'b'], 'chekout'), ...eventsOf(['a'], 'paid'), ...eventsOf(['a'], 'seen')];
  expect((await post(gateway, typos)).json).toEqual({ received: 4, unknown: ['chekout'] });
  const { ignored } = (await admin(gateway, 'events', { token: 'read-token' })).json;
  expect([ignored.length, Math.max(...ignored.map(({ event }) => event.length))]).toEqual([100, 200]);
  expect(ignored.slice(0, 3)).toMatchObject([
    { event: 'chekout', count: 2, message: expect.stringContaining('Did you mean "checkout"?') },
    { event: 'seen', reason: 'no-request' },
    { event: 'paid', reason: 'no-value' },
  ]);
  expect(await gateway.metric('events_ignored_total', { reason: 'unknown' })).toBe(302);
});

describe.each(HOSTS)('$name', ({ start }) => {
  test('counts statuses and the events in a response header, which the caller never sees', async () => {
    const config = {
      ...BY_TENANT,
      flags: { backend: { default: rolloutOf(false, true, { every: '1h' }) } },
      routes: [{ id: 'cart', match: '/cart', forward: ['backend'] }, { match: '/*' }],
      metrics: {
        purchases: PURCHASES,
        throttled: { status: [429, '5xx'], route: 'POST /pay/:id', better: 'lower' },
        inCart: { event: 'checkout', route: 'cart', better: 'higher' },
      },
    };
    const gateway = await start(config, (req, res) =>
      res
        .writeHead(Number(req.headers['x-status'] ?? 200), {
          'Versiongate-Events': req.headers['x-events'] ?? '',
        })
        .end(),
    );
    const send = (path, headers, method) =>
      gateway.send(path, { method, headers: { 'x-tenant': 'acme', ...headers } });
    const replies = [
      await send('/cart', { 'x-events': 'checkout=19.99, other=?0' }),
      await send('/pay/1', { 'x-events': 'checkout=(1 2)', 'x-status': '429' }, 'POST'),
      await send('/pay/1', { 'x-events': 'Checkout', 'x-status': '429' }),
    ];
    expect(replies.map(({ headers }) => headers['versiongate-events'])).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    await expect.poll(() => gateway.metric('events_ignored_total', { reason: 'malformed-header' })).toBe(1);
    const side = (await gateway.metric('flag_evaluations_total', { variation: 'true' })) > 0;
    const totals = ['purchases', 'throttled', 'inCart'].map((metric) =>
      counted(gateway, String(side), metric),
    );
    expect(await Promise.all(totals)).toEqual([3, 1, 1]);
  });

  test('counts the events in a trailer too, and the caller does not get it', async () => {
    const gateway = await start({ metrics: { purchases: PURCHASES } }, (_req, res) => {
      res.writeHead(200, { 'Versiongate-Events': 'checkout' }).write('a');
      res.addTrailers({ 'Versiongate-Events': 'checkout=(1 2)' });
      res.end();
    });
    const reply = await sendRaw(gateway.url, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
    expect(String(reply)).toMatch(/^HTTP\/1.1 200 .*\r\na\r\n0\r\n\r\n$/s);
    await expect.poll(() => gateway.metric('events_total', { metric: 'purchases' })).toBe(3);
  });
});

test("an app's handlers report events, also before the response and for a flag that only they read", async () => {
  const clock = stopClock();
  const config = {
    ...BY_TENANT,
    state: { dir: folder() },
    admin: { tokens: TOKENS },
    metrics: { revenue: { event: 'paid', measure: 'sum', better: 'higher', unit: 'EUR' } },
    flags: { backend: { default: rolloutOf(false, true, guarding({ revenue: '10%' })) } },
  };
  const app = await startApp(config, (app, gate) =>
    app.use(gate.middleware(), (req, res) => {
      const isNew = req.gate.variation('backend', false);
      req.gate.track('paid', isNew ? 1 : 15);
      gate.track(req.gate.context.key, 'paid', isNew ? Number.NaN : 5);
      res.end();
    }),
  );
  const gateway = { ...app, adminUrl: (await listen(express().use(app.gate.admin()))).url };
  await round(gateway);
  await drive(
    clock,
    gateway,
    ({ status }) => status !== 'running',
    () => {},
  );
  expect((await viewOf(gateway)).reason).toBe('revenue is 95% lower on the new side (1 EUR against 20 EUR)');
});

test.each([
  [{ m: { better: 'lower' } }, {}, /counts nothing/],
  [{ m: { ...REJECTED, event: 'e' } }, {}, /both event and status/],
  [{ m: { ...REJECTED, route: 'checkout' } }, {}, /unknown route "checkout"/],
  [{ m: { event: 'e' } }, {}, /missing.*higher, lower/],
  [{ 'output-tokens': PURCHASES }, {}, /built in/],
  [{ purchases: PURCHASES }, { purchase: '5%' }, /unknown metric "purchase".*Did you mean "purchases"/s],
  [{ purchases: PURCHASES }, { purchases: 5 }, /Write a percentage, like 5%/],
  [{ purchases: PURCHASES }, { purchases: '100%' }, /fall of purchases to zero/],
])('refuses the metrics %j with the guard %j', async (metrics, tolerances, message) => {
  const flags = { f: { rules: [{ serve: rolloutOf(false, true, guarding(tolerances)) }] } };
  expect(String(await problems({ metrics, flags }))).toMatch(message);
});

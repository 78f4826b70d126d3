import { status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { canaryConfig, drive, healthy, round } from '../../runtime/steering/rollouts/support.js';
import { stopClock } from '../../support/clock.js';
import { gateway, gatewayFrom, metadata, service, statusOf } from './support.js';

const streaming = (call) => call.write('event');
const failing = (code) => (call) => call.emit('error', { code });

test.each([
  ['fails', failing(status.INTERNAL), 'rolled-back'],
  ['hangs until its callers cancel', (_call, giveUp) => giveUp(), 'rolled-back'],
  ['finds nothing', failing(status.NOT_FOUND), 'completed'],
  ['streams until its callers cancel', streaming, 'completed'],
])('a gRPC canary that %s', async (_name, download, outcome) => {
  const clock = stopClock();
  const giveUps = new Map();
  const gateway = await gatewayFrom({
    ...(await canaryConfig(healthy)),
    grpc: { listen: '127.0.0.1:0' },
    upstreams: {
      stable: (await service({ download: (call) => call.end() })).url,
      canary: (
        await service({ download: (call) => download(call, giveUps.get(call.metadata.get('x-tenant')[0])) })
      ).url,
    },
  });
  const send = async (_path, { headers }) => {
    const call = gateway.client.download('hello', metadata(headers));
    await new Promise((resolve) => {
      giveUps.set(headers['x-tenant'], resolve);
      statusOf(call.once('data', resolve)).then(resolve);
    });
    call.cancel();
    return {};
  };
  const view = await drive(
    clock,
    gateway,
    (each) => each.status !== 'running',
    () => round({ send }),
  );
  expect(view.status).toBe(outcome);
});

test.each([
  ['a reply', null, 3],
  ['a trailers-only error', { code: status.NOT_FOUND }, 2],
])('counts the events in the metadata of %s, which the caller never sees', async (_name, error, count) => {
  const events = (value) => metadata({ 'versiongate-events': value, kept: 'yes' });
  const { url } = await service({
    unary(call, done) {
      if (error) return done({ ...error, metadata: events('paid=(1 2)') });
      call.sendMetadata(events('paid'));
      done(null, 'ok', events('paid=(1 2)'));
    },
  });
  const proxy = await gateway(url, { metrics: { sales: { event: 'paid', better: 'higher' } } });
  const { head, metadata: trailers } = await proxy.unary();
  expect(trailers.get('kept')).toEqual(['yes']);
  expect([head, trailers].flatMap((each) => each?.get('versiongate-events') ?? [])).toEqual([]);
  await expect.poll(() => proxy.metric('events_total', { metric: 'sales' })).toBe(count);
});

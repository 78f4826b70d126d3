import { status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { canaryConfig, drive, healthy, round } from '../../runtime/steering/rollouts/support.js';
import { stopClock } from '../../support/clock.js';
import { gatewayFrom, metadata, service, statusOf } from './support.js';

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

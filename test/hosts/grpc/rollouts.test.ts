import { setTimeout as sleep } from 'node:timers/promises';
import { status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { canaryConfig, healthy, load, until } from '../../runtime/steering/rollouts/support.js';
import { gatewayFrom, metadata, service, statusOf } from './support.js';

const streaming = (call) => call.write('event');
const failing = (code) => (call) => call.emit('error', { code });

test.each([
  ['fails', failing(status.INTERNAL), 'rolled-back'],
  ['hangs until its callers cancel', () => {}, 'rolled-back'],
  ['finds nothing', failing(status.NOT_FOUND), 'completed'],
  ['streams until its callers cancel', streaming, 'completed'],
])('a gRPC canary that %s', async (_name, download, outcome) => {
  const gateway = await gatewayFrom({
    ...(await canaryConfig(healthy)),
    grpc: { listen: '127.0.0.1:0' },
    upstreams: {
      stable: (await service({ download: (call) => call.end() })).url,
      canary: (await service({ download })).url,
    },
  });
  const send = async (_path, { headers }) => {
    const call = gateway.client.download('hello', metadata(headers));
    await Promise.race([statusOf(call), new Promise((resolve) => call.once('data', resolve)), sleep(300)]);
    call.cancel();
    return {};
  };
  load({ send });
  expect((await until(gateway, (view) => view.status !== 'running')).status).toBe(outcome);
});

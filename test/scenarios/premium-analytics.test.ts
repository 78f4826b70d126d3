import { expect, test } from 'vitest';
import { scenario, sending } from './support.js';

const start = scenario('premium-analytics');

test('a premium tenant reaches advanced analytics', async () => {
  const reply = await (await start()).send('/analytics/advanced', sending('x-tenant-id', 'acme-corp'));
  expect(reply.json).toEqual({ visits: 1200, forecast: 1350 });
  expect(reply.headers.vary).toBe('X-Tenant-Id');
});

const OTHERS = ['globex', 'unknown', 'ACME-CORP', 'premium', '__proto__', 'globex, acme-corp', '', undefined];

test.each(OTHERS)('tenant %j reaches only basic analytics', async (tenant) => {
  const gateway = await start();
  const options = sending('x-tenant-id', tenant);
  expect((await gateway.send('/analytics', options)).json).toEqual({ visits: 1200 });
  for (const path of ['/analytics/advanced', '/Analytics//%61dvanced/']) {
    expect((await gateway.send(path, options)).json).toMatchObject({
      status: 404,
      code: 'feature-unavailable',
    });
  }
});

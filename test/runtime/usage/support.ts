import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { folder } from '../../support/files.js';
import { answering, listen, send } from '../../support/http.js';
import { at } from '../../support/widgets.js';

const DAY = 86_400_000;

export async function configOf(more) {
  return {
    listen: '127.0.0.1:0',
    admin: { listen: '127.0.0.1:0' },
    state: { dir: folder() },
    upstreams: { api: (await listen(answering({ b: 1 }))).url },
    metadata: {
      tenant: { from: [{ header: 'X-Tenant' }, { query: 'tenant' }] },
      clientType: { from: [{ header: 'X-Client' }] },
    },
    context: { key: ['tenant'] },
    versions: { supported: ['1', '2', '3'], default: '3' },
    routes: [
      { id: 'b', match: '/b' },
      { id: 'rest', match: '/*' },
    ],
    changes: [{ since: '2', description: 'a is b.', route: '/b', ops: [{ rename: { from: 'a', to: 'b' } }] }],
    ...more,
  };
}

export const call = (gateway, version, tenant, path = '/', headers = {}) =>
  gateway.send(path, at(version, { ...(tenant && { 'x-tenant': tenant }), ...headers }));
export const api = async (gateway, path) => (await send(gateway.adminUrl, `/api/${path}`)).json;
export const totals = ({ versions }) =>
  versions.map(({ version, requests, consumers }) => [
    version,
    requests,
    consumers.map(({ key, requests }) => `${key} ${requests}`),
  ]);
export const storedIn = (dir) =>
  readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter((each) => each.isFile())
    .map((each) => readFileSync(join(each.parentPath, each.name), 'utf8'))
    .join();

/** Only the clock moves: timers and sockets stay real. */
export function useClock() {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.parse('2030-01-01T12:00:00Z') });
  onTestFinished(() => vi.useRealTimers());
  return (days) => vi.setSystemTime(Date.now() + days * DAY);
}

import { expect, vi } from 'vitest';
import { gateways } from '../../../src/runtime/gateway/gateways.js';
import { startApp, startProxy } from '../../support/hosts.js';
import { listen } from '../../support/http.js';

export const V1 = { 'x-api-version': '1' };

export const RENAME = { rename: { from: 'name', to: 'title' } };
export const SCALE = { scale: { field: 'price', by: 100 } };

/** `old` speaks version 1 and serves. `next` speaks version 2, and gets a copy of every request. */
export async function compareConfig(old, next, { compare, ops = [RENAME, SCALE], ...more } = {}) {
  const urlOf = async (service) => (typeof service === 'string' ? service : (await listen(service)).url);
  return {
    upstreams: { old: { url: await urlOf(old), speaks: '1' }, next: { url: await urlOf(next) } },
    versions: { from: [{ header: 'X-API-Version' }], supported: ['1', '2'], default: '1' },
    changes: [{ since: '2', description: 'A change.', route: '/*', ops }],
    routes: [
      { id: 'api', match: '/*', upstream: 'old', compare: { with: 'next', sample: '100%', ...compare } },
    ],
    ...more,
  };
}

/** Adds `results(n)`, which waits until `n` sampled requests have an outcome, and gives the first comparison. */
export function withResults(host) {
  const gateway = host.serving?.gateway ?? gateways.get(host.gate);
  const results = (sampled = 1) =>
    vi.waitFor(
      async () => {
        const { comparisons } = await gateway.comparisons.report();
        const counts = comparisons.flatMap(({ compared, skipped }) => [compared, ...Object.values(skipped)]);
        expect(counts.reduce((sum, count) => sum + count, 0)).toBe(sampled);
        return comparisons[0];
      },
      { interval: 5 },
    );
  return { ...host, gateway, results };
}

export const startComparing = async (...args) => withResults(await startProxy(await compareConfig(...args)));

export const COMPARING_HOSTS = [
  { name: 'standalone proxy', start: startComparing },
  {
    name: 'gate.proxy()',
    start: async (...args) =>
      withResults(
        await startApp(await compareConfig(...args), (app, gate) => app.use(gate.middleware(), gate.proxy())),
      ),
  },
];

/** The fields of a comparison, each like `value price` or `noise time`. */
export const found = ({ fields }) =>
  fields.map(({ kind, path, noise }) => `${noise ? 'noise' : kind} ${path}`).sort();

import { Agent } from 'node:http';
import { onTestFinished, vi } from 'vitest';
import { folder } from '../../../support/files.js';
import { listen, send } from '../../../support/http.js';

export const TOKENS = [
  { name: 'ops', role: 'writer', token: 'write-token' },
  { name: 'support', role: 'reader', token: 'read-token' },
];

export const rolloutOf = (from, to, more) => ({
  rollout: {
    from,
    to,
    steps: [20, 50, 100],
    every: '500ms',
    guard: { errorRate: '2%', minRequests: 20 },
    ...more,
  },
});

export const BY_TENANT = {
  metadata: { tenant: { from: [{ header: 'X-Tenant' }] } },
  context: { key: ['tenant'] },
};

/** A config whose flag `backend` rolls `canary` out. `canary` answers as `answer(res)` does. */
export async function canaryConfig(answer, more) {
  return {
    ...BY_TENANT,
    listen: '127.0.0.1:0',
    admin: { listen: '127.0.0.1:0', tokens: TOKENS },
    state: { dir: folder() },
    upstreams: {
      stable: (await listen((_req, res) => res.end('stable'))).url,
      canary: (await listen((_req, res) => answer(res))).url,
    },
    flags: { backend: { variations: ['stable', 'canary'], default: rolloutOf('stable', 'canary', more) } },
    routes: [{ match: '/*', upstream: { flag: 'backend' } }],
  };
}

export const healthy = (res) => res.end('canary');
export const broken = (res) => res.writeHead(500).end('canary');

/** What each of 100 tenants gets. */
export async function round(gateway, path = '/') {
  const agent = new Agent({ keepAlive: true });
  const replies = [];
  for (let n = 0; n < 100; n += 10) {
    replies.push(
      ...(await Promise.all(
        Array.from({ length: 10 }, (_, m) =>
          gateway.send(path, { agent, headers: { 'x-tenant': `t${n + m}` } }),
        ),
      )),
    );
  }
  agent.destroy();
  return replies.map(({ text }) => text);
}

/** Keeps sending rounds, which it collects, until the function that it gives is called or the test ends. */
export function load(gateway, path) {
  const rounds = [];
  let isRunning = true;
  const running = (async () => {
    while (isRunning) rounds.push(await round(gateway, path));
  })();
  const stop = () => {
    isRunning = false;
    return running.then(() => rounds);
  };
  onTestFinished(stop);
  return stop;
}

export const admin = ({ adminUrl }, path, { token = 'write-token', ...options } = {}) =>
  send(adminUrl, `/api/${path}`, { headers: { authorization: token }, ...options });

export const viewOf = async (gateway) => (await admin(gateway, 'rollouts')).json.rollouts[0];

export const until = (gateway, isSo) =>
  vi.waitUntil(async () => [await viewOf(gateway)].find((view) => view && isSo(view)), { interval: 50 });

/**
 * On a stopped clock: runs `traffic`, then lets a second pass so that the guard looks at it, and repeats until the
 * rollout's view satisfies `isSo`. Gives that view.
 */
export const drive = (clock, gateway, isSo, traffic = () => round(gateway)) =>
  vi.waitUntil(async () => {
    const view = await viewOf(gateway);
    if (view && isSo(view)) return view;
    await traffic();
    await clock.advanceLoops(1000);
  });

import { writeFileSync } from 'node:fs';
import { configFile } from '../../support/files.js';
import { startProxy } from '../../support/hosts.js';
import { admin, TOKENS } from './rollouts/support.js';

/** A proxy with a config file of its own. `load(settings)` replaces the settings, and reloads. */
export async function startReplica(state, settings) {
  const textOf = (more) =>
    JSON.stringify({
      listen: '127.0.0.1:0',
      admin: { listen: '127.0.0.1:0', tokens: TOKENS },
      // These tests send no traffic.
      upstreams: { api: 'http://127.0.0.1:4001' },
      state,
      ...more,
    });
  const file = configFile(textOf(settings));
  const proxy = await startProxy(file);
  const { gateway } = proxy.serving;
  const patch = (path, json) => admin(proxy, `v2/${path}`, { method: 'PATCH', json });
  return {
    ...proxy,
    gateway,
    patch,
    close: proxy.serving.close,
    load(more) {
      writeFileSync(file, textOf(more));
      return gateway.config.reload();
    },
    turn: (flag, value) =>
      patch(`flags/default/${flag}`, [{ op: 'replace', path: '/environments/production/on', value }]),
    act: (flag, action) => admin(proxy, `rollouts/${flag}/${action}`, { json: {} }),
    isOn: (flag) => gateway.snapshot.rules.data.flags[flag]?.on,
    /** The percentage of consumers who are served the new side of the flag's rollout. */
    share: (flag) =>
      gateway.snapshot.rules.data.flags[flag]?.fallthrough.rollout?.variations[1].weight / 1000,
    /** The messages of the overview's degradations of one kind. */
    degraded: async (kind) =>
      (await admin(proxy, 'overview')).json.degraded
        .filter((each) => each.kind === kind)
        .map(({ message }) => message),
    overview: async () => (await admin(proxy, 'overview')).json,
  };
}

/** A boolean flag with an unguarded rollout. */
export const rollingOut = (more) => ({
  default: { rollout: { from: false, to: true, steps: [10, 100], every: '1h', ...more } },
});

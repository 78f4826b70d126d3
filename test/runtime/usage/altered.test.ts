import { expect, test } from 'vitest';
import { runCli } from '../../support/cli.js';
import { configFile } from '../../support/files.js';
import { startProxy } from '../../support/hosts.js';
import { at } from '../../support/widgets.js';
import { api, call, configOf } from './support.js';

const change = (id, operation) => ({ id, since: '2', description: id, route: '/b', ops: [operation] });

test('tells how often each change altered a body, and marks one that never has', async () => {
  const config = await configOf({
    changes: [
      change('right', { rename: { from: 'a', to: 'b' } }),
      change('mistyped', { rename: { from: 'nmae', to: 'titel' } }),
      change('sometimes', { rename: { from: 'x', to: 'y' } }),
      change('head', { query: { rename: { from: 'p', to: 'q' } } }),
    ],
  });
  const gateway = await startProxy(config);
  await call(gateway, '1', 'acme', '/b?p=1');
  await gateway.send('/b', { ...at('1'), json: { a: 1 } });
  const lines = at('1', { 'content-type': 'application/x-ndjson' });
  await gateway.send('/b', { ...lines, body: '{"x":1}\n{"z":1}\n' });
  await call(gateway, '2', 'acme', '/b');

  expect((await api(gateway, 'usage')).changes).toMatchObject([
    { id: 'right', uses: 3, altered: 3, neverAltered: false },
    { id: 'mistyped', uses: 3, altered: 0, neverAltered: true },
    { id: 'sometimes', uses: 3, altered: 1, neverAltered: false },
    { id: 'head', altered: 0, neverAltered: false },
  ]);
  const altered = (change, direction) => gateway.metric('changes_altered_total', { change, direction });
  expect([await altered('right', 'request'), await altered('right', 'response')]).toEqual([1, 3]);
  expect(await altered('mistyped', 'response')).toBe(0);
  const { stdout } = await runCli(['usage', '--config', configFile(JSON.stringify(config))]);
  expect(stdout).toMatch(/right +3 +3\n +mistyped +3 +0 +has never altered a body/);
});

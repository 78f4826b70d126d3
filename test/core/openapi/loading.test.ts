import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { runCli, startServe } from '../../support/cli.js';
import { folder } from '../../support/files.js';
import { answering, listen } from '../../support/http.js';

const CONTRACT_CODE = /\/(core\/openapi|tools\/contract|@cfworker|openapi-sampler|randexp)\//;

/** A folder with `files`, and the options by which a command that runs there lists the modules that it loads. */
function watched(files) {
  const cwd = folder({
    ...files,
    'register.mjs': "import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);",
    'hooks.mjs': `import { appendFileSync } from 'node:fs';
      export const load = (url, context, next) => (appendFileSync('loaded', url + '\\n'), next(url, context));`,
  });
  return {
    options: { cwd, env: { NODE_OPTIONS: `--import ${pathToFileURL(join(cwd, 'register.mjs'))}` } },
    loaded: () => readFileSync(join(cwd, 'loaded'), 'utf8').split('\n'),
  };
}

test('a gateway without documents loads none of the code for them', async () => {
  const config = {
    listen: '127.0.0.1:0',
    admin: { listen: '127.0.0.1:0' },
    upstreams: { api: (await listen(answering({ title: 'A' }))).url },
    versions: { supported: ['1.0.0', '2.0.0'] },
    changes: [
      {
        since: '2.0.0',
        description: 'Renamed.',
        route: '/a',
        ops: [{ rename: { from: 'name', to: 'title' } }],
      },
    ],
  };
  const serving = watched({ 'config.json': JSON.stringify(config) });
  const verifying = watched({ 'api.yaml': 'openapi: 3.1.0' });
  const [gateway] = await Promise.all([
    startServe('config.json', serving.options),
    runCli(['verify', 'api.yaml', 'api.yaml'], verifying.options),
  ]);
  expect((await gateway.send('/a', { headers: { 'x-api-version': '1.0.0' } })).json).toEqual({ name: 'A' });
  expect(serving.loaded().filter((url) => CONTRACT_CODE.test(url))).toEqual([]);
  expect(verifying.loaded()).toContainEqual(expect.stringMatching(CONTRACT_CODE));
});

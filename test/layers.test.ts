import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { start } from './support/cli.js';
import { folder, projectPath } from './support/files.js';

const BIOME = projectPath('node_modules/@biomejs/biome/bin/biome');

const REFUSED = {
  'src/core/rules/to-steering.ts': '../../runtime/steering/steering.js',
  'src/runtime/state/to-express.ts': '../../hosts/express/middleware.js',
  'src/runtime/unplaced/to-http.ts': '../../http/refusal.js',
  'src/runtime/gateway/to-unplaced.ts': '../unplaced/to-http.js',
};

const ALLOWED = {
  'src/runtime/steering/to-rules.ts': '../../core/rules/model.js',
  'src/hosts/express/to-state.ts': '../../runtime/state/store.js',
};

test('the linter refuses an import against the order of folders, and a folder that has no place', async () => {
  const sources = Object.entries({ ...REFUSED, ...ALLOWED }).map(([file, target]) => [
    file,
    `import { name } from '${target}';\n`,
  ]);
  const cwd = folder({
    ...Object.fromEntries(sources),
    'biome.json': readFileSync(projectPath('biome.json')),
    'biome.layers.jsonc': readFileSync(projectPath('biome.layers.jsonc')),
  });
  const { stdout } = await start(
    process.execPath,
    [BIOME, 'lint', '--vcs-enabled=false', '--reporter=github', 'src'],
    { cwd },
  ).exited;
  const refused = stdout.matchAll(
    /^::error title=lint\/style\/noRestrictedImports,file=[^,]*?(src\/[^,]+)/gm,
  );
  expect(Array.from(refused, ([, file]) => file).sort()).toEqual(Object.keys(REFUSED).sort());
});

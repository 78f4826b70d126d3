// Compiles src and the config's JSON Schema into dist. The build is made aside and then moved in file by
// file, so dist has no stale file, and whatever is running from it never reads half of one.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';

const DASHBOARD = 'hosts/admin/dashboard';

function filesIn(directory) {
  return fs
    .readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(directory, join(entry.parentPath, entry.name)));
}

function compile(project, staging) {
  const compiler = ['node_modules/typescript/bin/tsc', '--project', project, '--outDir', staging];
  return spawnSync(process.execPath, compiler, { stdio: ['ignore', 2, 2] }).status === 0;
}

async function build(staging) {
  // The dashboard is a project of its own, so that server code cannot see the browser's globals.
  if (!compile(join('src', DASHBOARD), staging) || !compile('.', staging)) return false;
  for (const file of filesIn(join('src', DASHBOARD)).filter((name) => /\.(html|css|svg)$/.test(name)))
    fs.copyFileSync(join('src', DASHBOARD, file), join(staging, DASHBOARD, file));
  const { configJsonSchema } = await import(pathToFileURL(join(staging, 'config/json-schema.js')));
  fs.writeFileSync(join(staging, 'schema.json'), `${JSON.stringify(configJsonSchema(), null, 2)}\n`);
  fs.chmodSync(join(staging, 'cli/main.js'), 0o755);
  return true;
}

function moveToDist(staging) {
  const built = new Set(filesIn(staging));
  for (const file of built) {
    fs.mkdirSync(dirname(join('dist', file)), { recursive: true });
    fs.renameSync(join(staging, file), join('dist', file));
  }
  for (const file of filesIn('dist')) if (!built.has(file)) fs.rmSync(join('dist', file), { force: true });
}

const staging = fs.mkdtempSync('.build-');
try {
  if (await build(staging)) moveToDist(staging);
  else process.exitCode = 1;
} finally {
  fs.rmSync(staging, { recursive: true });
}

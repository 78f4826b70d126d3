// Runs the tests on public data. Arguments after the folder go to vitest.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';

const [folder, ...rest] = process.argv.slice(2);
// npm runs scripts in the package's root, wherever it was called from.
const data = folder && resolve(process.env.INIT_CWD ?? '.', folder);
if (!data || !statSync(data, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(data ? `${data} is not a folder.` : 'Name the folder that holds the public data.');
  console.error('Usage: npm run test:public -- DIR');
  process.exit(2);
}

const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'public', ...rest];
const env = { ...process.env, VERSIONGATE_DATA: data };
process.exitCode = spawnSync(process.execPath, vitest, { stdio: 'inherit', env }).status ?? 1;

// Time for `versiongate refs` to search a large generated source tree, with and without aliases.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { printTable } from './report.mjs';

const FILES = 100_000;
const FLAGS = 5000;
const FILES_PER_FOLDER = 50;
const CLI = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const CODE = `import { load } from './orders.js';
export const total = (order) => load("lines", order.id).reduce((sum, line) => sum + line.price, 0);
`.repeat(15);

const keyOf = (index) => `new-checkout-step${index % FLAGS}`;

function writeTree(root) {
  const flags = Object.fromEntries(Array.from({ length: FLAGS }, (_, index) => [keyOf(index), {}]));
  writeFileSync(join(root, 'versiongate.json'), JSON.stringify({ flags }));
  writeFileSync(join(root, '.gitignore'), 'dist/\ncoverage/\n*.log\n*.min.js\n/tmp\n');
  for (let index = 0; index < FILES; index++) {
    const folder = join(root, `package${Math.floor(index / FILES_PER_FOLDER)}`, 'src');
    if (index % FILES_PER_FOLDER === 0) mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `file${index}.js`), `${CODE}gate.variation('${keyOf(index)}', false);\n`);
  }
}

function secondsFor(root, options) {
  const start = performance.now();
  const output = execFileSync(process.execPath, [CLI, 'refs', '--json', ...options], {
    cwd: root,
    maxBuffer: 1e9,
  });
  const seconds = (performance.now() - start) / 1000;
  if (JSON.parse(output).flags.flatMap(({ references }) => references).length !== FILES)
    throw new Error('the number of references is wrong');
  return `${seconds.toFixed(1)} s`;
}

const root = mkdtempSync(join(tmpdir(), 'versiongate-refs-'));
try {
  writeTree(root);
  printTable([
    ['search', 'time'],
    ['quoted keys', secondsFor(root, [])],
    ['and three aliases', secondsFor(root, ['--alias', 'camel,pascal,upper-snake'])],
  ]);
} finally {
  rmSync(root, { recursive: true });
}

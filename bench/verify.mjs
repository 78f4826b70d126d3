// npm run bench:verify -- DIR, where DIR holds the public data. Times `versiongate verify`, and exits 1 on a missed target.
import { match } from 'node:assert';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { exampleConfig, stripePair, tangle } from './documents.mjs';
import { here, scratchFolder } from './processes.mjs';
import { median, printTable } from './report.mjs';

const MAX_SECONDS = 10;
/** For documents four times as large. */
const MAX_GROWTH = 6;
const ROUNDS = 3;

if (!process.argv[2])
  throw new Error('Name the folder that holds the public data: npm run bench:verify -- DIR');
const data = resolve(process.env.INIT_CWD ?? '.', process.argv[2]);

function save(text) {
  const file = join(scratchFolder(), 'file.json');
  writeFileSync(file, text);
  return file;
}

/** From start to exit. */
function secondsFor(args, endpoints) {
  const times = Array.from({ length: ROUNDS }, () => {
    const start = performance.now();
    const command = [here('../dist/cli/main.js'), 'verify', ...args];
    const { stdout } = spawnSync(process.execPath, command, { encoding: 'utf8', maxBuffer: 2 ** 28 });
    match(stdout, new RegExp(`Of ${endpoints} endpoints`));
    return (performance.now() - start) / 1000;
  });
  return median(times);
}

const rows = [['run', 'result', 'target', '']];
function judge(run, result, target, unit) {
  rows.push([run, `${result.toFixed(1)}${unit}`, `< ${target}${unit}`, result < target ? '' : 'MISSED']);
  if (result >= target) process.exitCode = 1;
}

const tangled = (count) => secondsFor([tangle(count, 'name'), tangle(count, 'title')].map(save), count);
judge('the two documents', secondsFor(stripePair(data), 349), MAX_SECONDS, ' s');
judge(
  'through five changes to resources with `where`',
  secondsFor(['-c', save(exampleConfig(data))], 349),
  MAX_SECONDS,
  ' s',
);
judge('5,000 linked schemas and endpoints, against 1,250', tangled(5000) / tangled(1250), MAX_GROWTH, '×');
printTable(rows);

// npm run bench:verify -- DIR, where DIR holds the public data. Times `versiongate verify`, and exits 1 on a missed target.
import { match } from 'node:assert';
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parse } from 'yaml';
import { here, scratchFolder } from './processes.mjs';
import { median, printTable } from './report.mjs';

const MAX_SECONDS = 10;
/** For documents four times as large. */
const MAX_GROWTH = 6;
const ROUNDS = 3;

if (!process.argv[2])
  throw new Error('Name the folder that holds the public data: npm run bench:verify -- DIR');
const data = resolve(process.env.INIT_CWD ?? '.', process.argv[2]);
const stripe = (version) => join(data, `openapi/stripe/spec3-${version}.json`);

function save(value) {
  const file = join(scratchFolder(), 'file.json');
  writeFileSync(file, JSON.stringify(value));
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

function exampleConfig() {
  const { versions, resources, changes } = parse(
    readFileSync(join(data, '../examples/stripe-2019.yaml'), 'utf8'),
  );
  const supported = versions.supported.map((version) => ({ version, openapi: stripe(version) }));
  return save({ versions: { ...versions, supported }, resources, changes });
}

/** Each of `count` schemas has an endpoint and leads to all others. Five have a field called `name`. */
function tangle(count, name) {
  const link = (at) => ({ $ref: `#/components/schemas/S${at % count}` });
  const [paths, schemas] = [{}, {}];
  for (let at = 0; at < count; at++) {
    const key = at % (count / 5) === 0 ? name : 'id';
    const others = { type: 'array', items: link(at * 7 + 3) };
    const properties = { [key]: { type: 'string' }, next: link(at + 1), others };
    schemas[`S${at}`] = { type: 'object', required: [key], properties };
    const content = { 'application/json': { schema: link(at) } };
    paths[`/${at}`] = { get: { responses: { 200: { description: 'OK', content } } } };
  }
  return save({ openapi: '3.0.3', info: { title: 'Tangle', version: name }, paths, components: { schemas } });
}

const rows = [['run', 'result', 'target', '']];
function judge(run, result, target, unit) {
  rows.push([run, `${result.toFixed(1)}${unit}`, `< ${target}${unit}`, result < target ? '' : 'MISSED']);
  if (result >= target) process.exitCode = 1;
}

const tangled = (count) => secondsFor([tangle(count, 'name'), tangle(count, 'title')], count);
judge('the two documents', secondsFor(['2019-09-09', '2019-10-17'].map(stripe), 349), MAX_SECONDS, ' s');
judge(
  'through five changes to resources with `where`',
  secondsFor(['-c', exampleConfig()], 349),
  MAX_SECONDS,
  ' s',
);
judge('5,000 linked schemas and endpoints, against 1,250', tangled(5000) / tangled(1250), MAX_GROWTH, '×');
printTable(rows);

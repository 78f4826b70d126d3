import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { CLI, start } from '../support/cli.js';
import { folder } from '../support/files.js';
import { api, giving, list, object, ref, string } from '../tools/contract/support.js';

// `npm run bench:verify` checks the time that these runs take.

const data = process.env.VERSIONGATE_DATA;
if (!data) throw new Error('Set VERSIONGATE_DATA to the folder that holds openapi/.');

const stripe = (version) => join(data, `openapi/stripe/spec3-${version}.json`);

/** Makes standard error pass for a terminal, and writes what the process has used when it ends. */
const PROBE = `import { writeFileSync } from 'node:fs';
  process.stderr.isTTY = true;
  process.on('exit', () => writeFileSync('usage.json', JSON.stringify(process.resourceUsage())));`;

async function measure(args, files = {}) {
  const cwd = folder({ ...files, 'probe.mjs': PROBE });
  const env = { NODE_OPTIONS: `--import ${pathToFileURL(join(cwd, 'probe.mjs'))}` };
  const result = await start(process.execPath, [CLI, 'verify', ...args], { cwd, env }).exited;
  const { maxRSS } = JSON.parse(readFileSync(join(cwd, 'usage.json'), 'utf8'));
  return { ...result, megabytes: maxRSS / 1024 };
}

function exampleConfig() {
  const { versions, resources, changes } = parse(
    readFileSync(join(data, '../examples/stripe-2019.yaml'), 'utf8'),
  );
  const supported = versions.supported.map((version) => ({ version, openapi: stripe(version) }));
  return JSON.stringify({ versions: { ...versions, supported }, resources, changes });
}

test.each([
  ['as two documents', ['2019-09-09', '2019-10-17'].map(stripe)],
  ["through the example's changes", []],
])("Stripe's pair takes under 1 GB %s, and shows its progress", async (_, args) => {
  const { stdout, stderr, megabytes } = await measure(args, { 'versiongate.json': exampleConfig() });
  expect(stdout).toContain('Of 349 endpoints');
  expect(stderr).toMatch(/reading .*comparing endpoints, \d+ of 349.*confirming examples/s);
  expect(stderr.endsWith('\r\u001b[K')).toBe(true);
  expect(megabytes).toBeLessThan(1024);
});

/** Each of `count` schemas has an endpoint and leads to all others. Five have a field called `name`. */
function tangle(count, name) {
  const indexes = Array.from({ length: count }, (_, at) => at);
  const link = (at) => ref(`S${at % count}`);
  const schemaAt = (at) =>
    object({
      [at % (count / 5) === 0 ? name : 'id']: string,
      'next?': link(at + 1),
      'others?': list(link(at * 7 + 3)),
    });
  const operations = Object.fromEntries(indexes.map((at) => [`GET /${at}`, giving(link(at))]));
  return JSON.stringify(api(operations, Object.fromEntries(indexes.map((at) => [`S${at}`, schemaAt(at)]))));
}

test('finds a break from each of 5,000 endpoints that all lead to every schema', async () => {
  const files = { 'a.json': tangle(5000, 'name'), 'b.json': tangle(5000, 'title') };
  expect((await measure(Object.keys(files), files)).stdout).toContain('Of 5000 endpoints, 5000 can break');
});

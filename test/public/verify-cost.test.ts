import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { exampleConfig, stripePair, tangle } from '../../bench/documents.mjs';
import { CLI, start } from '../support/cli.js';
import { folder } from '../support/files.js';

// `npm run bench:verify` checks the time that these runs take.

const data = process.env.VERSIONGATE_DATA;
if (!data) throw new Error('Set VERSIONGATE_DATA to the folder that holds openapi/.');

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

test.each([
  ['as two documents', stripePair(data)],
  ["through the example's changes", []],
])("Stripe's pair takes under 1 GB %s, and shows its progress", async (_, args) => {
  const { stdout, stderr, megabytes } = await measure(args, { 'versiongate.json': exampleConfig(data) });
  expect(stdout).toContain('Of 349 endpoints');
  expect(stderr).toMatch(/reading .*comparing endpoints, \d+ of 349.*confirming examples/s);
  expect(stderr.endsWith('\r\u001b[K')).toBe(true);
  expect(megabytes).toBeLessThan(1024);
});

test('finds a break from each of 5,000 endpoints that all lead to every schema', async () => {
  const files = { 'a.json': tangle(5000, 'name'), 'b.json': tangle(5000, 'title') };
  expect((await measure(Object.keys(files), files)).stdout).toContain('Of 5000 endpoints, 5000 can break');
});

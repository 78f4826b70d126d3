/*
 * Runs the examples in README.md and docs/. To write one:
 *
 * - A ```yaml block is a complete config, and must load in the standalone proxy.
 * - A block of any language marked `file=NAME` (```csv file=tenants.csv) is saved beside every config of
 *   its page, and is not itself a config.
 * - A ```ts or ```js block is a whole module, and must type-check against src.
 * - An ```http block is one exchange, run against the nearest config above it, with every upstream
 *   replaced by one stub. It has up to four messages, each under its comment:
 *
 *     # The caller sends        POST /widgets     required
 *     # The service receives    POST /widgets     checked if shown
 *     # The service answers     201 Created       by default, 200 with {}
 *     # The caller gets         201 Created       checked if shown
 *
 *   A message is that first line, then headers, then a blank line and a body, which is JSON unless
 *   Content-Type says otherwise. Only the headers and bodies shown are checked. JSON is compared as text,
 *   apart from the space between tokens.
 */
import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseDocument } from 'yaml';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { configFile, folder, projectPath } from '../support/files.js';
import { startProxy } from '../support/hosts.js';
import { answering, listen } from '../support/http.js';
import { PAGES, parseExchange, readPage } from './pages.js';

const ROLES = ['The caller sends', 'The service receives', 'The service answers', 'The caller gets'];

const isConfig = ({ language, file }) => language === 'yaml' && !file;

async function serveExample(config, files, service) {
  const { url } = await listen(service);
  const document = parseDocument(config);
  document.set('listen', '127.0.0.1:0');
  document.setIn(['admin', 'listen'], '127.0.0.1:0');
  for (const [name, upstream] of Object.entries(document.toJS().upstreams)) {
    document.setIn(typeof upstream === 'string' ? ['upstreams', name] : ['upstreams', name, 'url'], url);
  }
  return startProxy(configFile(String(document), files));
}

function expectMessage(actual, { headers, body }) {
  const compact = (text) => text.replace(/("(?:[^"\\]|\\.)*")|\s+/g, '$1');
  expect(actual.headers).toMatchObject(headers);
  if (body === undefined) return;
  if (actual.json === undefined) expect(actual.text.trim()).toBe(body);
  else expect(compact(actual.text)).toBe(compact(body));
}

async function runExchange(code, config, files) {
  const messages = parseExchange(code);
  expect(ROLES).toEqual(expect.arrayContaining(Object.keys(messages)));
  const [sends, receives, answers, gets] = ROLES.map((role) => messages[role]);
  expect(receives ?? gets, 'the exchange shows no result').toBeDefined();
  const service = answering(answers?.body ?? '{}', answers?.headers, Number(answers?.start[0] ?? 200));
  const gateway = await serveExample(config, files, service);
  const [method, path] = sends.start;
  const reply = await gateway.send(path, { method, headers: sends.headers, body: sends.body });
  if (receives) {
    expect(service.seen.map(({ method, url }) => [method, url])).toEqual([receives.start]);
    expectMessage(service.seen[0], receives);
  }
  if (gets) {
    expect(reply.status).toBe(Number(gets.start[0]));
    expectMessage(reply, gets);
  }
}

for (const { blocks } of PAGES) {
  const files = Object.fromEntries(blocks.filter(({ file }) => file).map(({ file, code }) => [file, code]));
  test.each(blocks.filter(isConfig))('the config at $where loads', async ({ code }) => {
    expect((await loadSnapshot(configFile(code, files), 'proxy')).warnings).toEqual([]);
  });
  for (const [index, { language, code, where }] of blocks.entries()) {
    if (language !== 'http') continue;
    test(`the exchange at ${where} happens as shown`, () =>
      runExchange(code, blocks.slice(0, index).findLast(isConfig).code, files));
  }
}

test("the README's newest caller gets the service's bytes", async () => {
  const { blocks } = readPage('README.md');
  const { body } = parseExchange(blocks.find(({ language }) => language === 'http').code)[ROLES[2]];
  const gateway = await serveExample(blocks.find(isConfig).code, {}, answering(body));
  expect((await gateway.send('/widgets/7', { headers: { 'x-api-version': '2.0.0' } })).text).toBe(body);
});

test('code blocks type-check', () => {
  const modules = PAGES.flatMap(({ blocks }) => blocks)
    .filter(({ language }) => language === 'ts' || language === 'js')
    .map(({ where, language, code }) => [`${where.replace(/\W/g, '-')}.m${language}`, code]);
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    types: ['node'],
    strict: true,
    noImplicitAny: false,
    checkJs: true,
    noEmit: true,
    skipLibCheck: true,
    paths: {
      versiongate: [projectPath('dist/index.d.ts')],
      'versiongate/*': [projectPath('dist/core/*/index.d.ts'), projectPath('dist/hosts/*/index.d.ts')],
    },
  };
  const directory = folder({
    ...Object.fromEntries(modules),
    'tsconfig.json': JSON.stringify({ compilerOptions, files: modules.map(([name]) => name) }),
  });
  symlinkSync(projectPath('node_modules'), join(directory, 'node_modules'), 'junction');
  const tsc = projectPath('node_modules/typescript/bin/tsc');
  const { stdout, status } = spawnSync(process.execPath, [tsc, '-p', directory], { encoding: 'utf8' });
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
}, 60_000);

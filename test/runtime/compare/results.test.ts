import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { render } from '../../../src/cli/explain/render.js';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { readRequestIds } from '../../../src/runtime/compare/request-ids.js';
import { readTable, tablesOf } from '../../../src/runtime/compare/tables.js';
import { ResultWriter } from '../../../src/runtime/compare/writer.js';
import { MemoryStore } from '../../../src/runtime/state/memory-store.js';
import { explain } from '../../../src/tools/explain/explain.js';
import { runCli } from '../../support/cli.js';
import { configFile, folder } from '../../support/files.js';
import { memoryLogger, startProxy } from '../../support/hosts.js';
import { answering, recording } from '../../support/http.js';
import { admin, TOKENS } from '../steering/rollouts/support.js';
import { compareConfig, RENAME, startComparing, withResults } from './support.js';

const NOWHERE = 'http://127.0.0.1:1';
const field = (path, noise = false) => ['field', '1', path, 'value', noise, ''];

test('results outlast a restart, hold no values, and the command judges them', async () => {
  const dir = folder();
  const body = (phone) => ({ users: { 'ann@example.com': { phone } } });
  const next = (req, res) => answering(body(req.url === '/same' ? 'private-1' : 'private-2'))(req, res);
  const config = await compareConfig(answering(body('private-1')), next, { state: { dir } });
  const compare = (...options) => runCli(['compare', '-c', configFile(JSON.stringify(config)), ...options]);
  const run = async (path, sampled) => {
    const host = withResults(await startProxy(config));
    await host.send(path, { headers: { 'x-request-id': 'the-id' } });
    await host.results(sampled);
    await host.serving.close();
  };

  await run('/same', 1);
  expect(await compare()).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('too little was compared, 1 of the 100'),
  });
  await run('/other', 2);
  const { code, stdout } = await compare('--min', '1', '--json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    ok: false,
    comparisons: [{ compared: 2, different: 1, fields: [{ path: 'users.*.phone', requestId: 'the-id' }] }],
  });
  const stored = readdirSync(dir).map((name) => readFileSync(join(dir, name), 'utf8'));
  expect(stored.join()).toContain('users.*.phone');
  expect(stored.join()).not.toMatch(/private-|ann@/);
});

test('the API gives the results to a reader, and a writer can start them afresh', async () => {
  const host = await startComparing(answering({ a: 1 }), answering({ a: 2 }), { admin: { tokens: TOKENS } });
  await host.send('/w');
  await host.results();
  const read = async () => (await admin(host, 'comparisons', { token: 'read-token' })).json;
  const reset = async (query, token) =>
    (await admin(host, `comparisons${query}`, { method: 'DELETE', token })).status;
  expect(await reset('', 'read-token')).toBe(403);
  expect(await reset('?route=nope')).toBe(404);
  expect(await read()).toMatchObject({
    routes: [{ route: 'api', with: 'next', sample: 1, methods: ['GET'], compared: 1, different: 1 }],
    comparisons: [
      { route: 'api', version: '1', fields: [{ path: 'a', kind: 'value', count: 1, noise: false }] },
    ],
  });
  expect(await reset('?route=api')).toBe(204);
  expect(await read()).toMatchObject({ routes: [{ compared: 0 }], comparisons: [] });
  expect((await admin(host, 'audit')).json.entries).toMatchObject([
    { kind: 'comparison', key: 'api', action: 'reset', inWords: { before: ['1 of 1 answers differed'] } },
  ]);
  expect((await admin(host, 'v2/auditlog')).json.items).toEqual([]);
  await host.send('/w');
  expect(await host.results()).toMatchObject({ compared: 1 });
});

test('a reload that alters a change cancels the copies and drops the results; a shutdown cancels too', async () => {
  const closed = [];
  const next = recording((req, res) => (req.url === '/hang' ? closed.push(once(res, 'close')) : res.end()));
  const local = { listen: '127.0.0.1:0', admin: { listen: '127.0.0.1:0' }, state: { dir: folder() } };
  const config = await compareConfig(answering({}), next, local);
  const file = configFile(JSON.stringify(config));
  const host = withResults(await startProxy(file));
  const hang = async (count) => {
    await host.send('/hang');
    await vi.waitFor(() => expect(closed).toHaveLength(count));
  };
  await host.send('/w');
  await host.results(1);
  await hang(1);
  config.changes[0].ops = [RENAME];
  writeFileSync(file, JSON.stringify(config));
  await closed[0];
  await host.results(0);
  await hang(2);
  await host.serving.close();
  await closed[1];
  expect(readdirSync(local.state.dir).filter((name) => name.startsWith('compare-'))).toEqual([]);
});

test.each([
  ['the sample', (config) => Object.assign(config.routes[0].compare, { sample: '1%' }), false],
  ['a description', (config) => Object.assign(config.changes[0], { description: 'Reworded.' }), false],
  ['another upstream', (config) => Object.assign(config.upstreams, { third: NOWHERE }), false],
  ['a change elsewhere', (config) => config.changes.push({ ...config.changes[0], route: '/other' }), false],
  ['a change here', (config) => config.changes.push({ ...config.changes[0], route: '/api/x' }), true],
  ['the URL of with', (config) => Object.assign(config.upstreams.next, { url: `${NOWHERE}/next` }), true],
  ['what the serving upstream speaks', (config) => delete config.upstreams.old.speaks, true],
  ['ignore', (config) => Object.assign(config.routes[0].compare, { ignore: ['a'] }), true],
])('%s: whether the results start afresh', async (_, edit, isAfresh) => {
  const config = await compareConfig(NOWHERE, NOWHERE);
  config.routes = [
    { ...config.routes[0], match: '/api/*' },
    { match: '/*', upstream: 'old' },
  ];
  const table = async () => [...tablesOf((await loadSnapshot(config, 'proxy')).snapshot).values()][0];
  const before = await table();
  edit(config);
  expect((await table()) !== before).toBe(isAfresh);
});

test('the paths of a route are capped across writers, and noise has room of its own', async () => {
  const store = new MemoryStore();
  for (const replica of ['a', 'b']) {
    const writer = new ResultWriter(store, memoryLogger());
    for (let n = 0; n < 300; n++) writer.count('compare-t', field(`${replica}${n}`, true), 'id');
    writer.count('compare-t', field('price'), replica);
    await writer.close();
  }
  const rows = await readTable(store, 'compare-t');
  expect(rows.size).toBe(202);
  expect(rows.get(JSON.stringify(field('(more)', true))).count).toBe(400);
  expect(rows.get(JSON.stringify(field('price'))).count).toBe(2);
  expect((await readRequestIds(store))['compare-t'][JSON.stringify(field('price'))][0]).toBe('b');
});

test('counts wait out an outage of the store, which is logged once', async () => {
  const [store, logger] = [new MemoryStore(), memoryLogger()];
  const writer = new ResultWriter(store, logger);
  const add = vi.spyOn(store, 'add').mockRejectedValue(new Error('down'));
  for (const _ of [1, 2]) {
    writer.count('compare-t', field('price'));
    await writer.flush();
  }
  add.mockRestore();
  await writer.close();
  expect([...(await readTable(store, 'compare-t')).values()]).toMatchObject([{ count: 2 }]);
  expect(logger.lines).toMatchObject([{ msg: 'comparisons cannot be stored', problem: 'down' }]);
});

const load = async (route) =>
  loadSnapshot(await compareConfig(NOWHERE, NOWHERE, { routes: [{ match: '/*', ...route }] }), 'app');

test.each([
  [{ upstream: 'old', compare: { with: 'nxt' } }, /unknown upstream "nxt".*Did you mean "next"/s],
  [{ upstream: 'old', compare: { with: 'old' } }, /old already serves this route/],
  [{ compare: { with: 'next' } }, /own handlers cannot be compared/],
  [{ upstream: 'old', compare: { with: 'next', sample: 10 } }, /"10" is not a share/],
  [{ upstream: 'old', compare: { with: 'next', methods: ['GRAB'] } }, /"GRAB" is not a method/],
  [{ upstream: 'old', compare: { with: 'next', ignore: ['a[0]'] } }, /"a\[0\]" is not a path/],
])('%j is refused', async (route, message) => {
  await expect(load(route)).rejects.toThrow(message);
});

test.each([
  [{ compare: { with: 'next', methods: ['GET', 'HEAD'] } }, []],
  [{ compare: { with: 'next', methods: ['GET', 'POST'] } }, ['double-write']],
  [{ match: 'POST /*', compare: { with: 'next' } }, ['never-compared']],
])('%j warns of %j', async (route, codes) => {
  expect((await load({ upstream: 'old', ...route })).warnings.map(({ code }) => code)).toEqual(codes);
});

test('explain says whether a request can be copied', async () => {
  const routes = [{ match: '/*', upstream: 'next', compare: { with: 'old', sample: '7%' } }];
  const { snapshot } = await loadSnapshot(await compareConfig(NOWHERE, NOWHERE, { routes }), 'proxy');
  const explained = async (method, version) =>
    render(
      await explain(snapshot, {
        method,
        url: '/w',
        headers: { 'x-api-version': version },
        address: '127.0.0.1',
      }),
      [],
    ).join('\n');
  expect(await explained('GET', '1')).toMatch(/compared with +old, speaks 1, in 7% of such requests/);
  expect(await explained('GET', '2')).toContain('but this request is skipped: too-old');
  expect(await explained('POST', '1')).not.toContain('compared with');
});

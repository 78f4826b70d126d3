import { appendFileSync, readdirSync, renameSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { runCli, start, startServe } from '../../support/cli.js';
import { stopClock } from '../../support/clock.js';
import { configFile, folder, projectPath } from '../../support/files.js';
import { openGate, startProxy } from '../../support/hosts.js';
import { answering, closedUrl, listen } from '../../support/http.js';
import { batch, census, each, keys, open, storeSuite, tally } from './suite.js';

storeSuite(() => ({ dir: join(folder(), 'new', 'state') }));

const ones = (length) => each(keys(length), tally(1));
const locksIn = (dir) => readdirSync(dir).filter((name) => name.startsWith('lock-'));

test('a second process is refused, until the first is killed', async () => {
  const local = { listen: '127.0.0.1:0', admin: { listen: '127.0.0.1:0' } };
  const config = configFile(JSON.stringify({ ...local, upstreams: { api: await closedUrl() } }));
  const first = await startServe(config);
  expect(await runCli(['serve', '-c', config])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(new RegExp(`^error: .* is in use by process ${first.child.pid}\\..*\n$`)),
  });
  expect((await runCli(['explain', '-c', config, '/'])).code).toBe(0);
  first.child.kill('SIGKILL');
  await first.exited;
  await startServe(config);
});

test('a second gate in this process is refused, until the first is closed', async () => {
  const state = { dir: folder() };
  const first = await openGate({ state });
  await expect(openGate({ state })).rejects.toThrow('another gate in this process');
  await first.close();
  await openGate({ state });
});

test('a start that fails lets go of the directory', async () => {
  const { url } = await listen(() => {});
  const state = { dir: folder() };
  await expect(startProxy({ listen: new URL(url).host, state, upstreams: { api: url } })).rejects.toThrow();
  expect(locksIn(state.dir)).toEqual([]);
});

test('a lock whose pid has been reused is taken over', async () => {
  const dir = folder();
  await open({ dir });
  const [lock] = locksIn(dir);
  const earlier = lock.replace(/^(lock-\d+)-\d*/, '$1-1');
  renameSync(join(dir, lock), join(dir, earlier));
  await open({ dir });
  expect(locksIn(dir)).not.toContain(earlier);
});

test("another container's lock holds for as long as its heart beats", async () => {
  const clock = stopClock();
  const lock = 'lock-1-1-abc-def';
  const dir = folder({ [lock]: '' });
  const heart = setInterval(() => utimesSync(join(dir, lock), new Date(), new Date()), 10);
  onTestFinished(() => clearInterval(heart));
  await expect(clock.runUntil(open({ dir }))).rejects.toThrow('process 1 of another container');
  clearInterval(heart);
  await clock.runUntil(open({ dir }));
  expect(locksIn(dir)).not.toContain(lock);
});

test('a newer format is refused, and left as it is', async () => {
  const dir = folder({ format: '2\n' });
  for (const readOnly of [true, false])
    await expect(open({ dir }, { readOnly })).rejects.toThrow('format "2"');
  expect(readdirSync(dir)).toEqual(['format']);
});

test('reads format 1, and a torn line harms neither what is before it nor what follows', async () => {
  const dir = folder({
    format: '1\n',
    't.jsonl': '{"format":1}\n{"chunk":"1/0","rows":[["consumer-0",5,1,1]]}\n',
  });
  appendFileSync(join(dir, 't.jsonl'), '{"chunk":"2/0","rows":[["consumer-0",1,');
  const store = await open({ dir });
  expect(await census(store, 't')).toEqual({ keys: 1, counts: [5] });
  await store.add(batch('2', { t: ones(1) }));
  expect(await census(store, 't')).toEqual({ keys: 1, counts: [6] });
});

test('a batch that fills the disk between two tables counts once when there is room', async () => {
  const dir = folder();
  const store = await open({ dir });
  const both = batch('1', { a: ones(2500), b: ones(2500) });
  symlinkSync('/dev/full', join(dir, 'b.jsonl.tmp'));
  await expect(store.add(both)).rejects.toThrow('ENOSPC');
  rmSync(join(dir, 'b.jsonl.tmp'));
  await store.add(both);
  for (const table of ['a', 'b']) expect(await census(store, table)).toEqual({ keys: 2500, counts: [1] });
});

test('with a full disk at the start, the gateway says so, serves, and writes later', async () => {
  const dir = folder();
  symlinkSync('/dev/full', join(dir, 'format.tmp'));
  const gateway = await startProxy({ state: { dir }, upstreams: { api: (await listen(answering({}))).url } });
  expect(gateway.logs).toContainEqual(
    expect.objectContaining({ problem: expect.stringContaining('ENOSPC') }),
  );
  expect((await gateway.send('/')).status).toBe(200);
  rmSync(join(dir, 'format.tmp'));
  expect(await gateway.serving.gateway.store.swap('a', undefined, 'text')).toBe(true);
});

// Few keys are summed in memory, and many through temporary files.
test.each([5000, 15_000])(
  'a table of %i keys is compacted while it is written and read, and stays exact',
  async (keys) => {
    const dir = folder();
    const [store, reader] = [await open({ dir }), await open({ dir }, { readOnly: true })];
    const size = () => statSync(join(dir, 't.jsonl')).size;
    let added = 0;
    for (let shrunk = 0, before = 0; shrunk < 2; ) {
      await store.add(batch(`${++added}`, { t: ones(keys) }));
      expect(await census(reader, 't')).toEqual({ keys, counts: [added] });
      if (size() < before) shrunk++;
      before = size();
    }
    await store.close();
    const next = await open({ dir });
    await next.add(batch('1', { t: ones(keys) }));
    expect(await census(next, 't')).toEqual({ keys, counts: [added] });
  },
);

const WRITER = `
const { DirectoryStore } = await import(process.argv[1]);
const store = await DirectoryStore.open(process.argv[2], { logger: console });
const rows = new Map(Array.from({ length: 5000 }, (_, i) => ['consumer-' + i, { count: 1, first: 1, last: 1 }]));
for (let id = 1; ; id++) {
  await store.add({ id: String(id), tables: new Map([['t', rows]]) });
  console.log(id);
}`;

test.each([3, 12, 40])(
  'kill -9 after %i batches, in the midst of writing, corrupts nothing',
  async (count) => {
    const dir = folder();
    const module = projectPath('dist/runtime/state/directory-store.js');
    const writer = start(process.execPath, ['--input-type=module', '-e', WRITER, module, dir]);
    await writer.waitFor(new RegExp(`^${count}$`, 'm'));
    writer.child.kill('SIGKILL');
    const unconfirmed = Number((await writer.exited).stdout.trim().split('\n').at(-1)) + 1;
    const store = await open({ dir });
    expect(readdirSync(dir).filter((name) => name.startsWith('.merging'))).toEqual([]);
    await store.add(batch(`${unconfirmed}`, { t: ones(5000) }));
    expect(await census(store, 't')).toEqual({ keys: 5000, counts: [unconfirmed] });
  },
);

test.each([
  [{ dir: 'a', redis: 'redis://:hunter2@127.0.0.1:1' }, 'not both'],
  [{ prefix: 'a' }, 'prefix needs redis'],
  [{ redis: 'http://:hunter2@127.0.0.1:1' }, 'not a Redis URL'],
  [{ redis: 'redis://:hunter2%@127.0.0.1:1' }, 'not a Redis URL'],
])('the state %j is refused without showing the password', async (state, message) => {
  const { code, stdout, stderr } = await runCli(['check', '-c', configFile(JSON.stringify({ state }))]);
  expect([code, stdout + stderr]).toEqual([1, expect.stringContaining(message)]);
  expect(stdout + stderr).not.toContain('hunter2');
});

import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { startServe } from '../../support/cli.js';
import { configFile, folder } from '../../support/files.js';
import { constantFlag, ruleData, streamServer } from '../../support/flag-servers.js';
import { startApp, startProxy } from '../../support/hosts.js';
import { listen } from '../../support/http.js';
import { eventually, flagEcho, untilServes } from '../sources/support.js';

const configText = (upstream, value, more = '') => `
listen: \${LISTEN}
admin:
  listen: \${ADMIN_LISTEN}
state:
  dir: \${STATE_DIR}
upstreams: { api: "${upstream}" }
routes: [{ match: /*, upstream: api, forward: [a] }]
${value === undefined ? '' : `flags: { a: { variations: { only: ${value} } } }`}
${more}`;

async function start(more, others) {
  const upstream = await flagEcho();
  const text = (value, rest = more) => configText(upstream, value, rest);
  const file = configFile(text(more ? undefined : 1), others);
  return { file, text, beside: (name) => join(dirname(file), name), gateway: await startProxy(file) };
}

test('reloads a config that is written in place, or renamed into place', async () => {
  const { file, text, gateway } = await start();
  writeFileSync(file, text(2));
  await untilServes(gateway, 'a=2');
  writeFileSync(`${file}~`, text(3));
  renameSync(`${file}~`, file);
  await untilServes(gateway, 'a=3');
  expect(await gateway.metric('config_reloads_total', { result: 'success' })).toBe(2);
});

test('does not load an edit again that a slow reload on a signal is already loading', async () => {
  const { file, text, beside, gateway } = await start();
  // Long enough for the file watcher to see the edit twice.
  writeFileSync(
    beside('slow.mjs'),
    'await new Promise((resolve) => setTimeout(resolve, 700)); export const response = () => {};',
  );
  const slowChange = 'changes: [{ flag: slow, description: Slow., route: /x, ops: [code: slow.mjs] }]';
  writeFileSync(file, text(2, slowChange).replace('flags: {', 'flags: { slow: {},'));
  await gateway.serving.gateway.config.reload();
  await untilServes(gateway, 'a=2');
  writeFileSync(file, text(3));
  await untilServes(gateway, 'a=3');
  expect(await gateway.metric('config_reloads_total', { result: 'success' })).toBe(2);
});

test("follows Kubernetes' swap of the ..data link, twice", async () => {
  const upstream = await flagEcho();
  const volume = folder();
  const publish = (value) => {
    mkdirSync(join(volume, `..${value}`));
    writeFileSync(join(volume, `..${value}/config.yaml`), configText(upstream, value));
    symlinkSync(`..${value}`, join(volume, '..data_tmp'));
    renameSync(join(volume, '..data_tmp'), join(volume, '..data'));
    rmSync(join(volume, `..${value - 1}`), { recursive: true, force: true });
  };
  publish(1);
  symlinkSync('..data/config.yaml', join(volume, 'config.yaml'));
  const gateway = await startProxy(join(volume, 'config.yaml'));
  for (const value of [2, 3]) {
    publish(value);
    await untilServes(gateway, `a=${value}`);
  }
});

test('serves the last good config through each bad one, and logs and counts it once', async () => {
  const { file, text, beside, gateway } = await start();
  const damage = [
    () => writeFileSync(file, text(2).slice(0, -12)),
    () => writeFileSync(file, text(2).replace('upstream: api', 'upstream: apj')),
    () => rmSync(file),
    () => writeFileSync(file, text(undefined, 'sources: [file: later.yaml]')),
  ];
  for (const [index, apply] of damage.entries()) {
    apply();
    await eventually(async () =>
      expect(await gateway.metric('config_reloads_total', { result: 'failure' })).toBe(index + 1),
    );
    expect((await gateway.send('/')).text).toBe('a=1');
  }
  expect(gateway.logs.filter(({ level }) => level === 'error')[1].problems).toMatchObject([
    { line: 8, message: 'unknown upstream "apj"' },
  ]);
  writeFileSync(beside('later.yaml'), 'flagValues: { a: 5 }');
  await untilServes(gateway, 'a=5');
});

test('reloads a flag file and a table', async () => {
  const rule = {
    id: 'r',
    variation: 1,
    clauses: [{ contextKind: 'request', attribute: 'tier', op: 'in', values: ['gold'] }],
  };
  const flags = (variations) => JSON.stringify(ruleData({ ...constantFlag('a'), variations, rules: [rule] }));
  const more = `sources: [file: flags.json]
metadata:
  tenant: { default: acme }
  tier: { from: [table: { file: tiers.csv, key: tenant, column: tier }] }`;
  const { beside, gateway } = await start(more, {
    'flags.json': flags([1, 2]),
    'tiers.csv': 'tenant,tier\nacme,tin\n',
  });
  await untilServes(gateway, 'a=1');
  writeFileSync(beside('tiers.csv'), 'tenant,tier\nacme,gold\n');
  await untilServes(gateway, 'a=2');
  writeFileSync(beside('flags.json'), flags([1, 3]));
  await untilServes(gateway, 'a=3');
});

test('reads a flag file as an editor may save it, with unquoted versions', async () => {
  const flag =
    'flags:\r\n  a:\r\n    on: true\r\n    variations: [1, 2.0]\r\n    fallthrough: { variation: 0 }\r\n    rules:\r\n      - variation: 1\r\n        clauses: [{ contextKind: request, attribute: app, op: semVerEqual, values: [2.10] }]\r\n';
  const more = 'sources: [file: flags.yaml]\nmetadata: { app: { type: semver, default: 2.10.0 } }';
  await untilServes(
    (await start(more, { 'flags.yaml': Buffer.from(`\ufeff${flag}`, 'utf16le') })).gateway,
    'a=2',
  );
});

test('applies the rest of a config whose port changed, and says that the port needs a restart', async () => {
  const { file, text, gateway } = await start();
  writeFileSync(file, text(2).replace('${LISTEN}', 'localhost:0'));
  await untilServes(gateway, 'a=2');
  expect(gateway.logs).toContainEqual(
    expect.objectContaining({ level: 'warn', msg: 'the change to listen needs a restart' }),
  );
});

test('keeps a stream through a reload, and ends it when its source is removed', async () => {
  const stream = await streamServer(ruleData(constantFlag('a', 1)));
  const { file, text, gateway } = await start(`sources: ${JSON.stringify([stream.source()])}`);
  await untilServes(gateway, 'a=1');
  await gateway.serving.gateway.config.reload();
  expect([(await gateway.send('/')).text, stream.connections]).toEqual(['a=1', 1]);
  writeFileSync(file, text(2, ''));
  await untilServes(gateway, 'a=2');
  await eventually(() => expect(stream.clients.size).toBe(0));
});

test('a request keeps the config that it started with', async () => {
  const text = (value) => `flags: { a: { variations: [${value}] } }`;
  const file = configFile(text('old'));
  const held = [];
  const app = await startApp(file, (app, gate) =>
    app.use(gate.middleware(), (req, res) => {
      const answer = () => res.send(req.gate.variation('a', ''));
      if (req.url === '/slow') held.push(answer);
      else answer();
    }),
  );
  const slow = app.send('/slow');
  await eventually(() => expect(held).toHaveLength(1));
  writeFileSync(file, text('new'));
  await untilServes(app, 'new');
  held[0]();
  expect((await slow).text).toBe('old');
});

test('reloads on SIGHUP', async () => {
  const gateway = await startServe(configFile(configText(await flagEcho(), 1)));
  gateway.child.kill('SIGHUP');
  await gateway.waitFor(/config reloaded/);
  expect((await gateway.send('/')).text).toBe('a=1');
});

test('50 reloads of 20 upstreams leave no sockets behind, and drop no request', async () => {
  const { url, server } = await listen((_req, res) => setTimeout(() => res.end('ok'), 5));
  // Longer than the test, so that a leaked socket does not close by itself.
  server.keepAliveTimeout = 600_000;
  const names = Array.from({ length: 20 }, (_, index) => `u${index}`);
  const text = (round) =>
    JSON.stringify({
      listen: '${LISTEN}',
      admin: { listen: '${ADMIN_LISTEN}' },
      state: { dir: '${STATE_DIR}' },
      upstreams: Object.fromEntries(names.map((name) => [name, `${url}/${name}/${round}`])),
      routes: names.map((name) => ({ match: `/${name}`, upstream: name })),
    });
  const file = configFile(text(0));
  const gateway = await startProxy(file);
  for (let round = 1; round <= 50; round++) {
    const replies = Promise.all(names.map((name) => gateway.send(`/${name}`)));
    writeFileSync(file, text(round));
    await gateway.serving.gateway.config.reload();
    expect((await replies).map(({ text }) => text)).toEqual(names.map(() => 'ok'));
  }
  const open = () => new Promise((resolve) => server.getConnections((_error, count) => resolve(count)));
  await eventually(async () => expect(await open()).toBeLessThanOrEqual(40));
});

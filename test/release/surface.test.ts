/* Nothing that bd390ce offered its users may disappear. Additions pass. record.mjs made the list. */
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { configJsonSchema } from '../../src/config/json-schema.js';
import { STATUS_OF } from '../../src/http/refusal.js';
import { createGate } from '../../src/index.js';
import { folder, projectPath } from '../support/files.js';
import { startApp } from '../support/hosts.js';
import released from './bd390ce/surface.json' with { type: 'json' };
import { configOf, play, startGate, startService } from './scenario.mjs';
import * as surface from './surface.mjs';

const root = projectPath('');

function expectKept(before, now) {
  expect(before).not.toEqual([]);
  expect(
    before.filter((line) => !now.includes(line)),
    'released, and now missing',
  ).toEqual([]);
}

test('keeps every config key and enum value', () => {
  expectKept(released.configKeys, surface.configKeys(configJsonSchema()));
});

test('keeps every entry point and exported value', async () => {
  expectKept(released.exportedValues, await surface.exportedValues(root));
});

test('keeps every exported type, and the members of Gate, GateOptions and req.gate', async () => {
  const program = [
    ...Object.entries(released.declaredNames).flatMap(([path, names], entry) =>
      names.map((name) => `export type { ${name} as ${name}${entry} } from '${path}';`),
    ),
    ...Object.entries(released.members).flatMap(([type, names]) =>
      names.map((name) => `export type ${type}_${name} = import('versiongate').${type}['${name}'];`),
    ),
    ...released.members.RequestGate.map(
      (name) => `export type req_${name} = Express.Request['gate']['${name}'];`,
    ),
  ];
  const compilerOptions = { module: 'nodenext', strict: true, noEmit: true, skipLibCheck: true };
  const app = folder({ 'app.mts': program.join('\n'), 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  mkdirSync(join(app, 'node_modules'));
  symlinkSync(root, join(app, 'node_modules/versiongate'), 'junction');
  const tsc = surface.run(process.execPath, [projectPath('node_modules/typescript/bin/tsc'), '-p', app]);
  expect(
    await tsc.then(
      () => '',
      (error) => error.stdout || error.message,
    ),
  ).toBe('');
});

test('a running gate and req.gate have every member', async () => {
  const { gate, send } = await startApp({}, (app, gate) =>
    app.use(gate.middleware(), (req, res) =>
      res.json(released.members.RequestGate.filter((name) => name in req.gate)),
    ),
  );
  expectKept(
    released.members.Gate,
    released.members.Gate.filter((name) => typeof gate[name] === 'function'),
  );
  expectKept(released.members.RequestGate, (await send('/')).json);
});

test('keeps every command and option', { timeout: 60_000 }, async () => {
  expectKept(released.commands, await surface.commands(root));
});

test('keeps every error code, with its status', () => {
  expectKept(released.errorCodes, surface.errorCodes(STATUS_OF));
});

async function playedGate() {
  const service = await startService();
  onTestFinished(service.close);
  const running = await startGate(
    createGate,
    configOf({ state: { dir: folder() }, serviceUrl: service.url }),
  );
  onTestFinished(running.close);
  await play(running);
  return running;
}

test('keeps every metric, with its type and labels', async () => {
  const scrape = await (await playedGate()).admin('GET', '/metrics');
  expectKept(released.metrics, surface.metrics(await scrape.text()));
});

test('keeps every admin route', async () => {
  expectKept(released.adminRoutes, await surface.adminRoutes(await playedGate()));
});

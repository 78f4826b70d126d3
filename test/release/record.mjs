/*
 * Records the fixtures in bd390ce/ by running that release. Never record them again to make a test pass:
 * they stand for what users already have. It needs redis-server, and a built checkout of the release:
 *
 *   git worktree add ../released bd390ce && (cd ../released && npm ci)
 *   node test/release/record.mjs ../released && npm run format
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { Redis } from 'ioredis';
import { configOf, play, startGate, startService } from './scenario.mjs';
import * as surface from './surface.mjs';

const root = resolve(process.argv[2]);
const textOf = (...path) => readFileSync(resolve(root, ...path), 'utf8');
const load = (path) => import(pathToFileURL(join(root, path)));
const save = (name, value) =>
  writeFileSync(new URL(`bd390ce/${name}.json`, import.meta.url), `${JSON.stringify(value, null, 2)}\n`);

const { createGate } = await load('dist/index.js');
const scratch = mkdtempSync(join(tmpdir(), 'versiongate-'));
const service = await startService();
const rulesUrl = `${service.url}/rules`;

/** Plays the scenario on `state`, and returns what `inspect` does before the gate is closed. */
async function withScenario(state, inspect) {
  const running = await startGate(createGate, configOf({ state, serviceUrl: service.url, rulesUrl }));
  await play(running);
  const result = await inspect(running);
  await running.close();
  return result;
}

/** A rollout's evidence is written once a second. */
const writeState = (state) => withScenario(state, () => sleep(2500));

async function recordDirectory() {
  const dir = join(scratch, 'state');
  await writeState({ dir });
  const files = Object.fromEntries(readdirSync(dir).map((name) => [name, textOf(dir, name)]));
  save('directory', { recordedAt: new Date(), rulesUrl, files });
}

async function recordRedis() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const server = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', ''], {
    cwd: scratch,
  });
  const url = `redis://127.0.0.1:${port}`;
  const redis = new Redis(url).on('error', () => {});
  try {
    await redis.ping();
    await writeState({ redis: url });
    const commandFor = {
      string: async (key) => ['SET', key, await redis.get(key)],
      hash: async (key) => ['HSET', key, ...Object.entries(await redis.hgetall(key)).flat()],
      set: async (key) => ['SADD', key, ...(await redis.smembers(key))],
    };
    const commands = [];
    for (const key of (await redis.keys('*')).sort())
      commands.push(await commandFor[await redis.type(key)](key));
    save('redis', { recordedAt: new Date(), rulesUrl, commands });
  } finally {
    redis.disconnect();
    server.kill();
  }
}

/** The names that each entry point declares, by its import path. */
function declaredNames() {
  const entries = Object.entries(surface.readJson(root, 'package.json').exports).filter(
    ([, { types }]) => types,
  );
  return Object.fromEntries(
    entries.map(([path, { types }]) => {
      const listed = surface.matches(textOf(types), /^export (?:type )?\{(.*?)\}/gm).join(',');
      const declared = surface.matches(textOf(types), /^export (?:declare )?\w+ (\w+)/gm);
      return [
        `versiongate${path.slice(1)}`,
        [...surface.matches(listed, /(\w+)\s*(?:,|$)/g), ...declared].sort(),
      ];
    }),
  );
}

function membersOf(name, file) {
  const [body] = surface.matches(
    textOf(file),
    new RegExp(`^export interface ${name}\\b.*?\\{(.*?)^\\}`, 'gms'),
  );
  return [...new Set(surface.matches(body, /^ {4}(?:readonly )?(\w+)/gm))];
}

await recordDirectory();
await recordRedis();
save('surface', {
  configKeys: surface.configKeys(surface.readJson(root, 'dist/schema.json')),
  exportedValues: await surface.exportedValues(root),
  declaredNames: declaredNames(),
  members: {
    Gate: membersOf('Gate', 'dist/gate/create-gate.d.ts'),
    GateOptions: [
      ...membersOf('GateOptions', 'dist/gate/gateway.d.ts'),
      ...membersOf('AttributeOptions', 'dist/express/app-host.d.ts'),
    ],
    RequestGate: membersOf('RequestGate', 'dist/express/request-gate.d.ts'),
  },
  commands: await surface.commands(root),
  errorCodes: surface.errorCodes((await load('dist/http/refusal.js')).STATUS_OF),
  ...(await withScenario({ dir: join(scratch, 'surface') }, async (running) => ({
    metrics: surface.metrics(await (await running.admin('GET', '/metrics')).text()),
    adminRoutes: await surface.adminRoutes(running),
  }))),
});
service.close();
rmSync(scratch, { recursive: true });

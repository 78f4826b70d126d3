import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder } from '../../../support/files.js';
import { startProxy } from '../../../support/hosts.js';
import { admin, canaryConfig, healthy, round, viewOf } from './support.js';

/** Format 1, as it lies in users' state directories. */
const FORMAT_1 = String.raw`{"format":1,
"flags":{"beta":{"key":"beta","on":true,"salt":"versiongate","variations":[false,true],"variationNames":["false","true"],"offVariation":0,"rules":[],"fallthrough":{"variation":1}}},
"segments":{},"edits":{"flag beta":1},
"rollouts":{"[\"backend\",\"stable\",\"canary\"]":{"status":"rolled-back","percent":0,"startedAt":1,"stepStartedAt":2,"stepId":"a","history":[],"reason":"ops rolled it back"}},
"lastEntry":{"id":"b","date":3,"by":"ops","kind":"flag","key":"beta","action":"update","before":null,"after":null}}`;

async function startOn(text) {
  const config = await canaryConfig(healthy);
  const dir = folder({ 'steering.json': text });
  return {
    dir,
    gateway: await startProxy({ ...config, flags: { ...config.flags, beta: {} }, state: { dir } }),
  };
}

test('opens overrides, rollouts and the audit log stored in format 1', async () => {
  const { gateway } = await startOn(FORMAT_1);
  expect(await viewOf(gateway)).toMatchObject({ status: 'rolled-back', reason: 'ops rolled it back' });
  const explained = async () =>
    (await admin(gateway, 'explain', { json: { url: '/' } })).json.flags.find(({ flag }) => flag === 'beta');
  expect(await explained()).toMatchObject({ variation: 'true', overridden: true });
  expect(await gateway.metric('flag_overridden', { flag: 'beta' })).toBe(1);
  expect((await admin(gateway, 'overrides/flags/beta', { method: 'DELETE' })).status).toBe(204);
  expect([(await explained()).variation, await gateway.metric('flag_overridden')]).toEqual(['false', 0]);
  expect(
    (await gateway.serving.gateway.steering.journal.entries(() => true, 9)).map(({ action }) => action),
  ).toEqual(['reset', 'update']);
});

test('sets a corrupt document aside, and starts afresh', async () => {
  const { gateway, dir } = await startOn(FORMAT_1.slice(0, 99));
  expect((await viewOf(gateway)).status).toBe('running');
  expect(readdirSync(dir).filter((name) => name.includes('corrupt'))).toHaveLength(1);
});

test('leaves a document of a later format alone, and keeps rollouts on their old side', async () => {
  const { gateway, dir } = await startOn('{"format":2}');
  expect(await round(gateway)).not.toContain('canary');
  expect((await admin(gateway, 'overrides/flags/beta', { method: 'DELETE' })).json.code).toBe(
    'state-unavailable',
  );
  expect(readFileSync(join(dir, 'steering.json'), 'utf8')).toBe('{"format":2}');
});

test.each([
  ['has lost the document', (path) => rmSync(path)],
  ['has gone back to an earlier one', (path, earlier) => writeFileSync(path, earlier)],
  ['holds a corrupt one', (path) => writeFileSync(path, '{')],
])('a rollback holds when the store %s', async (_name, damage) => {
  const config = await canaryConfig(healthy);
  const gateway = await startProxy(config);
  const path = join(config.state.dir, 'steering.json');
  const earlier = readFileSync(path);
  await admin(gateway, 'rollouts/backend/rollback', { json: {} });
  const latest = readFileSync(path, 'utf8');
  damage(path, earlier);
  await admin(gateway, 'audit');
  expect((await viewOf(gateway))?.status).toBe('rolled-back');
  expect(readFileSync(path, 'utf8')).toBe(latest);
});

import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { readPage } from '../docs/pages.js';
import { runCommand } from '../support/command.js';
import { folder, projectPath } from '../support/files.js';
import { startProxy } from '../support/hosts.js';
import { answering, listen } from '../support/http.js';
import { scenario, sending } from './support.js';

const start = scenario('openapi', { UPSTREAM_URL: {} });
const cwd = projectPath('config/openapi');
const config = readFileSync(join(cwd, 'versiongate.yaml'), 'utf8');
const README = readPage('README.md')
  .blocks.map(({ code }) => code)
  .join('');

test('the config is the draft of its documents, and verify proves it as the README shows', async () => {
  const [draft, json, verify] = await Promise.all(
    [
      ['draft', 'v1.yaml', 'v2.yaml'],
      ['draft', 'v1.yaml', 'v2.yaml', '--json'],
      ['verify', '--strict'],
    ].map((args) => runCommand(args, { cwd })),
  );
  expect(draft).toMatchObject({ code: 0, stdout: config });
  expect(JSON.parse(json.stdout)).toMatchObject({
    config,
    guesses: expect.arrayContaining([
      expect.objectContaining({ schema: 'Order', from: 'state', to: 'status', applied: true }),
    ]),
  });
  expect(verify.code).toBe(0);
  expect(README).toContain(draft.stderr);
  expect(README).toContain(verify.stdout);
});

test('an old caller gets the old shape on every endpoint', async () => {
  const gateway = await start();
  const { text } = await gateway.send('/orders/7');
  expect(text).toBe('{"id":7,"customer_id":"acme","state":"SHIPPED"}');
  expect(README).toContain(text);
  expect((await gateway.send('/orders')).json[1]).toEqual({ id: 8, customer_id: 'globex', state: 'OPEN' });
  expect((await gateway.send('/orders/7', sending('X-API-Version', '2.0.0'))).json.status).toBe('shipped');
});

test('an edit to the newest document reloads the gateway', async () => {
  const copy = folder();
  cpSync(cwd, copy, { recursive: true });
  vi.stubEnv('UPSTREAM_URL', (await listen(answering([{ status: 'open' }]))).url);
  const gateway = await startProxy(join(copy, 'versiongate.yaml'));
  const archive = async () => (await gateway.send('/archive')).json;
  expect(await archive()).toEqual([{ status: 'open' }]);
  writeFileSync(
    join(copy, 'v2.yaml'),
    readFileSync(join(cwd, 'v2.yaml'), 'utf8').replace('/orders:', '/archive:'),
  );
  await expect.poll(archive).toEqual([{ state: 'OPEN' }]);
});

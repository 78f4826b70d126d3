import { afterEach, expect, test, vi } from 'vitest';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { configFile } from '../support/files.js';
import { problems, rejection } from './support.js';

afterEach(() => vi.unstubAllEnvs());

const token = (text) => `admin:\n  tokens:\n    - name: ci\n      role: writer\n      token: ${text}`;
const braced = (name) => `\${${name}}`;

test.each([
  [token('$ADMIN_TOKEN'), 'ADMIN_TOKEN'],
  [token('$admin_token'), 'admin_token'],
  [token('$(ADMIN_TOKEN)'), 'ADMIN_TOKEN'],
  [token('$env:ADMIN_TOKEN'), 'ADMIN_TOKEN'],
  [token('"%ADMIN_TOKEN%"'), 'ADMIN_TOKEN'],
  [token('"{{ ADMIN_TOKEN }}"'), 'ADMIN_TOKEN'],
  ['jwt: { key: $JWT_SECRET }', 'JWT_SECRET'],
  ['webhooks: [{ url: "http://127.0.0.1:1", secret: whsec_$HOOK_SECRET }]', 'HOOK_SECRET'],
  ['sources: [launchdarkly: { sdkKey: $LD_SDK_KEY, streamUrl: "http://127.0.0.1:1" }]', 'LD_SDK_KEY'],
  [
    'sources: [{ url: "http://127.0.0.1:1", headers: { Authorization: Bearer $RULES_TOKEN } }]',
    'RULES_TOKEN',
  ],
  ['sources: [url: "http://127.0.0.1:1/?key=$RULES_KEY&a=1"]', 'RULES_KEY'],
  ['state: { redis: "redis://:$REDIS_PASSWORD@127.0.0.1:1" }', 'REDIS_PASSWORD'],
  ['state: { redis: $REDIS_URL }', 'REDIS_URL'],
  ['upstreams: { api: $API_URL }', 'API_URL'],
  [{ jwt: { key: '$JWT_SECRET' } }, 'JWT_SECRET'],
])('%j is an error that shows the braces', async (config, name) => {
  const source = typeof config === 'string' ? configFile(config) : config;
  const error = await loadSnapshot(source, 'app').catch((thrown) => thrown);
  expect(error.problems).toMatchObject([{ severity: 'error', fix: expect.stringContaining(braced(name)) }]);
});

test('a name is printed only if it is surely a name', async () => {
  const { message } = await rejection(token('$X9F2K7Q1ZP'));
  expect(message).toContain(braced('NAME'));
  expect(message).not.toContain('X9F2');
  vi.stubEnv('gate1', 'hush');
  expect(await problems(token('$gate1'))).toEqual([expect.stringMatching(/^5:14 .*\$\{gate1\}/)]);
});

test.each(['$2b$10$N9qo8uLOickgx2ZM', '$ecretPassw0rd', 'pa$$WORD', 'a:$BC'])(
  'the real secret %s loads as it is',
  async (secret) => {
    const { snapshot, warnings } = await loadSnapshot(configFile(token(secret)), 'app');
    expect([snapshot.config.admin.tokens[0].token, warnings]).toEqual([secret, []]);
  },
);

test('the value of a variable may look like a reference', async () => {
  vi.stubEnv('ADMIN_TOKEN', '$TOP_SECRET');
  const { snapshot } = await loadSnapshot(configFile(token(braced('ADMIN_TOKEN'))), 'app');
  expect(snapshot.config.admin.tokens[0].token).toBe('$TOP_SECRET');
});

import { expect, test } from 'vitest';
import { hashSecret } from '../../../src/core/metadata/secret.js';
import { explained } from './support.js';

const routes = [{ match: '/t/:id/report', require: 'on' }, { match: '/*' }];
const flags = { on: { default: true } };

test.each([
  [{ cookie: 't' }, { headers: { cookie: 'a=1; t=caf%C3%A9; t=2' } }, 'café'],
  [{ cookie: 't' }, { headers: { cookie: 't="a"' } }, 'a'],
  [{ cookie: 'constructor' }, { headers: { cookie: 'a=%' } }, undefined],
  [{ param: 'id' }, { url: '/T//Ac%20me/report' }, 'Ac me'],
  [{ param: 'id' }, { url: '/t%2FAcme;x/report' }, 'Acme'],
  [{ param: 'id' }, { url: '/other/acme' }, undefined],
  [{ accept: 'version' }, { headers: { accept: 'a/b;version=1;q=0.5, a/c; Version="2"' } }, '2'],
  [{ accept: 'version' }, { headers: { accept: 'a/b;version=1;q=0, a/c;x=";version=3"' } }, undefined],
  [{ header: 'User-Agent', pattern: 'App/(\\S+)' }, { headers: { 'user-agent': 'x App/3.1 y' } }, '3.1'],
  [
    { header: 'User-Agent', pattern: '(a+)+$' },
    { headers: { 'user-agent': `${'a'.repeat(5000)}!` } },
    undefined,
  ],
])('%j reads case %#', async (source, request, value) => {
  const { values } = await explained({ metadata: { a: { from: [source] } }, routes, flags }, request);
  expect(values.a).toBe(value);
});

test.each([
  [{ param: 'ids' }, 'no route has the parameter :ids'],
  [{ jwt: 'plan' }, 'no key to verify'],
  [{ header: 'A', trusted: true }, 'no peer is trusted'],
  [{ query: 'a', trusted: true }, 'only with header'],
  [{ query: 'a', pattern: '(?=a)' }, 'RE2'],
])('%j is refused', async (source, message) => {
  await expect(explained({ versions: { from: [source], supported: ['1'] }, routes, flags })).rejects.toThrow(
    message,
  );
});

test.each([
  ['192.0.2.1', '198.51.100.1', '192.0.2.1'],
  ['10.0.0.1', '192.0.2.9, 198.51.100.1, 10.0.0.2', '198.51.100.1'],
  ['10.0.0.1', '192.0.2.9, nonsense, 10.0.0.2', '10.0.0.2'],
  ['10.0.0.1', '192.0.2.9:4711', '192.0.2.9'],
  ['fd00::1', '[2001:DB8::1]:443', '2001:db8::1'],
  ['::ffff:10.0.0.1', '', '10.0.0.1'],
])('peer %s that forwards for %j is client %s', async (address, forwarded, key) => {
  const request = { address, headers: { 'x-forwarded-for': forwarded } };
  expect((await explained({ trustProxy: ['10.0.0.0/8', 'fd00::/8'] }, request)).consumer.key).toBe(key);
});

test('an old address has the parameters of the route that it moved to', async () => {
  const ops = [{ moved: { from: 'GET /old/:id', to: 'GET /t/:id/report' } }];
  const changes = [{ since: '2', description: 'Moved.', route: 'GET /t/:id/report', ops }];
  const config = {
    metadata: { a: { from: [{ param: 'id' }] } },
    versions: { supported: ['1', '2'] },
    routes,
    flags,
    changes,
  };
  expect((await explained(config, { url: '/old/acme' })).values.a).toBe('acme');
});

test('rules compare a secret, and explain shows only its hash', async () => {
  const config = {
    metadata: {
      apiKey: { from: [{ query: 'k' }, { param: 'id' }, { body: 'k' }], secret: true },
      pin: { from: [{ header: 'Pin' }], type: 'number', secret: true },
    },
    context: { key: ['apiKey'] },
    routes,
    flags: {
      on: { rules: [{ when: { apiKey: 'hush one' }, serve: true }] },
      other: {
        targets: { true: ['hush-listed'] },
        rules: [
          { when: { apiKey: 'hush-rule' }, serve: true },
          { when: { path: '/' }, serve: true },
        ],
      },
    },
  };
  const headers = { pin: 'hush-pin', 'content-type': 'application/json' };
  const shown = await explained(config, {
    url: '/t/hush-path/report?k=hush+one&x=1',
    headers,
    body: '{"k":"hush-body"}',
  });
  expect(shown.flags[0]).toMatchObject({ flag: 'on', value: true });
  expect(shown.consumer.key).toBe(hashSecret('hush one'));
  expect(shown.request.url).toBe(`/t/${hashSecret('hush-path')}/report?k=${hashSecret('hush one')}&x=1`);
  expect(JSON.stringify(shown)).not.toContain('hush');
  expect(JSON.stringify(await explained(config, { url: '/../?k=hush' }))).not.toContain('hush');
});

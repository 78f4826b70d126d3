import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http2';
import { credentials, status } from '@grpc/grpc-js';
import { expect, test, vi } from 'vitest';
import { configFile } from '../../support/files.js';
import { listen, rawServer } from '../../support/http.js';
import { gateway, gatewayFrom, openChat, service } from './support.js';

const named = (name) => service({ unary: (_call, done) => done(null, name) });

test('a reload moves new calls, lets an open one finish, and then closes the old connection', async () => {
  let sessions = 0;
  const old = createServer()
    .on('session', (session) => {
      sessions++;
      session.on('close', () => sessions--);
    })
    .on('stream', (stream) => {
      stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).pipe(stream);
    });
  const text = (api) =>
    `{ listen: 127.0.0.1:0, admin: { listen: 127.0.0.1:0 }, grpc: { listen: 127.0.0.1:0 }, upstreams: { api: "${api}" } }`;
  const file = configFile(text((await listen(old)).url));
  const gate = await gatewayFrom(file);
  const chat = await openChat(gate.client);

  writeFileSync(file, text((await named('new')).url));
  await gate.serving.gateway.config.reload();
  expect((await gate.unary()).reply).toBe('new');
  expect(await new Promise((resolve) => chat.call.once('data', resolve).write('second'))).toBe('second');
  chat.call.end();
  expect((await chat.status).code).toBe(status.OK);
  await vi.waitUntil(() => sessions === 0);
});

test('an address that never begins HTTP/2 is given up at connectTimeout', async () => {
  const silent = (await rawServer(() => {})).url;
  const alone = await gateway({ url: silent, connectTimeout: '100ms' });
  expect((await alone.unary()).code).toBe(status.UNAVAILABLE);

  const both = await gateway({ urls: [silent, (await named('live')).url], connectTimeout: '1500ms' });
  const results = await Promise.all([both.unary(), both.unary()]);
  expect(results.map(({ reply }) => reply)).toEqual(['live', 'live']);
});

test.each([
  ['A.test:443', 'a'],
  ['other.test', 'b'],
])('a call to %s takes the route of its host', async (authority, reply) => {
  const config = {
    upstreams: { a: (await named('a')).url, b: (await named('b')).url },
    routes: [
      { match: '/*', host: 'a.test', upstream: 'a' },
      { match: '/*', upstream: 'b' },
    ],
  };
  const gate = await gateway('', config, credentials.createInsecure(), {
    'grpc.default_authority': authority,
  });
  expect((await gate.unary()).reply).toBe(reply);
});

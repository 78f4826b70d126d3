import { once } from 'node:events';
import { connect, constants, createServer } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { credentials, ServerCredentials, status } from '@grpc/grpc-js';
import { SignJWT } from 'jose';
import { expect, onTestFinished, test, vi } from 'vitest';
import { authority } from '../../support/certificates.js';
import { closedUrl, listen, settled } from '../../support/http.js';
import { gateway, metadata, openChat, service, statusOf } from './support.js';

const HEAD = { ':status': 200, 'content-type': 'application/grpc' };
const MESSAGE = Buffer.from([0, 0, 0, 0, 2, 104, 105]);
const rawService = (onStream) =>
  listen(
    createServer().on('stream', (stream, head) =>
      onStream(
        stream.on('error', () => {}),
        head,
      ),
    ),
  );
const answer = (stream, code = '0') => {
  stream.respond(HEAD, { waitForTrailers: true });
  stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': code })).end(MESSAGE);
};
function rawCall({ serving }, head) {
  const session = connect(serving.grpcUrl).on('error', () => {});
  onTestFinished(() => session.destroy());
  return session
    .request({ ':method': 'POST', ':path': '/test.Echo/Chat', 'content-type': 'application/grpc', ...head })
    .on('error', () => {});
}

test('a unary call carries metadata, lifecycle and trailers, and is counted and logged', async () => {
  const binary = [Buffer.from([0, 255]), Buffer.from([44])];
  let seen = metadata({});
  const { url } = await service({
    unary(call, done) {
      seen = call.metadata;
      done(null, 'hi', metadata({ 'x-bin': binary }));
    },
  });
  const gate = await gateway(url, {
    versions: { supported: [{ version: '1', deprecated: '2024-06-01' }, '2'] },
    metadata: { plan: { from: [{ header: 'x-plan', trusted: true }] } },
    trustProxy: ['10.0.0.0/8'],
    log: { requests: true },
  });
  const result = await gate.unary({
    'x-api-version': '1',
    'x-bin': binary,
    'x-plan': 'gold',
    'versiongate-flags': 'a',
  });
  expect(result).toMatchObject({ code: status.OK, reply: 'hi' });
  expect(result.metadata.get('x-bin')).toEqual(binary);
  expect(result.head.getMap()).toMatchObject({ deprecation: '@1717200000', 'x-api-version': '1' });
  expect(seen.get('x-bin')).toEqual(binary);
  expect(seen.getMap()).toMatchObject({
    'x-api-version': '2',
    'versiongate-version': '1',
    'x-forwarded-for': '127.0.0.1',
  });
  expect([...seen.get('x-plan'), ...seen.get('versiongate-flags')]).toEqual([]);
  expect(await gate.metric('requests_total', { status: 'OK', upstream: 'api' })).toBe(1);
  expect(gate.logs.at(-1)).toMatchObject({ status: 'OK', path: '/test.Echo/Unary' });
});

test('repeated keys stay apart, and rewrite applies', async () => {
  const { url, server } = await rawService((stream) => answer(stream, '99'));
  const gate = await gateway(url, {
    routes: [{ match: '/test.Echo/:name', upstream: 'api', rewrite: '/v2.Echo/:name' }],
  });
  const [[, head, , lines]] = await Promise.all([once(server, 'stream'), gate.unary({ tag: ['a', 'b'] })]);
  expect(head[':path']).toBe('/v2.Echo/Unary');
  expect(lines.join()).toContain('tag,a,tag,b');
  expect(await gate.metric('requests_total', { status: 'UNKNOWN' })).toBe(1);
});

test('the version may be in the package name', async () => {
  const { url, server } = await rawService((stream) => answer(stream));
  const versions = {
    from: [{ path: '/acme.{version}.Widgets' }],
    scheme: 'list',
    supported: ['v1beta1', 'v1'],
  };
  const gate = await gateway(url, { versions, routes: [{ match: '/Get' }] });
  rawCall(gate, { ':path': '/acme.v1beta1.Widgets/Get' }).end(MESSAGE);
  const [, head] = await once(server, 'stream');
  expect(head).toMatchObject({ ':path': '/acme.v1.Widgets/Get', 'versiongate-version': 'v1beta1' });
});

test('a trailers-only error stays one', async () => {
  const { url } = await service({
    unary: (_call, done) => done({ code: status.NOT_FOUND, details: 'né 100%' }),
  });
  expect(await (await gateway(url)).unary()).toEqual({
    code: status.NOT_FOUND,
    details: 'né 100%',
    metadata: expect.anything(),
    reply: undefined,
  });
});

test('a verified token opens a gate, and refusals are statuses', async () => {
  const key = 'k'.repeat(32);
  const gate = await gateway((await service()).url, {
    jwt: { key },
    versions: {
      supported: [{ version: '1', deprecated: '2020-01-01', sunset: '2021-01-01' }, '2'],
      default: '2',
    },
    metadata: { plan: { from: [{ jwt: 'plan' }] } },
    flags: { gold: { rules: [{ id: 'gold', when: { plan: 'gold' }, serve: true }] } },
    routes: [{ match: '/test.Echo/*', upstream: 'api', require: 'gold' }],
  });
  const token = await new SignJWT({ plan: 'gold' })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1h')
    .sign(Buffer.from(key));
  expect((await gate.unary({ authorization: `Bearer ${token}` })).code).toBe(status.OK);
  for (const [sent, code, name] of [
    [{}, status.UNIMPLEMENTED, 'feature-unavailable'],
    [{ 'x-api-version': '1' }, status.FAILED_PRECONDITION, 'version-retired'],
    [{ 'x-api-version': '9' }, status.INVALID_ARGUMENT, 'unsupported-version'],
    [{ large: 'x'.repeat(20_000) }, status.RESOURCE_EXHAUSTED, 'head-too-large'],
  ]) {
    const result = await gate.unary(sent);
    expect([result.code, ...result.metadata.get('versiongate-code')]).toEqual([code, name]);
  }
  expect((await once(rawCall(gate, { 'content-type': 'text/plain' }), 'response'))[0][':status']).toBe(415);
  expect((await once(rawCall(gate, { 'grpc-timeout': 'soon' }), 'response'))[0]['grpc-status']).toBe('3');
});

test("an upload outlasts the upstream's timeout", async () => {
  const { url } = await service({ upload: async (call, done) => done(null, (await call.toArray()).join()) });
  const { client } = await gateway({ url, timeout: '1s' });
  const done = vi.fn();
  const call = client.upload(done);
  call.write('a');
  await sleep(1200);
  call.end('b');
  await vi.waitFor(() => expect(done).toHaveBeenCalledWith(null, 'a,b'));
});

test('a slow reader holds a download back, and gets all of it', async () => {
  let written = 0;
  const { url } = await service({
    async download(call) {
      for (; written < 300; written++) if (!call.write('x'.repeat(65_536))) await once(call, 'drain');
      call.end();
    },
  });
  const call = (await gateway(url)).client.download('all');
  await once(call, 'readable');
  expect(await settled(() => written)).toBeLessThan(100);
  expect(await call.toArray()).toHaveLength(300);
});

test('a service can end a call while its caller is still sending', async () => {
  const { url } = await service({
    chat: (call) => call.once('data', () => call.write('bye', () => call.end())),
  });
  expect((await (await openChat((await gateway(url)).client)).status).code).toBe(status.OK);
});

test('a deadline is passed on and enforced', async () => {
  const { url, server } = await rawService(() => {});
  const call = rawCall(await gateway(url), { 'grpc-timeout': '1500m' });
  const [[stream, sent], [head]] = await Promise.all([once(server, 'stream'), once(call, 'response')]);
  expect(Number.parseInt(sent['grpc-timeout'], 10)).toBeLessThanOrEqual(1500);
  expect(head['grpc-status']).toBe('4');
  await vi.waitFor(() => expect(stream.rstCode).toBe(constants.NGHTTP2_CANCEL));
});

test('a cancellation reaches the service', async () => {
  const cancelled = vi.fn();
  const gate = await gateway(
    (await service({ chat: (call) => call.on('cancelled', cancelled).write('hi') })).url,
  );
  (await openChat(gate.client)).call.cancel();
  await vi.waitFor(() => expect(cancelled).toHaveBeenCalled());
  expect(await gate.metric('requests_total', { status: 'CANCELLED' })).toBe(1);
});

test.each([
  ['dies', 'UNAVAILABLE', (stream) => stream.session.destroy()],
  ['resets', 'INTERNAL', (stream) => stream.destroy(new Error('broken'))],
  ['ends without a status', 'INTERNAL', (stream) => stream.end()],
])('a service that %s mid-stream gives %s', async (_name, expected, end) => {
  const { url, server } = await rawService((stream) => {
    stream.respond(HEAD);
    stream.write(MESSAGE);
  });
  const { client } = await gateway(url);
  const [[stream], chat] = await Promise.all([once(server, 'stream'), openChat(client)]);
  end(stream);
  expect(status[(await chat.status).code]).toBe(expected);
});

test('after GOAWAY, the open call and a new one both succeed', async () => {
  const streams = [];
  const gate = await gateway((await rawService((stream) => streams.push(stream))).url);
  const first = gate.unary();
  await vi.waitFor(() => expect(streams).toHaveLength(1));
  streams[0].session.goaway();
  const second = gate.unary();
  await vi.waitFor(() => expect(streams).toHaveLength(2));
  expect(streams[1].session === streams[0].session).toBe(false);
  for (const stream of streams) answer(stream);
  expect([(await first).code, (await second).code]).toEqual([status.OK, status.OK]);
});

test("calls go beyond a connection's stream limit, and past a dead address", async () => {
  const { url } = await service({}, { options: { 'grpc.max_concurrent_streams': 2 } });
  const { client } = await gateway({ urls: [await closedUrl(), url] });
  const chats = await Promise.all(Array.from({ length: 7 }, () => openChat(client)));
  for (const { call } of chats) call.end();
  for (const chat of chats) expect((await chat.status).code).toBe(status.OK);
});

test('TLS works on both sides, and an unknown authority is refused', async () => {
  const root = await authority();
  const [front, back] = [await root.issue('localhost'), await root.issue()];
  const pair = { cert_chain: Buffer.from(back.cert), private_key: Buffer.from(back.key) };
  const url = (await service({}, { credentials: ServerCredentials.createSsl(null, [pair]) })).url.replace(
    'http',
    'https',
  );
  const gate = await gateway(
    { url, tls: { ca: root.file } },
    { tls: front.files },
    credentials.createSsl(Buffer.from(root.ca)),
    {
      'grpc.ssl_target_name_override': 'localhost',
    },
  );
  expect((await gate.unary()).reply).toBe('hello');
  expect((await (await gateway(url)).unary()).code).toBe(status.UNAVAILABLE);
});

test('at shutdown an open call finishes, and a new one is not taken', async () => {
  const gate = await gateway((await service()).url);
  const chat = await openChat(gate.client);
  const closed = gate.serving.close();
  await vi.waitFor(async () =>
    expect((await statusOf(gate.client.chat().end())).code).toBe(status.UNAVAILABLE),
  );
  chat.call.end('last');
  expect((await chat.status).code).toBe(status.OK);
  await closed;
  expect(gate.logs.filter(({ level }) => level === 'warn')).toEqual([]);
});

test('a stream that the service refuses is sent again by the client', async () => {
  let attempts = 0;
  const { url } = await rawService((stream) =>
    attempts++ === 0 ? stream.close(constants.NGHTTP2_REFUSED_STREAM) : answer(stream),
  );
  expect(await (await gateway(url)).unary()).toMatchObject({ code: status.OK, reply: 'hi' });
});

test("a service's CANCELLED reaches the caller, and an answer that is not gRPC does not", async () => {
  const cancelling = await service({ chat: (call) => call.emit('error', { code: status.CANCELLED }) });
  expect((await statusOf((await gateway(cancelling.url)).client.chat())).code).toBe(status.CANCELLED);
  const plain = await rawService((stream) => stream.end('<html>'));
  const http1 = await listen(() => {});
  expect((await (await gateway(plain.url)).unary()).code).toBe(status.UNKNOWN);
  expect((await (await gateway(http1.url)).unary()).code).toBe(status.UNAVAILABLE);
});

test('many calls at once, a third of them cancelled, are each counted once', async () => {
  const gate = await gateway((await service()).url);
  const chats = await Promise.all(Array.from({ length: 150 }, () => openChat(gate.client)));
  for (const [index, { call }] of chats.entries()) call[index % 3 === 0 ? 'cancel' : 'end']();
  await Promise.all(chats.map((chat) => chat.status));
  expect(await gate.metric('requests_total', { status: 'OK' })).toBe(100);
  expect(await gate.metric('requests_total', { status: 'CANCELLED' })).toBe(50);
});

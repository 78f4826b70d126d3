import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { startProxy } from '../../support/hosts.js';
import { answering, endless, listen, open, rawServer, readReply, sendRaw } from '../../support/http.js';
import { at, RENAMING } from '../../support/widgets.js';

async function start(config, service = answering({})) {
  return {
    ...(await startProxy({ upstreams: { api: (await listen(service)).url }, ...config })),
    seen: service.seen,
  };
}

/** In front of an upstream that answers with exactly these bytes. */
async function startRaw(response, config) {
  const { url } = await rawServer((socket) => socket.once('data', () => socket.end(response, 'latin1')));
  return startProxy({ upstreams: { api: url }, ...config });
}

const message = (line, ...headers) => [line, 'Host: a', 'Connection: close', ...headers, '', ''].join('\r\n');

test.each([
  ['no Host', 'GET / HTTP/1.1\r\n\r\n', 'invalid-request'],
  ['two Hosts', message('GET / HTTP/1.1', 'Host: b'), 'invalid-request'],
  ['a Host with a path', 'GET / HTTP/1.1\r\nHost: a/b\r\n\r\n', 'invalid-request'],
  [
    'a length and a coding',
    message('POST / HTTP/1.1', 'Content-Length: 1', 'Transfer-Encoding: chunked'),
    'invalid-request',
  ],
  ['two lengths', message('POST / HTTP/1.1', 'Content-Length: 1', 'Content-Length: 2'), 'invalid-request'],
  ['a space before the colon', message('GET / HTTP/1.1', 'A : b'), 'invalid-request'],
  ['a folded line', message('GET / HTTP/1.1', 'A: b', ' c'), 'invalid-request'],
  [
    'a bad chunk size',
    `${message('POST / HTTP/1.1', 'Transfer-Encoding: chunked')}zz\r\n`,
    'invalid-request',
  ],
  [
    'another transfer coding',
    `${message('POST / HTTP/1.1', 'Transfer-Encoding: gzip, chunked')}0\r\n\r\n`,
    'not-implemented',
  ],
  ['CONNECT', message('CONNECT a:1 HTTP/1.1'), 'not-implemented'],
  ['a head past limits.head', message('GET / HTTP/1.1', `A: ${'x'.repeat(17_000)}`), 'head-too-large'],
  ['a head that outlasts limits.headTimeout', 'GET / HTTP/1.1\r\nHost: a\r\n', 'request-timeout'],
])('refuses a request with %s', async (_name, bytes, code) => {
  const gateway = await start(code === 'request-timeout' ? { limits: { headTimeout: '300ms' } } : {});
  const [head, body] = (await sendRaw(gateway.url, bytes)).split('\r\n\r\n');
  expect([JSON.parse(body).code, head.slice(9, 12), gateway.seen]).toEqual([
    code,
    String(JSON.parse(body).status),
    [],
  ]);
});

test('serves HTTP/1.0, with no Host and no chunks', async () => {
  const gateway = await startRaw(
    'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nTrailer: A\r\n\r\n2\r\nhi\r\n0\r\nA: 1\r\n\r\n',
  );
  expect(await sendRaw(gateway.url, 'GET / HTTP/1.0\r\n\r\n')).toMatch(
    /^HTTP\/1.1 200 OK\r\n.*Connection: close\r\n\r\nhi$/s,
  );
});

test('answers pipelined requests in order', async () => {
  const gateway = await start({}, (req, res) =>
    setTimeout(() => res.end(`<${req.url}>`), req.url === '/slow' ? 50 : 0),
  );
  expect(
    (
      await sendRaw(gateway.url, `GET /slow HTTP/1.1\r\nHost: a\r\n\r\n${message('GET /fast HTTP/1.1')}`)
    ).match(/<.*?>/g),
  ).toEqual(['</slow>', '</fast>']);
});

test('forwards one pipelined request at a time, and no more once their caller has left', async () => {
  const upstreams = [];
  const gateway = await start({}, (_req, res) => upstreams.push(res));
  const socket = connect(new URL(gateway.url).port, '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(3));
  await vi.waitUntil(() => upstreams.length > 0);
  socket.destroy();
  await vi.waitUntil(() => upstreams.every(({ destroyed }) => destroyed));
  // Only newer versions of Node report the two requests that were still waiting.
  expect([1, 3]).toContain(await gateway.metric('requests_total', { status: 499 }));
  expect(upstreams).toHaveLength(1);
});

test('takes the host of an absolute target, and forwards only its path', async () => {
  const gateway = await start({ routes: [{ host: 'b.example', match: '/*' }] });
  await sendRaw(gateway.url, message('GET http://b.example?q HTTP/1.1'));
  expect(gateway.seen).toMatchObject([{ url: '/?q', headers: { 'x-forwarded-host': 'b.example' } }]);
});

test('answers OPTIONS * itself, and counts Max-Forwards down', async () => {
  const gateway = await start();
  const options = (path, headers) => gateway.send(path, { method: 'OPTIONS', headers });
  expect([(await options('*')).status, (await options('/', { 'max-forwards': 0 })).status]).toEqual([
    204, 204,
  ]);
  await options('/', { 'max-forwards': 3 });
  expect(gateway.seen.map(({ headers }) => headers['max-forwards'])).toEqual(['2']);
});

test('declines an offer of h2c, and forwards the request with its body', async () => {
  const gateway = await start();
  const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AAMAAABk' };
  expect((await gateway.send('/', { body: 'x'.repeat(100_000), headers })).status).toBe(200);
  expect(
    gateway.seen.map(({ bytes, headers }) => [bytes.length, headers.upgrade, headers['http2-settings']]),
  ).toEqual([[100_000, undefined, undefined]]);
});

test.each(['1', '2'])(
  'invites the body of an admitted request at version %s, and not that of a refused one',
  async (version) => {
    const gateway = await start(RENAMING);
    const post = async (asked) => {
      const { outgoing, response } = open(gateway.url, '/', {
        method: 'POST',
        ...at(asked, { expect: '100-continue', 'content-type': 'application/json' }),
      });
      let invitations = 0;
      outgoing.on('continue', () => invitations++ || outgoing.end('{}')).flushHeaders();
      return [(await readReply(await response)).status, invitations];
    };
    expect([await post(version), await post('9')]).toEqual([
      [200, 1],
      [400, 0],
    ]);
    expect(gateway.seen).toMatchObject([{ text: '{}' }]);
  },
);

test('passes on Early Hints and trailers, and gets past a 100 that nobody asked for', async () => {
  const interim =
    'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a.css>; rel=preload\r\n\r\n';
  const gateway = await startRaw(
    `${interim}HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nTrailer: Sum\r\n\r\n2\r\nhi\r\n0\r\nSum: 1\r\n\r\n`,
  );
  const { outgoing, response } = open(gateway.url, '/');
  const hints = [];
  outgoing.on('information', ({ statusCode, headers }) => hints.push([statusCode, headers.link])).end();
  expect(await readReply(await response)).toMatchObject({
    text: 'hi',
    headers: { trailer: 'Sum' },
    trailers: { sum: '1' },
  });
  expect(hints).toEqual([[103, '</a.css>; rel=preload']]);
});

test('keeps header lines as the upstream sent them, byte for byte', async () => {
  const lines = [
    'X-MiXed: 1',
    'x-mixed: 2',
    'X-Empty: ',
    `X-Long: ${'x'.repeat(30_000)}`,
    'Content-Length: 2',
    'Content-Disposition: attachment; filename="\xc3\xa9\xff.txt"',
  ];
  const gateway = await startRaw(`HTTP/1.1 299 \r\n${lines.join('\r\n')}\r\n\r\nhi`);
  const reply = (await sendRaw(gateway.url, message('GET / HTTP/1.1'))).split('\r\n');
  expect([reply[0], reply.at(-1), ...lines.filter((line) => !reply.includes(line))]).toEqual([
    'HTTP/1.1 299 ',
    'hi',
  ]);
});

test('never takes a header line for a similar one of an earlier response', async () => {
  // These names have one length, first letter and last letter.
  const name = fc.constantFrom('X-Aa', 'X-Ba', 'X-ba', 'x-Aa');
  const value = fc.constantFrom('', 'ab', 'aB', 'abc', '\xe9b', `${'a'.repeat(70)}1`, `${'a'.repeat(70)}2`);
  let sent = [];
  const gateway = await start({}, (_, response) => response.writeHead(200, sent.flat()).end());
  const property = fc.asyncProperty(fc.array(fc.tuple(name, value), { maxLength: 6 }), async (lines) => {
    sent = lines;
    const reply = (await sendRaw(gateway.url, message('GET / HTTP/1.1'))).split('\r\n');
    expect(reply.filter((line) => /^x-.a:/i.test(line))).toEqual(lines.map((line) => line.join(': ')));
  });
  await fc.assert(property, { seed: 16, numRuns: 100 });
});

test('passes on a body that ends with its connection, and the length of a HEAD or a 304', async () => {
  expect((await (await startRaw('HTTP/1.0 200 OK\r\n\r\nall of it')).send('/')).text).toBe('all of it');
  for (const [method, status] of [
    ['HEAD', 200],
    ['GET', 304],
  ]) {
    const gateway = await startRaw(`HTTP/1.1 ${status} X\r\nContent-Length: 5\r\n\r\n`);
    expect(await gateway.send('/', { method })).toMatchObject({ status, headers: { 'content-length': '5' } });
  }
});

test.each([
  'not HTTP\r\n\r\n',
  'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab',
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n',
  'HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: other\r\n\r\n',
  'HTTP/1.1 099 Low\r\n\r\n',
  'HTTP/1.1 200 OK\r\nA: \x01\r\n\r\n',
])('answers 502 to the response %j', async (response) => {
  expect((await (await startRaw(response)).send('/')).json).toMatchObject({
    status: 502,
    code: 'upstream-unavailable',
  });
});

test('keeps an idle connection for longer than a load balancer does', async () => {
  const gateway = await start();
  const agent = new Agent({ keepAlive: true });
  expect((await gateway.send('/', { agent })).headers['keep-alive']).toBe('timeout=90');
  await sleep(6100);
  const { outgoing, response } = open(gateway.url, '/', { agent });
  outgoing.end();
  expect([(await readReply(await response)).status, outgoing.reusedSocket]).toEqual([200, true]);
  agent.destroy();
});

test('cuts a caller who stops sending or reading, but not one who waits for the upstream', async () => {
  const upstreams = [];
  const gateway = await start({ limits: { idleTimeout: '200ms' } }, (req, res) => {
    upstreams.push(res);
    if (req.url === '/flood') endless(res, 'x');
    if (req.url === '/slow') setTimeout(() => res.end('late'), 600);
  });
  expect((await gateway.send('/slow')).text).toBe('late');
  expect(await sendRaw(gateway.url, `${message('POST / HTTP/1.1', 'Content-Length: 9')}half`)).toBe('');
  const reader = connect(new URL(gateway.url).port, '127.0.0.1').on('error', () => {});
  reader.write(message('GET /flood HTTP/1.1'));
  await vi.waitUntil(() => upstreams.find(({ req }) => req.url === '/flood')?.destroyed);
  reader.destroy();
});

test('logs each request if asked to, without its query', async () => {
  const gateway = await start({ ...RENAMING, log: { requests: true } });
  const { headers } = await gateway.send('/a%0Ab?token=secret');
  await gateway.send('/', at('9'));
  await vi.waitFor(() =>
    expect(gateway.logs.filter(({ msg }) => msg === 'request')).toMatchObject([
      {
        method: 'GET',
        path: '/a%0Ab',
        status: 200,
        route: 'default',
        version: '1',
        upstream: 'api',
        requestId: headers['x-request-id'],
      },
      { status: 400, code: 'unsupported-version' },
    ]),
  );
  expect(JSON.stringify(gateway.logs)).not.toContain('secret');
});

test('logs the pattern in place of a path that holds a secret', async () => {
  const metadata = { token: { from: [{ param: 'token' }], secret: true } };
  const gateway = await start({
    metadata,
    context: { key: ['token'] },
    routes: [{ match: '/hooks/:token' }],
    log: { requests: true },
  });
  await gateway.send('/hooks/hunter2');
  await vi.waitFor(() =>
    expect(gateway.logs.at(-1)).toMatchObject({
      path: '/hooks/:token',
      consumer: expect.stringMatching(/^sha256:/),
    }),
  );
});

test('no request crashes the gateway or makes it fail by itself', async () => {
  const gateway = await start({ ...RENAMING, cors: ['*'] });
  const junk = fc.string({ unit: fc.constantFrom(...'/%.\\;?#&=,"*: a0[{\xff\t'), maxLength: 12 });
  const names = [
    'X-API-Version',
    'Content-Type',
    'Content-Encoding',
    'Content-Length',
    'Transfer-Encoding',
    'Connection',
    'Upgrade',
    'Expect',
    'If-None-Match',
    'Origin',
    'Access-Control-Request-Method',
    'Max-Forwards',
    'Trailer',
    '__proto__',
    'Set-Cookie',
  ];
  const values = fc.oneof(
    junk,
    fc.constantFrom(
      'application/json',
      'application/x-ndjson',
      'gzip',
      'chunked',
      '2',
      'upgrade',
      'websocket',
      '100-continue',
    ),
  );
  const requests = fc.tuple(
    fc.constantFrom('GET', 'HEAD', 'POST', 'OPTIONS', 'TRACE', 'PURGE'),
    junk,
    fc.array(fc.tuple(fc.constantFrom(...names), values), { maxLength: 6 }),
    junk,
  );
  await fc.assert(
    fc.asyncProperty(requests, async ([method, path, headers, body]) => {
      const socket = connect(new URL(gateway.url).port, '127.0.0.1').on('error', () => {});
      socket.write(
        `${method} /${path} HTTP/1.1\r\nHost: a\r\n${headers.map((pair) => `${pair.join(': ')}\r\n`).join('')}\r\n${body}`,
        'latin1',
      );
      await Promise.race([once(socket, 'data').catch(() => {}), sleep(20)]);
      socket.destroy();
    }),
    { seed: 9112, numRuns: 400 },
  );
  expect((await gateway.send('/')).status).toBe(200);
  expect(gateway.logs.filter(({ level }) => level === 'error')).toEqual([]);
});

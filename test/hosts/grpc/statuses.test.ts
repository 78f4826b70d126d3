import { STATUS_CODES } from 'node:http';
import { createServer } from 'node:http2';
import { status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { listen, rawServer } from '../../support/http.js';
import { clientOf, gateway } from './support.js';

const GRPC = { 'content-type': 'application/grpc' };
const HTTP_STATUSES = Object.keys(STATUS_CODES)
  .map(Number)
  .filter((code) => code >= 200);
const HTTP_ERRORS = HTTP_STATUSES.filter((code) => code >= 400);
const RESET_CODES = Array.from({ length: 15 }, (_, code) => code);

/** A service that answers each call by `answer(stream, number)`, with the number in the call's metadata. */
async function serviceThat(answer) {
  const server = createServer().on('stream', (stream, head) =>
    answer(stream.on('error', () => {}).resume(), Number(head.number)),
  );
  return (await listen(server)).url;
}

/**
 * A service that resets its streams with each of `RESET_CODES` in turn. It writes the frames itself, because Node's
 * server may end a stream before it resets it.
 */
async function resettingService(hasHead) {
  const [HEADERS, RST_STREAM, SETTINGS, ACK, END_HEADERS] = [1, 3, 4, 1, 4];
  const head = Buffer.from('\x88\x0f\x10\x10application/grpc', 'latin1');
  let calls = 0;
  const { url } = await rawServer((socket) => {
    const send = (type, flags, stream, payload = []) =>
      socket.write(Buffer.from([0, 0, payload.length, type, flags, ...stream, ...payload]));
    send(SETTINGS, 0, [0, 0, 0, 0]);
    let received = Buffer.alloc(0);
    // Frames begin after the 24 bytes of the preface. Each has 9 bytes before its payload.
    let offset = 24;
    socket.on('data', (chunk) => {
      received = Buffer.concat([received, chunk]);
      for (; offset + 9 <= received.length; offset += 9 + received.readUIntBE(offset, 3)) {
        const [type, flags, ...stream] = received.subarray(offset + 3, offset + 9);
        if (type === SETTINGS && flags !== ACK) send(SETTINGS, ACK, stream);
        if (type !== HEADERS) continue;
        if (hasHead) send(HEADERS, END_HEADERS, stream, head);
        send(RST_STREAM, 0, stream, [0, 0, 0, RESET_CODES[calls++ % RESET_CODES.length]]);
      }
    });
  });
  return url;
}

/** The status of a call with each number, from the service itself and through the gateway. */
async function statusesOf(url, numbers) {
  // grpc-js would send a refused stream again.
  const options = { 'grpc.enable_retries': 0 };
  const statusesBy = async ({ unary }) => {
    const statuses = {};
    for (const number of numbers) statuses[number] = status[(await unary({ number: String(number) })).code];
    return statuses;
  };
  return {
    direct: await statusesBy(clientOf(url, undefined, options)),
    proxied: await statusesBy(await gateway(url, {}, undefined, options)),
  };
}

const withTrailers = (trailers) => (stream, code) => {
  stream.respond({ ':status': code, ...GRPC }, { waitForTrailers: true });
  stream.on('wantTrailers', () => stream.sendTrailers(trailers)).end();
};

test.each([
  ['only a head', HTTP_STATUSES, (stream, code) => stream.respond({ ':status': code }, { endStream: true })],
  [
    'a page',
    HTTP_ERRORS,
    (stream, code) => {
      stream.respond({ ':status': code, 'content-type': 'text/html' });
      stream.end('<html>No.</html>');
    },
  ],
  [
    'no trailers',
    [200, ...HTTP_ERRORS],
    (stream, code) => {
      stream.respond({ ':status': code, ...GRPC });
      stream.end();
    },
  ],
  ['trailers without a status', [200, 401, 500, 503], withTrailers({ other: 'a' })],
  ['a status in the trailers', [200, 401, 500, 503], withTrailers({ 'grpc-status': '9' })],
  [
    'a status in the head',
    [200, 401, 500, 503],
    (stream, code) => stream.respond({ ':status': code, 'grpc-status': '9' }, { endStream: true }),
  ],
  ['a closed connection', [0], (stream) => stream.session.destroy()],
])('a service that answers with %s gives the status of a direct connection', async (_name, all, answer) => {
  const url = await serviceThat(answer);
  const { direct, proxied } = await statusesOf(url, all);
  expect(proxied).toEqual(direct);
});

test.each([false, true])(
  'a reset gives the status of a direct connection (after the head: %s)',
  async (hasHead) => {
    const { direct, proxied } = await statusesOf(await resettingService(hasHead), RESET_CODES);
    expect(proxied).toEqual(direct);
    expect(proxied).toMatchObject({
      2: 'INTERNAL',
      7: 'UNAVAILABLE',
      8: 'CANCELLED',
      11: 'RESOURCE_EXHAUSTED',
    });
  },
);

test.each([
  ['HTTP 401', 'UNAUTHENTICATED', 1, (stream) => stream.respond({ ':status': 401 }, { endStream: true })],
  ['a reset', 'INTERNAL', 1, (stream) => stream.destroy(new Error('broken'))],
  ['HTTP 503', 'UNAVAILABLE', 4, (stream) => stream.respond({ ':status': 503 }, { endStream: true })],
])(
  'after %s, a client that retries gets %s and has run the call %i times',
  async (_name, name, times, answer) => {
    let runs = 0;
    const url = await serviceThat((stream) => answer(stream, runs++));
    const retryPolicy = {
      maxAttempts: 4,
      initialBackoff: '0.001s',
      maxBackoff: '0.001s',
      backoffMultiplier: 1,
      retryableStatusCodes: ['UNAVAILABLE'],
    };
    const methodConfig = [{ name: [{ service: 'test.Echo' }], retryPolicy }];
    const gate = await gateway(url, {}, undefined, {
      'grpc.service_config': JSON.stringify({ methodConfig }),
    });
    expect([status[(await gate.unary()).code], runs]).toEqual([name, times]);
    expect(await gate.metric('requests_total', { status: name })).toBe(times);
  },
);

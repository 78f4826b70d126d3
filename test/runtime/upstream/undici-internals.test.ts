import { Pool } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { createConnector, UNASKED_CONTINUE } from '../../../src/runtime/upstream/undici-internals.js';
import { rawServer } from '../../support/http.js';

/** The statuses that undici reports for a response that begins with a 100. */
async function statusesWith(options) {
  const { url } = await rawServer((socket) =>
    socket.once('data', () =>
      socket.end('HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n'),
    ),
  );
  const pool = new Pool(url, options);
  onTestFinished(() => pool.destroy());
  const statuses = [];
  return new Promise((resolve, reject) =>
    pool.dispatch(
      { method: 'POST', path: '/' },
      {
        onConnect() {},
        onHeaders: (status) => statuses.push(status) > 0,
        onData: () => true,
        onComplete: () => resolve(statuses),
        onError: reject,
      },
    ),
  );
}

test('the patched parser reports a 100 under another status, and reads on', async () => {
  expect(await statusesWith({ connect: createConnector(undefined, 0) })).toEqual([UNASKED_CONTINUE, 200]);
});

test('the patch is still needed: undici alone fails at a 100', async () => {
  await expect(statusesWith({})).rejects.toMatchObject({ code: 'UND_ERR_SOCKET' });
});

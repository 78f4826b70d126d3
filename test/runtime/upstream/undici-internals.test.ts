import { expect, onTestFinished, test } from 'vitest';
import { createConnector, Pool, UNASKED_CONTINUE } from '../../../src/runtime/upstream/undici-internals.js';
import { start } from '../../support/cli.js';
import { projectPath } from '../../support/files.js';
import { answering, listen, rawServer } from '../../support/http.js';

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

test("importing the package and starting a gate leave the app's globals and its fetch alone", async () => {
  const { url } = await listen(answering({}));
  // On Node 24, importing node:http loads Node's own undici, so its globals count as there before.
  const script = `
    await import('node:http');
    const keys = () => Reflect.ownKeys(globalThis).map(String);
    const before = keys();
    const { createGate } = await import('versiongate');
    await import('versiongate/rules');
    const gate = await createGate({ config: { upstreams: { api: 'http://localhost:1' } } });
    const added = keys().filter((key) => !before.includes(key));
    const { status } = await fetch('${url}', { method: 'POST', body: 'hi', headers: { 'content-length': '2' } });
    console.log(JSON.stringify({ added, status }));
    await gate.close();`;
  const run = start(process.execPath, ['--input-type=module', '-e', script], { cwd: projectPath('.') });
  const { stdout, stderr } = await run.exited;
  expect(stderr).toBe('');
  // Every copy of zod shares its settings and metadata under these two names.
  expect(JSON.parse(stdout)).toEqual({ added: ['__zod_globalConfig', '__zod_globalRegistry'], status: 200 });
});

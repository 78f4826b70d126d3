import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startProxy } from '../../support/hosts.js';
import { answering, listen } from '../../support/http.js';

function onChannel(name, listener) {
  subscribe(name, listener);
  onTestFinished(() => unsubscribe(name, listener));
}

test('requests that arrive together are each forwarded in their own async context, as tracers need', async () => {
  const gateway = await startProxy({ upstreams: { api: (await listen(answering({}))).url } });
  const storage = new AsyncLocalStorage();
  onTestFinished(() => storage.disable());
  const contexts = {};
  onChannel('http.server.request.start', ({ request }) => storage.enterWith(request.url));
  onChannel('undici:request:create', ({ request }) =>
    Object.assign(contexts, { [request.path]: storage.getStore() }),
  );
  const paths = ['/a', '/b', '/c', '/d'];
  const sockets = paths.map(() => connect(Number(new URL(gateway.url).port), '127.0.0.1'));
  onTestFinished(() => sockets.map((socket) => socket.destroy()));
  const get = (socket, path) => socket.write(`GET ${path} HTTP/1.1\r\nHost: gateway\r\n\r\n`);
  // Once every connection has been accepted, one turn reads them all.
  await Promise.all(sockets.map((socket) => get(socket, '/') && once(socket, 'data')));
  for (const [index, socket] of sockets.entries()) get(socket, paths[index]);
  await vi.waitFor(() =>
    expect(contexts).toMatchObject(Object.fromEntries(paths.map((path) => [path, path]))),
  );
});

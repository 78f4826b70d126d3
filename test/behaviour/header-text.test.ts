import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readRequest } from '../../src/cli/explain/request.js';
import { explain } from '../../src/tools/explain/explain.js';
import { HOSTS, startProxy } from '../support/hosts.js';
import { answering, listen, send } from '../support/http.js';

const CONFIG = {
  metadata: { user: { from: [{ header: 'X-User' }, { cookie: 'user' }] } },
  flags: { known: { rules: [{ when: { user: ['müller', '山田'] }, serve: true }] } },
  routes: [{ match: '/*', upstream: 'api', require: 'known' }],
};

/** The UTF-8 bytes of `text`, one character each, which is how Node sends and gives headers. */
const utf8 = (text) => Buffer.from(text).toString('latin1');

describe.each(HOSTS)('$name', ({ start }) => {
  test('rules read a header or a cookie in UTF-8 or Latin-1, and the service gets the same bytes', async () => {
    const service = answering({});
    const gateway = await start(CONFIG, service);
    const sent = [
      { 'x-user': utf8('müller') },
      { 'x-user': utf8('山田') },
      { 'x-user': 'müller' },
      { cookie: utf8('user=müller') },
      { cookie: 'user=m%C3%BCller' },
      { cookie: `other=\xe9; user=${utf8('müller')}` },
    ];
    for (const headers of sent)
      expect([headers, (await gateway.send('/', { headers })).status]).toEqual([headers, 200]);
    expect(service.seen.map(({ headers }) => headers)).toMatchObject(sent);
    expect((await gateway.send('/', { headers: { 'x-user': utf8('möller') } })).status).toBe(404);
  });
});

test('gRPC metadata and both forms of explain are read in the same way', async () => {
  const service = createServer().on('stream', (stream, head) =>
    stream.respond({ 'grpc-status': '0', 'x-user': head['x-user'] }, { endStream: true }),
  );
  const upstreams = { api: (await listen(service)).url };
  const { serving } = await startProxy({ ...CONFIG, upstreams, grpc: { listen: '127.0.0.1:0' } });
  // grpc-js refuses to send metadata that is not ASCII.
  const session = connect(serving.grpcUrl);
  onTestFinished(() => session.destroy());
  for (const user of ['müller', '山田']) {
    const head = { ':method': 'POST', 'content-type': 'application/grpc', 'x-user': utf8(user) };
    const [answer] = await once(session.request(head).end(), 'response');
    expect(answer).toMatchObject({ 'grpc-status': '0', 'x-user': utf8(user) });

    const { request } = await readRequest(
      { header: [`X-User: ${user}`], status: '200', address: '127.0.0.1' },
      '/',
    );
    const byApi = await send(serving.adminUrl, '/api/explain', {
      json: { url: '/', headers: { 'X-User': user } },
    });
    for (const { attributes } of [await explain(serving.gateway.snapshot, request), byApi.json])
      expect(attributes).toContainEqual(expect.objectContaining({ name: 'user', value: user }));
  }
});

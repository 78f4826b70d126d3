import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering, recording } from '../support/http.js';

const renaming = (more) => ({
  versions: { supported: ['1', '2'] },
  changes: [
    { since: '2', description: 'd', route: '/*', ops: [{ rename: { from: 'a', to: 'alpha' } }], ...more },
  ],
});
const tagged = () =>
  recording((req, res) => {
    const isFresh = req.headers['if-none-match'] === '"x"';
    const headers = { 'content-type': 'application/json', 'content-length': 11, etag: '"x"' };
    res.writeHead(req.url === '/missing' ? 404 : isFresh ? 304 : 200, headers).end('{"alpha":1}');
  });

describe.each(HOSTS)('$name', ({ start }) => {
  test.each([
    [{ in: 'request' }, '{"alpha":1}', '{"alpha":1}'],
    [{ in: 'response' }, '{"a":1}', '{"alpha":1}'],
    [{ statuses: [404] }, '{"alpha":1}', '{"a":1}'],
    [{ in: 'response', statuses: [200, '4xx'] }, '{"a":1}', '{"a":1}'],
  ])('with %j, HEAD and 304 agree with GET', async (more, found, missing) => {
    const gateway = await start(renaming(more), tagged());
    for (const [path, text] of [
      ['/', found],
      ['/missing', missing],
    ]) {
      const [get, head] = [await gateway.send(path), await gateway.send(path, { method: 'HEAD' })];
      const length = text === '{"a":1}' ? undefined : '11';
      expect([get.text, head.headers.etag, head.headers['content-length']]).toEqual([
        text,
        get.headers.etag,
        length,
      ]);
    }
    const { etag } = (await gateway.send('/')).headers;
    for (const method of ['GET', 'HEAD'])
      expect(await gateway.send('/', { method, headers: { 'if-none-match': etag } })).toMatchObject({
        status: 304,
        headers: { etag },
      });
  });

  test('gives a 204 in place of a 200 that announced trailers', async () => {
    const config = renaming({ ops: [{ status: { from: 204, to: 200 } }] });
    const gateway = await start(config, (_req, res) => res.writeHead(200, { trailer: 'X-Sum' }).end('x'));
    expect(await gateway.send('/')).toMatchObject({ status: 204, text: '' });
  });

  test('leaves the request alone for a change in the response', async () => {
    const service = answering({});
    await (await start(renaming({ in: 'response' }), service)).send('/', { json: { a: 1 } });
    expect(service.seen[0].json).toEqual({ a: 1 });
  });
});

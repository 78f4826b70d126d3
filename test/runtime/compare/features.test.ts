/* Comparisons together with the other things that a request can go through. */
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { answering, open, recording } from '../../support/http.js';
import { COMPARING_HOSTS, RENAME } from './support.js';

const WRITES = { methods: ['GET', 'POST', 'DELETE'] };
const SAME = { compared: 1, different: 0 };

describe.each(COMPARING_HOSTS)('$name', ({ start }) => {
  test('the version is in a compressed body', async () => {
    const next = answering({ title: 'a' });
    const host = await start(answering({ name: 'a' }), next, {
      compare: WRITES,
      versions: { from: [{ body: 'v' }], supported: ['1', '2'], default: '2' },
    });
    await host.send('/w', {
      body: gzipSync('{"v":"1","name":"a"}'),
      headers: { 'content-encoding': 'gzip' },
    });
    expect(await host.results()).toMatchObject({ ...SAME, version: '1' });
    expect(next.seen[0].json).toMatchObject({ title: 'a' });
  });

  test('a caller cannot mark its own request as a copy', async () => {
    const old = answering({});
    await (await start(old, answering({}))).send('/w', { headers: { 'versiongate-compare': '1' } });
    expect(old.seen[0].headers).not.toHaveProperty('versiongate-compare');
  });

  test("a model route's copy is edited once, and neither its tokens nor its events count", async () => {
    const service = () => answering({ usage: { completion_tokens: 5 } }, { 'versiongate-events': 'paid' });
    const [old, next] = [service(), service()];
    const model = { flag: 'assistant', api: 'anthropic' };
    const host = await start(old, next, {
      flags: { assistant: { variations: { brief: { instructions: 'Be brief.' } } } },
      metrics: { paid: { event: 'paid', better: 'higher' } },
      routes: [{ match: '/*', upstream: 'old', model, compare: { with: 'next', sample: '100%', ...WRITES } }],
    });
    await host.send('/w', { json: { name: 'a' } });
    expect(await host.results()).toMatchObject(SAME);
    expect([old.seen[0].json, next.seen[0].json]).toEqual([
      { name: 'a', system: 'Be brief.' },
      { title: 'a', system: 'Be brief.' },
    ]);
    expect(await host.metric('model_requests_total')).toBe(1);
    expect(await host.metric('events_total', { metric: 'paid' })).toBe(1);
  });

  test('a form that waits for 100 Continue', async () => {
    const next = answering({});
    const host = await start(answering({}), next, { compare: WRITES, ops: [RENAME] });
    const headers = { 'content-type': 'application/x-www-form-urlencoded', expect: '100-continue' };
    const { outgoing, response } = open(host.url, '/w', { method: 'POST', headers });
    outgoing.on('continue', () => outgoing.end('name=a')).flushHeaders();
    (await response).resume();
    expect(await host.results()).toMatchObject(SAME);
    expect(next.seen[0].text).toBe('title=a');
  });

  test('the version is in the path, and the endpoint has moved', async () => {
    const next = answering({ next: '/api/v2/gadgets?page=2' });
    const host = await start(answering({ next: '/api/v1/widgets?page=2' }), next, {
      versions: { from: [{ path: '/api/:version' }], supported: ['v1', 'v2'] },
      links: ['next'],
      changes: [
        { since: '2', description: 'Moved.', ops: [{ moved: { from: '/widgets', to: '/gadgets' } }] },
      ],
    });
    await host.send('/api/v1/widgets');
    expect(await host.results()).toMatchObject(SAME);
    expect(next.seen[0].url).toBe('/api/v2/gadgets');
  });

  test('a 200 has become a 204, and the other upstream sends Early Hints', async () => {
    const next = recording((_, res) => {
      res.writeEarlyHints({ link: '</a.css>; rel=preload' });
      res.writeHead(204).end();
    });
    const host = await start(answering({ deleted: true }), next, {
      compare: WRITES,
      ops: [{ status: { from: 200, to: 204 } }, { remove: { field: 'deleted', value: true } }],
    });
    await host.send('/w', { method: 'DELETE' });
    expect(await host.results()).toMatchObject(SAME);
  });
});

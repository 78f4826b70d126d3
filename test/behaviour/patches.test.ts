import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';
import { at } from '../support/widgets.js';

const CONFIG = {
  versions: { supported: ['1', '2'] },
  changes: [
    {
      since: '2',
      description: 'Widgets were reshaped.',
      route: '/w/:id',
      ops: [
        { scale: { field: 'price', by: 100 } },
        { rename: { from: 'price', to: 'cents' } },
        { join: { from: ['first', 'last'], to: 'name', separator: ' ' } },
        { add: { field: 'currency', default: 'usd' } },
      ],
    },
  ],
};

describe.each(HOSTS)('$name', ({ start }) => {
  test('translates a JSON Patch under either label, and refuses what it cannot', async () => {
    const service = answering({});
    const gateway = await start(CONFIG, service);
    const send = (body, method, type) =>
      gateway.send('/w/7', { method, body, headers: { 'content-type': type } });
    for (const [method, type] of [
      ['PATCH', 'application/json-patch+json'],
      ['PATCH', 'application/json'],
      ['POST', 'application/json-patch+json'],
    ]) {
      await send('[{"op":"replace","path":"/price","value":19.99}]', method, type);
      expect(service.seen.pop().text).toBe('[{"op":"replace","path":"/cents","value":1999}]');
    }
    const refused = await send(
      '[{"op":"replace","path":"/first","value":"Zoë"}]',
      'PATCH',
      'application/json',
    );
    expect([refused.status, refused.json.detail, service.seen]).toEqual([
      400,
      'The request body is a JSON Patch whose "replace" cannot be translated for this change: Widgets were reshaped.',
      [],
    ]);
    await send('{"price":1}', 'POST', 'application/json-patch+json');
    expect(service.seen.pop().json).toEqual({ cents: 100, currency: 'usd' });
  });

  test('fills no default into a merge patch, or into a POST that stands for a PATCH', async () => {
    const service = answering({});
    const gateway = await start(CONFIG, service);
    for (const [query, headers] of [
      ['', { 'x-http-method-override': 'PATCH' }],
      ['', { 'x-http-method': 'MERGE' }],
      ['', { 'x-method-override': 'patch' }],
      ['?a=1&_method=PATCH', {}],
      ['', { 'content-type': 'application/merge-patch+json' }],
    ]) {
      await gateway.send(`/w/7${query}`, { json: { price: 1 }, headers });
      expect(service.seen.pop()).toMatchObject({ method: 'POST', headers, text: '{"cents":100}' });
    }
    await gateway.send('/w/7', { json: {}, headers: { 'x-http-method-override': 'PUT' } });
    expect(service.seen.pop().json).toEqual({ currency: 'usd' });
  });

  test('gives an overriding method its own changes, moves and require', async () => {
    const service = answering({});
    const renaming = (route, to) => ({
      since: '2',
      description: 'Renamed.',
      route,
      ops: [{ rename: { from: 'a', to } }],
    });
    const gateway = await start(
      {
        ...CONFIG,
        flags: { deleting: { default: false } },
        routes: [{ match: 'DELETE /w', require: 'deleting' }, { match: '/*' }],
        changes: [
          renaming('POST /w', 'posted'),
          renaming('PATCH /w', 'patched'),
          { since: '2', description: 'Moved.', ops: [{ moved: { from: 'PATCH /old', to: 'PATCH /w' } }] },
        ],
      },
      service,
    );
    const send = (path, method, version = '1') =>
      gateway.send(path, { json: { a: 1 }, ...at(version, { 'x-http-method-override': method }) });
    await send('/w', 'PATCH');
    await send('/old', 'PATCH');
    await send('/w', 'PUT');
    expect(service.seen.map(({ method, url, text }) => `${method} ${url} ${text}`)).toEqual([
      'POST /w {"patched":1}',
      'POST /w {"patched":1}',
      'POST /w {"posted":1}',
    ]);
    expect((await send('/w', 'DELETE', '2')).json.code).toBe('feature-unavailable');
  });
});

import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';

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
});

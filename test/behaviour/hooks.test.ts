import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folder } from '../support/files.js';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';

const HOOK = `export async function response(value, { version, method, path, status }) {
  if (value.fail) throw new Error('secret');
  value.call = [version, method, path, status].join(' ');
}`;

describe.each(HOSTS)('$name', ({ start }) => {
  const gatewayTo = (service) => {
    const code = join(folder({ 'hook.mjs': HOOK }), 'hook.mjs');
    const ops = [{ convert: { field: 'n', from: 'string', to: 'number' } }, { code }];
    const changes = [{ since: '2', description: 'A change.', route: '/x', ops }];
    return start({ versions: { from: [{ header: 'V' }], supported: ['1', '2'] }, changes }, service);
  };

  test('tells a hook about the exchange', async () => {
    const reply = await (await gatewayTo(answering({ n: 1 }))).send('/x');
    expect(reply.json).toEqual({ n: '1', call: '1 GET /x 200' });
  });

  test.each([{ fail: 'secret' }, { n: ['secret'] }])(
    'does not pass on %j, which it cannot reshape',
    async (body) => {
      const reply = await (await gatewayTo(answering(body))).send('/x');
      expect([reply.status, reply.json.code]).toEqual([502, 'reshape-failed']);
      expect(reply.text).not.toContain('secret');
    },
  );

  test('names the field of a request that cannot be converted', async () => {
    const service = answering({});
    const reply = await (await gatewayTo(service)).send('/x', { json: { n: 'ten' } });
    expect([reply.status, reply.json.code, service.seen]).toEqual([400, 'invalid-body', []]);
    expect(reply.json.detail).toContain('the field n cannot be converted');
  });
});

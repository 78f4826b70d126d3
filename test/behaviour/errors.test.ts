import { describe, expect, test } from 'vitest';
import { FORWARDING_HOSTS, HOSTS, openGate, startProxy } from '../support/hosts.js';
import { closedUrl, sendRaw } from '../support/http.js';
import { at, RENAMING } from '../support/widgets.js';

const errors = {
  body: {
    error: { code: '$code', status: '$status', lines: ['$status $title: $detail', 'é', null] },
    id: '$requestId',
  },
};

describe.each(HOSTS)('$name', ({ start }) => {
  test("gives its errors in the API's format", async () => {
    const gateway = await start({ ...RENAMING, errors });
    const { status, headers, json } = await gateway.send('/', at('3'));
    expect([status, headers['content-type']]).toEqual([400, 'application/json']);
    expect(json).toEqual({
      error: {
        code: 'unsupported-version',
        status: 400,
        lines: ['400 Bad Request: Version 3.0.0 is not supported.', 'é', null],
      },
      id: headers['x-request-id'],
    });
    expect((await gateway.send('/', { body: '{', headers: { 'x-request-id': 'r1' } })).json).toMatchObject({
      error: { code: 'invalid-body' },
      id: 'r1',
    });
  });
});

test.each(FORWARDING_HOSTS)('$name does so with the upstream down', async ({ start }) => {
  const gateway = await start({ upstreams: { api: await closedUrl() }, errors });
  expect((await gateway.send('/')).json.error).toMatchObject({ code: 'upstream-unavailable', status: 502 });
});

test('the proxy does so for a request that is not HTTP', async () => {
  const gateway = await startProxy({ upstreams: { api: await closedUrl() }, errors });
  const [head, body] = (await sendRaw(gateway.url, 'NONSENSE\r\n\r\n')).split('\r\n\r\n');
  expect(JSON.parse(body).error.code).toBe('invalid-request');
  expect(head).toContain(`Content-Length: ${body.length}\r\nX-Request-Id: ${JSON.parse(body).id}`);
});

test('values are escaped in XML', async () => {
  const gateway = await HOSTS[0].start(
    {
      ...RENAMING,
      errors: { contentType: 'application/xml', body: '<Error code="$code">$detail</Error>' },
    },
    (_req, res) => res.setHeader('content-type', 'application/json').end('{'),
  );
  expect((await gateway.send('/')).text).toMatch(
    /^<Error code="reshape-failed">[^<']+version&#39;s shape[^<]+<\/Error>$/,
  );
});

test.each([
  [{ body: { error: ['$details'] } }, /\$details is not a placeholder[\s\S]*Did you mean "\$detail"/],
  [{ body: '{"error":"$code"}' }, /this is text, but contentType is JSON/],
  [{ contentType: 'text/plain', body: { error: '$code' } }, /this is not text/],
  [{ contentType: 'json', body: {} }, /not a media type/],
  [{}, /body/],
])('refuses the config %j', async (errors, message) => {
  await expect(openGate({ errors })).rejects.toThrow(message);
});

import { describe, expect, test } from 'vitest';
import { render } from '../../../src/cli/explain/render.js';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { hashSecret } from '../../../src/core/metadata/secret.js';
import { explain } from '../../../src/tools/explain/explain.js';

const FORM = 'application/x-www-form-urlencoded';
const NDJSON = 'application/x-ndjson';

const CONFIG = {
  versions: { supported: ['1', '2'] },
  changes: [
    {
      since: '2',
      description: 'Renamed.',
      route: '/w',
      ops: [{ rename: { from: 'name', to: 'title' } }, { add: { field: 'currency', default: 'usd' } }],
    },
  ],
};

async function explainBody(config, type, body, { headers, ...more } = {}) {
  const { snapshot } = await loadSnapshot({ ...CONFIG, ...config }, 'app');
  const request = { method: 'POST', url: '/w', address: '127.0.0.1', body, ...more };
  return explain(snapshot, { ...request, headers: { 'content-type': type, ...headers } });
}

test.each([
  [FORM, undefined, 'currency=usd'],
  [FORM, '', 'currency=usd'],
  [FORM, '{"name":1}', '{"title":1,"currency":"usd"}'],
  [`${FORM}; charset=ISO-8859-1`, 'name=Zo%EB', 'title=Zo%EB&currency=usd'],
  ['application/json; charset=utf-16', '{"name":"ë"}', '{"title":"ë","currency":"usd"}'],
  ['application/json-patch+json', '[{"op":"remove","path":"/name"}]', '[{"op":"remove","path":"/title"}]'],
  ['application/merge-patch+json', '{"name":null}', '{"title":null}'],
])('shows what the service gets for %s: %s', async (type, body, after) => {
  expect((await explainBody({}, type, body)).requestBody).toEqual({ before: body ?? '', after });
});

test('reshapes a sample of events', async () => {
  const response = {
    status: 200,
    headers: { 'content-type': 'text/event-stream' },
    body: 'data: {"title":1}\n\n',
  };
  const { responseBody } = await explainBody({}, FORM, 'a=1', { response });
  expect(responseBody.after).toBe('data: {"name":1}\n\n');
});

test('says when changes apply to a body that passes as it is', async () => {
  const response = { status: 200, headers: { 'content-type': 'text/javascript' }, body: 'f({})' };
  const explanation = await explainBody({}, 'text/plain', '{"name":1}', { response });
  expect(explanation.requestBody).toEqual({ before: '{"name":1}', after: '{"name":1}', unreshaped: true });
  expect(explanation.responseBody.unreshaped).toBe(true);
  expect(render(explanation, []).join('\n')).toContain('(unchanged: its Content-Type cannot be reshaped)');
  expect(
    (await explainBody({}, 'text/plain', 'a', { url: '/other' })).requestBody.unreshaped,
  ).toBeUndefined();
});

test("shows a refusal in the API's own format", async () => {
  const explanation = await explainBody(
    { errors: { body: { error: '$code' } } },
    'application/json; charset=x',
    '{}',
  );
  expect(explanation.refusal).toMatchObject({ status: 415, body: '{"error":"unsupported-media-type"}' });
  expect(render(explanation, []).join('\n')).toContain('{"error":"unsupported-media-type"}');
});

describe('secrets', () => {
  const inBody = { metadata: { token: { from: [{ body: 'auth.token' }], secret: true } } };
  const inHeader = { metadata: { token: { from: [{ header: 'X-Token' }], secret: true } } };
  const hash = hashSecret('s3c ret');

  test.each([
    [FORM, 'name=a&auth[token]=s3c+ret&copy=s3c%20ret', `name=a&auth[token]=${hash}&copy=${hash}`],
    [FORM, '{"auth":{"token":"s3c ret"}}', `{"auth":{"token":"${hash}"}}`],
    ['text/plain', '{"auth":{"token":"s3c ret"}}', `{"auth":{"token":"${hash}"}}`],
    [
      NDJSON,
      '{"name":1}\n{"auth":{"token":"s3c\\u0020ret"}}\n',
      `{"name":1}\n{"auth":{"token":"${hash}"}}\n`,
    ],
    [
      'text/event-stream',
      ': "\ndata: {"auth":{"token":"s3c ret"}}\n\n',
      `: "\ndata: {"auth":{"token":"${hash}"}}\n\n`,
    ],
  ])('are hidden in a body of %s', async (type, body, shown) => {
    for (const [config, headers] of [[inBody], [inHeader, { 'x-token': 's3c ret' }]]) {
      const explanation = await explainBody(config, type, body, { headers });
      expect(explanation.requestBody.before).toBe(shown);
      expect(JSON.stringify(explanation)).not.toContain('s3c');
    }
  });

  test('are hidden in every record, also where they differ', async () => {
    const body = '{"auth":{"token":"s3c1"}}\n{"auth":{"token":"s3c2"}}';
    expect(JSON.stringify(await explainBody(inBody, NDJSON, body))).not.toContain('s3c');
  });

  test.each([
    [
      'multipart/form-data; boundary=x',
      '--x\r\nContent-Disposition: form-data; name="auth[token]"\r\n\r\ns3cret\r\n--x--',
    ],
    ['application/json', '{"auth":{"token":"s3cret"},'],
  ])('are hidden in an unreadable body of %s', async (type, body) => {
    expect((await explainBody(inBody, type, body)).requestBody.before).toBe(hashSecret(body));
    const known = await explainBody(inHeader, type, body, { headers: { 'x-token': 's3cret' } });
    expect(known.requestBody.before).toBe(body.replace('s3cret', hashSecret('s3cret')));
  });
});

import express from 'express';
import express4 from 'express4';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { HOSTS, startApp } from '../support/hosts.js';
import { answering, listen } from '../support/http.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const NDJSON = { 'content-type': 'application/x-ndjson' };

/** One change to `/*` for each entry of `steps`, each in a version of its own. */
function config(...steps) {
  return {
    versions: { supported: ['1.0.0', ...steps.map((_, at) => `${at + 2}.0.0`)] },
    changes: steps.map((ops, at) => ({
      since: `${at + 2}.0.0`,
      description: 'A change.',
      route: '/*',
      ops: parse(`[${ops}]`),
    })),
  };
}

const lineOf = ({ method, url, text }) => `${method} ${decodeURI(url)} ${text}`.trim();

describe.each(HOSTS)('$name', ({ start }) => {
  test('values enter a body of any format, and make one where there is none', async () => {
    const service = answering('{}');
    const { send } = await start(
      config('rename: {from: {query: q}, to: a.q}, rename: {from: {header: X-H}, to: h}'),
      service,
    );
    await send('/?q[]=1&q[]=2&z=%20', {
      body: Buffer.from('{"b":1}'),
      headers: { 'x-h': Buffer.from('é').toString('latin1') },
    });
    await send('/?q=a+b', { body: 'b=1', headers: FORM });
    await send('/?q=1', { body: '{}\n{"b":1}\n', headers: NDJSON });
    await send('/?q[k]=1', { method: 'POST' });
    await send('/', { method: 'POST' });
    await send('/?q=1');
    await send('/?q=1', { body: 'text', headers: { 'content-type': 'text/plain' } });
    expect(service.seen.map(lineOf)).toEqual([
      'POST /?z=  {"b":1,"a":{"q":["1","2"]},"h":"é"}',
      'POST / b=1&a[q]=a+b',
      'POST / {"a":{"q":"1"}}\n{"b":1,"a":{"q":"1"}}',
      'POST / {"a":{"q":{"k":"1"}}}',
      'POST /',
      'GET /?q=1',
      'POST /?q=1 text',
    ]);
    expect(service.seen[0].headers['x-h']).toBeUndefined();
  });

  test('values leave a body, and what a head cannot hold is refused', async () => {
    const service = answering('{}');
    const { send } = await start(
      config('rename: {from: q, to: {query: q}}, rename: {from: h, to: {header: X-H}}'),
      service,
    );
    await send('/?q=0', { body: '{"q":[1.10,"a&b"],"h":9007199254740993,"b":1}' });
    await send('/', { body: 'q[k]=1&b=1', headers: FORM });
    await send('/', { body: '{"q":1}\n{"q":1,"b":1}\n', headers: NDJSON });
    await send('/', { json: { q: null, pad: 'x'.repeat(20_000) } });
    expect(service.seen.map(lineOf)).toEqual([
      'POST /?q=1.10&q=a%26b {"b":1}',
      'POST /?q[k]=1 b=1',
      'POST /?q=1 {}\n{"b":1}',
      `POST / {"pad":"${'x'.repeat(20_000)}"}`,
    ]);
    expect(service.seen[0].headers['x-h']).toBe('9007199254740993');
    for (const options of [
      { json: { h: 'a\r\nX-Other: 1' } },
      { json: { h: { a: 1 } } },
      { json: { q: 'x'.repeat(9000) } },
      { body: 'q[]=&'.repeat(9000), headers: FORM },
      { body: '{"q":1}\n{"q":2}\n', headers: NDJSON },
    ])
      expect(await send('/', options)).toMatchObject({ status: 400, json: { code: 'invalid-body' } });
    expect(service.seen).toHaveLength(4);
  });

  test('edits of the head and of the body run in the order of their changes, both ways', async () => {
    const service = answering('{"e":"y"}');
    const { send } = await start(
      config(
        'rename: {from: a, to: b}',
        'rename: {from: b, to: {header: X-B}}',
        'header: {rename: {from: X-B, to: X-C}, values: {name: X-C, map: {x: y}}}',
        'rename: {from: {header: X-C}, to: d}',
        'rename: {from: d, to: e}, query: {default: {n: 1}}',
      ),
      service,
    );
    const reply = await send('/', { json: { a: 'x' } });
    await send('/', { headers: { 'x-b': 'x' } });
    expect(service.seen.map(lineOf)).toEqual(['POST /?n=1 {"e":"y"}', 'GET /?n=1']);
    expect(service.seen[1].headers['x-c']).toBe('y');
    expect(reply.text).toBe('{"a":"x"}');
    expect(Object.keys(reply.headers).filter((name) => /^x-[bc]$/.test(name))).toEqual([]);
  });

  test('a response header goes back into each record of a stream', async () => {
    const service = answering('{}\n{"b":1}\n', { ...NDJSON, 'x-h': '7' });
    const { send } = await start(config('rename: {from: h, to: {header: X-H}}'), service);
    const { text, headers } = await send('/');
    expect([text, headers['x-h']]).toEqual(['{"h":"7"}\n{"b":1,"h":"7"}\n', undefined]);
  });

  test('a POST that became a GET loses its emptied body', async () => {
    const service = answering('{}');
    const { send } = await start(
      config('moved: {from: POST /find, to: GET /items}, rename: {from: q, to: {query: q}}'),
      service,
    );
    await send('/find', { json: { q: 'a' } });
    expect(service.seen.map(lineOf)).toEqual(['GET /items?q=a']);
    expect(service.seen[0].headers['content-type']).toBeUndefined();
  });

  test('values move between the query and headers, and caches are told', async () => {
    const service = answering('{}');
    const { send } = await start(
      config(
        'rename: {from: {query: key}, to: {header: X-Key}}, rename: {from: {header: X-Page}, to: {query: page}}',
      ),
      service,
    );
    const { headers } = await send('/?key=a+b', { headers: { 'x-page': '2' } });
    expect(service.seen).toMatchObject([{ url: '/?page=2', headers: { 'x-key': 'a b' } }]);
    expect(headers.vary).toContain('X-Page');
    expect(await send('/?key=a%0Ab')).toMatchObject({ status: 400, json: { code: 'invalid-request' } });
  });

  test('except keeps an endpoint from moving', async () => {
    const service = answering('{}');
    const moves = config('moved: {from: /w/:id, to: /v/:id}');
    moves.changes[0].except = ['GET /w/stats'];
    const { send } = await start(moves, service);
    for (const path of ['/w/7', '/w/stats']) await send(path);
    expect(service.seen.map(lineOf)).toEqual(['GET /v/7', 'GET /w/stats']);
  });
});

const SEARCH = config('moved: {from: GET /list, to: POST /search}, rename: {from: {query: q}, to: q}');

describe.each([
  ['Express 5', express],
  ['Express 4', express4],
])('%s', (_, framework) => {
  test.each(['before', 'after'])('a parser %s the gate gives handlers the new body', async (order) => {
    const mount = (app, gate) => {
      const middleware = [framework.json(), gate.middleware()];
      app.use(order === 'before' ? middleware : middleware.reverse());
      app.post('/search', (request, response) => response.json([request.body, request.query]));
    };
    const { send } = await startApp(SEARCH, mount, { framework });
    expect((await send('/list?q=a&z=1')).json).toEqual([{ q: 'a' }, { z: '1' }]);
    expect((await send('/list')).json).toEqual([{}, {}]);
  });
});

test('an older upstream gets the request without the transfers that handlers saw', async () => {
  const service = answering('{}');
  const upstreams = { api: { url: (await listen(service)).url, speaks: '1.0.0' } };
  const steps = config(
    'moved: {from: GET /list, to: POST /search}, rename: {from: {query: q}, to: q}, rename: {from: h, to: {header: X-H}}',
  );
  const { send } = await startApp({ ...steps, upstreams }, (app, gate) =>
    app.use(gate.middleware(), express.json(), gate.proxy()),
  );
  await send('/list?q=a');
  await send('/other?q=a', { json: { h: 1 } });
  expect(service.seen.map(lineOf)).toEqual(['GET /list?q=a', 'POST /other?q=a {"h":1}']);
  expect(service.seen.map(({ headers }) => [headers['content-type'], headers['x-h']])).toEqual([
    [undefined, undefined],
    ['application/json', undefined],
  ]);
});

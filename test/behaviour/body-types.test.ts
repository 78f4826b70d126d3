import { unescapeBuffer } from 'node:querystring';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { HOSTS, startProxy } from '../support/hosts.js';
import { answering, endless, listen, open, send } from '../support/http.js';
import { at } from '../support/widgets.js';

const FORM = 'application/x-www-form-urlencoded';

const CONFIG = {
  versions: { supported: ['1', '2'] },
  changes: [
    {
      id: 'people',
      since: '2',
      description: 'The name was split, and a currency is needed.',
      route: '/people',
      ops: [
        { split: { from: 'name', to: ['first', 'last'], separator: ' ' } },
        { add: { field: 'currency', default: 'usd' } },
      ],
    },
    { since: '2', description: 'A sign.', route: '/signs', ops: [{ add: { field: 'sign', default: '€' } }] },
  ],
};

const typed = (type, body, headers = {}) => ({
  method: 'POST',
  body,
  headers: { 'content-type': type, ...headers },
});

describe.each(HOSTS)('$name', ({ start }) => {
  async function begin(service = answering({})) {
    const gateway = await start(CONFIG, service);
    /** Sends a request, and gives what the service got. */
    const forwarded = async (options, path = '/people') => {
      expect((await gateway.send(path, options)).status).toBe(200);
      return service.seen.at(-1);
    };
    return { gateway, service, forwarded };
  }

  test('fills defaults into an empty form, however it is framed', async () => {
    const { forwarded } = await begin();
    for (const options of [typed(FORM, ''), typed(FORM, '', { 'transfer-encoding': 'chunked' })]) {
      expect(await forwarded(options)).toMatchObject({
        text: 'currency=usd',
        headers: { 'content-type': FORM },
      });
    }
    for (const method of ['GET', 'DELETE', 'PATCH'])
      expect((await forwarded({ ...typed(FORM, ''), method })).text).toBe('');
  });

  test('reads JSON that is labelled as a form', async () => {
    const { gateway, forwarded } = await begin();
    expect((await forwarded(typed(FORM, ' {"qty":2,"q":"a&b=c"}'))).json).toEqual({
      qty: 2,
      q: 'a&b=c',
      currency: 'usd',
    });
    for (const list of [`[${'1,'.repeat(600)}2]`, '[1,"a=b"]'])
      expect((await forwarded(typed(FORM, list))).text).toBe(list);
    expect((await forwarded(typed(FORM, '[a]=1'))).text).toBe('[a]=1&currency=usd');
    expect((await gateway.send('/people', typed(FORM, '{qty:2}'))).json).toMatchObject({
      code: 'invalid-body',
      detail: expect.stringContaining(FORM),
    });
  });

  test('reshapes JSON in its own charset, both ways', async () => {
    for (const [type, charset, first, end = ''] of [
      ['application/json', 'ISO-8859-1', 'Zoë'],
      ['application/json', '"Shift_JIS"', '表ソ'],
      ['application/json', 'utf-16le', 'Zoë😀'],
      ['application/x-ndjson', 'windows-1252', 'Zoë€', '\n'],
    ]) {
      const labelled = `${type}; charset=${charset}`;
      const encode = (value) => iconv.encode(JSON.stringify(value) + end, charset);
      const [old, newest] = [{ name: `${first} Roy` }, { first, last: 'Roy', currency: 'usd' }].map(encode);
      const { gateway, service } = await begin(answering(newest, { 'content-type': labelled }));
      const reply = await gateway.send('/people', typed(labelled, old));
      expect([service.seen[0].bytes, reply.bytes]).toEqual([newest, old]);
      expect([service.seen[0].headers['content-type'], reply.headers['content-type']]).toEqual([
        labelled,
        labelled,
      ]);
    }
  });

  test.each([
    ['Shift_JIS', '表ソa'],
    ['gb18030', '😀ë'],
    ['utf-16be', '😀a'],
  ])('a long text in %s keeps the characters that lie across its pieces', async (charset, unit) => {
    const { forwarded } = await begin();
    const first = unit.repeat(30_000);
    const escaped = (text) => iconv.encode(text, charset).toString('hex').replace(/../g, '%$&');
    const json = iconv.encode(JSON.stringify({ name: `${first} Roy` }), charset);
    const { bytes } = await forwarded(typed(`application/json; charset=${charset}`, json));
    expect(JSON.parse(iconv.decode(bytes, charset))).toEqual({ first, last: 'Roy', currency: 'usd' });
    if (charset.startsWith('utf')) return;
    const { text } = await forwarded(typed(`${FORM}; charset=${charset}`, `name=${escaped(first)}+Roy`));
    expect(iconv.decode(unescapeBuffer(/^first=([^&]*)/.exec(text)[1]), charset)).toBe(first);
  });

  test('reshapes a form in its own charset, and writes no character wrongly', async () => {
    const { gateway, forwarded } = await begin();
    const latin = (type, body) => typed(`${type};charset=ISO-8859-1`, Buffer.from(body, 'latin1'));
    expect((await forwarded(latin(FORM, 'name=Zo%EB+Roy&caf%E9=a=%E9'))).text).toBe(
      'first=Zo%EB&last=Roy&caf%E9=a%3D%E9&currency=usd',
    );
    expect((await forwarded(latin(FORM, '{"name":"Zoë Roy"}'))).bytes.toString('latin1')).toContain(
      '"first":"Zoë"',
    );
    expect((await forwarded(latin('application/json', '{"a":"ë"}'), '/signs')).json).toEqual({
      a: 'ë',
      sign: '€',
    });
    expect((await gateway.send('/signs', latin(FORM, 'a=1'))).json.code).toBe('invalid-body');
  });

  test('refuses an encoding that it cannot read, but only if it has to read it', async () => {
    const { gateway, forwarded } = await begin();
    for (const options of [
      typed('application/json; charset=ebcdic-9', '{}'),
      typed('application/json; charset=hex', '7b7d'),
      typed(`${FORM}; charset=utf-16`, 'a=1'),
      typed('application/x-ndjson; charset=utf-16', '{}\n'),
      typed('application/json', '{}', { 'content-encoding': 'zstd' }),
    ]) {
      expect((await gateway.send('/people', options)).json).toMatchObject({
        status: 415,
        code: 'unsupported-media-type',
      });
      await forwarded({ ...options, headers: { ...options.headers, ...at('2').headers } });
    }
    const bad = typed(
      'application/json; charset=Shift_JIS',
      gzipSync(Buffer.from('{"a":"\xff"}', 'latin1')),
      { 'content-encoding': 'gzip' },
    );
    expect((await gateway.send('/people', bad)).json.detail).toBe(
      'The request body does not match its charset.',
    );
    const unreadable = await begin(answering({}, { 'content-type': 'application/json; charset=ebcdic-9' }));
    expect((await unreadable.gateway.send('/people')).json.code).toBe('reshape-failed');
  });

  test('passes other types as they are, counts them, and logs once for the route', async () => {
    const jsonp = 'callback({"first":"Zoë"})';
    const { gateway, service } = await begin(answering(jsonp, { 'content-type': 'text/javascript' }));
    const sent = [
      typed('multipart/form-data; boundary=x', '--x--'),
      typed('text/plain', '{"name":"Zoë Roy"}'),
      typed('text/plain', '{"name":"Zoë Roy"}'),
      typed('image/png', 'png'),
      typed('text/plain', 'newest', at('2').headers),
    ];
    for (const options of sent) expect((await gateway.send('/people', options)).text).toBe(jsonp);
    await gateway.send('/unchanged', sent[0]);
    expect(service.seen.map(({ text }) => text)).toEqual([...sent, sent[0]].map(({ body }) => body));
    const count = (labels) => gateway.metric('unreshaped_bodies_total', labels);
    expect(await count({ direction: 'request', type: 'multipart' })).toBe(1);
    expect(await count({ direction: 'request', type: 'text' })).toBe(2);
    expect(await count({ direction: 'response', type: 'javascript' })).toBe(4);
    expect(await count({})).toBe(7);
    expect(gateway.logs.filter(({ msg }) => msg.includes('cannot be reshaped'))).toMatchObject([
      {
        level: 'warn',
        direction: 'request',
        contentType: 'multipart/form-data; boundary=x',
        changes: ['people'],
      },
    ]);
  });
});

test('the admin API lists the bodies that passed as they were', async () => {
  const gateway = await startProxy({ ...CONFIG, upstreams: { api: (await listen(answering({}))).url } });
  await gateway.send('/people', typed('application/xml', '<a/>'));
  expect((await send(gateway.adminUrl, '/api/overview')).json.unreshaped).toEqual([
    { route: 'default', direction: 'request', type: 'xml', count: 1 },
  ]);
});

test('an endless stream that is labelled as JSON fails, unless its endpoint is left out', async () => {
  const changes = [{ ...CONFIG.changes[0], route: '/people/*', except: ['/people/watch'] }];
  const gateway = await HOSTS[0].start({ ...CONFIG, changes, limits: { body: '1kb' } }, (_req, res) =>
    endless(res.writeHead(200, { 'content-type': 'application/json' }), '{}\n'),
  );
  expect((await gateway.send('/people/all')).json.code).toBe('reshape-failed');
  const { outgoing, response } = open(gateway.url, '/people/watch');
  outgoing.end();
  expect((await response).on('error', () => {}).statusCode).toBe(200);
  outgoing.destroy();
});

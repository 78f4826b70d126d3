import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';

/* Breaking changes that public APIs have made, on reduced bodies. Each is the whole of its config. */

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

describe.each(HOSTS)('$name', ({ start }) => {
  /** Starts a gateway whose changes are all since version 2. `call` sends a request at version 1. */
  async function gateway(yaml, ...answer) {
    const { changes, resources } = parse(yaml);
    const service = answering(...(answer.length > 0 ? answer : ['{}']));
    const { send } = await start(
      {
        versions: { supported: ['1.0.0', '2.0.0'] },
        resources,
        changes: changes.map((change) => ({ since: '2.0.0', description: 'A change.', ...change })),
      },
      service,
    );
    return async (path, options) => {
      const reply = await send(path, options);
      const { method, url, text, headers } = service.seen.at(-1);
      return { reply, headers, seen: `${method} ${decodeURI(url)} ${text}`.trim() };
    };
  }

  test('Stripe: customer_creation keeps its old default where mode is payment', async () => {
    const call = await gateway(`changes:
      - route: POST /sessions
        in: request
        ops:
          - add: { field: customer_creation, default: always }
            when: { mode: payment }`);
    const seen = async (body) => (await call('/sessions', { headers: FORM, body })).seen;
    expect(await seen('mode=payment')).toBe('POST /sessions mode=payment&customer_creation=always');
    expect(await seen('mode=setup')).toBe('POST /sessions mode=setup');
  });

  test('Stripe: prorate becomes proration_behavior, and ?type= names a renamed event', async () => {
    const call = await gateway(`changes:
      - route: /*
        ops:
          - rename: { from: prorate, to: proration_behavior }
          - values: { field: proration_behavior, map: &map { false: none, true: create_prorations } }
          - query:
              rename: { from: prorate, to: proration_behavior }
              values: { name: proration_behavior, map: *map }
          - query: { values: { name: type, map: { transfer.paid: payout.paid } } }`);
    expect((await call('/s', { headers: FORM, body: 'prorate=false' })).seen).toBe(
      'POST /s proration_behavior=none',
    );
    expect((await call('/s', { json: { prorate: false } })).seen).toBe(
      'POST /s {"proration_behavior":"none"}',
    );
    expect((await call('/s?prorate=false&type=transfer.paid')).seen).toBe(
      'GET /s?proration_behavior=none&type=payout.paid',
    );
  });

  test('Stripe: sources needs expand[], beside what the caller expands', async () => {
    const call = await gateway(`changes:
      - route: GET /customers/:id
        ops: [query: { append: { "expand[]": sources } }]
      - route: POST /customers/:id
        ops: [append: { field: expand, value: sources }]`);
    const posted = async (body) => (await call('/customers/1', { headers: FORM, body })).seen.split(' ')[2];
    expect(await posted('expand[]=tax')).toBe('expand[]=tax&expand[]=sources');
    expect(await posted('expand[0]=tax&a=1')).toBe('expand[0]=tax&expand[1]=sources&a=1');
    expect(await posted('expand[]=sources')).toBe('expand[]=sources');
    expect(await posted('a=1')).toBe('a=1&expand[0]=sources');
    expect((await call('/customers/1?expand[]=tax')).seen).toBe(
      'GET /customers/1?expand[]=tax&expand[]=sources',
    );
  });

  test('Stripe: three new error codes are other, also in a stream of records', async () => {
    const call = await gateway(
      `changes:
        - route: /*
          in: response
          ops: [values: { field: code, map: { other: [expired, blocked, foreign] } }]`,
      '{"code":"blocked"}\n{"code":"declined"}\n',
      { 'content-type': 'application/x-ndjson' },
    );
    expect((await call('/errors')).reply.text).toBe('{"code":"other"}\n{"code":"declined"}\n');
  });

  test("Stripe: metadata is the user's own data", async () => {
    const customer = (key) => `{"object":"customer","${key}":1,"metadata":{"object":"customer","balance":2}}`;
    const call = await gateway(
      `resources: { customer: { where: { object: customer }, skip: [metadata] } }
changes: [{ resource: customer, ops: [rename: { from: account_balance, to: balance }] }]`,
      `{"data":[${customer('balance')}]}`,
    );
    expect((await call('/customers')).reply.text).toBe(`{"data":[${customer('account_balance')}]}`);
  });

  test('GitHub: assignee null in a PATCH becomes assignees []', async () => {
    const call = await gateway(
      `changes:
        - route: /issues/:id
          ops:
            - values: { field: assignee, map: [{ from: null, to: [] }] }
            - convert: { field: assignee, from: string, to: list }
            - rename: { from: assignee, to: assignees }`,
      '{"assignees":[]}',
    );
    const patch = (json) => call('/issues/1', { method: 'PATCH', json });
    const { seen, reply } = await patch({ assignee: null });
    expect([seen, reply.text]).toEqual(['PATCH /issues/1 {"assignees":[]}', '{"assignee":null}']);
    expect((await patch({ assignee: 'ann' })).seen).toBe('PATCH /issues/1 {"assignees":["ann"]}');
    expect((await patch({})).seen).toBe('PATCH /issues/1 {}');
    expect((await call('/issues/1', { headers: FORM, body: 'assignee=' })).seen).toBe(
      'POST /issues/1 assignees=',
    );
  });

  test('GitHub: javascript and typescript become one item', async () => {
    const call = await gateway(`changes:
      - route: /setup
        ops:
          - values:
              field: languages.*
              map: { javascript: javascript-typescript, typescript: javascript-typescript }`);
    expect((await call('/setup', { json: { languages: ['javascript', 'go', 'typescript'] } })).seen).toBe(
      'POST /setup {"languages":["javascript-typescript","go"]}',
    );
    const body = 'languages[]=javascript&languages[]=typescript&languages[]=go';
    expect((await call('/setup', { headers: FORM, body })).seen).toBe(
      'POST /setup languages[]=javascript-typescript&languages[]=go',
    );
  });

  test('Kubernetes: servicePort moves by its type, and the version is in the path', async () => {
    const newer = '{"paths":[{"service":{"port":{"number":80}}},{"service":{"port":{"name":"web"}}}]}';
    const older = '{"paths":[{"servicePort":80},{"servicePort":"web"}]}';
    const service = answering(newer);
    const { send } = await start(
      parse(`
        versions: { scheme: list, from: [path: /apis/networking.k8s.io/:version], supported: [v1beta1, v1] }
        resources:
          backend: { at: [{ route: /ingresses, request: paths.*, response: paths.* }] }
        changes:
          - since: v1
            description: servicePort is now service.port.number or service.port.name.
            resource: backend
            ops:
              - rename: { from: servicePort, to: service.port.number }
                when: { servicePort: { type: number } }
              - rename: { from: servicePort, to: service.port.name }`),
      service,
    );
    expect((await send('/apis/networking.k8s.io/v1beta1/ingresses', { body: older })).text).toBe(older);
    expect(service.seen).toMatchObject([{ url: '/apis/networking.k8s.io/v1/ingresses', text: newer }]);
  });

  test('Notion: a GET becomes a search with a filter and page_size in the body', async () => {
    const call = await gateway(`changes:
      - in: request
        except: [POST /search]
        ops:
          - moved: { from: GET /databases, to: POST /search }
          - rename: { from: { query: page_size }, to: page_size }
          - convert: { field: page_size, from: string, to: number }
          - add: { field: filter, default: { value: database } }`);
    const { seen, headers } = await call('/databases?page_size=5&x=1');
    expect(seen).toBe('POST /search?x=1 {"page_size":5,"filter":{"value":"database"}}');
    expect(headers['content-type']).toBe('application/json');
    expect((await call('/databases')).seen).toBe('POST /search {"filter":{"value":"database"}}');
    expect((await call('/search', { json: { query: 'a' } })).seen).toBe('POST /search {"query":"a"}');
  });

  test('Notion: after becomes a position, on a PATCH', async () => {
    const call = await gateway(`changes:
      - route: PATCH /children
        in: request
        ops:
          - rename: { from: after, to: position.after_block.id }
          - add: { field: position.type, default: after_block, patch: true }`);
    expect((await call('/children', { method: 'PATCH', json: { after: 'b1' } })).seen).toBe(
      'PATCH /children {"position":{"after_block":{"id":"b1"},"type":"after_block"}}',
    );
    expect((await call('/children', { method: 'PATCH', json: {} })).seen).toBe('PATCH /children {}');
  });

  test("X-Total-Count becomes the body's total", async () => {
    const call = await gateway(
      `changes:
        - route: GET /items
          ops:
            - rename: { from: $, to: data }
            - rename: { from: { header: X-Total-Count }, to: total }`,
      '{"data":[1],"total":42}',
      { 'access-control-allow-origin': '*' },
    );
    const { text, headers } = (await call('/items')).reply;
    expect(text).toBe('[1]');
    expect(headers).toMatchObject({
      'x-total-count': '42',
      'access-control-expose-headers': 'X-Total-Count',
    });
  });

  test('200 with deleted becomes 204', async () => {
    const call = await gateway(
      `changes:
        - route: DELETE /items/:id
          ops:
            - remove: { field: deleted, value: true }
            - status: { from: 200, to: 204 }`,
      '',
      {},
      204,
    );
    expect((await call('/items/1', { method: 'DELETE' })).reply).toMatchObject({
      status: 200,
      headers: { 'content-type': 'application/json', 'content-length': '16' },
      text: '{"deleted":true}',
    });
  });
});

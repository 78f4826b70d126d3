import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ConfigFiles } from '../../../src/config/files.js';
import { shapePayload } from '../../../src/core/decision/payload.js';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { patchProgram } from '../../../src/core/shape/patch/table.js';
import { reviewChanges } from '../../../src/core/shape/review/review.js';
import { parseTarget, splitPath } from '../../../src/http/target.js';
import { configFile } from '../../support/files.js';
import {
  api,
  brief,
  giving,
  integer,
  json,
  loadWith,
  object,
  ref,
  string,
  taking,
  verifyWith,
} from '../../tools/contract/support.js';
import { run, runOn } from '../shape/support.js';

const list = (items) => ({ type: 'array', items });
const tag = (value) => ({ type: 'string', enum: [value] });
const both = (schema) => ({ ...taking(schema), ...giving(schema) });
const rename = (resource, from, to, more) => ({ resource, ops: [{ rename: { from, to } }], ...more });
const RENAMED = { resources: { widget: { schema: 'Widget' } }, changes: [rename('widget', 'name', 'title')] };
const Widget = object({ title: string });

/** Translates bodies for a caller of the oldest version. */
async function gateway(document, config = RENAMED, olderVersions = 1) {
  const snapshot = await loadWith([...Array(olderVersions).fill(undefined), document], config);
  const planFor = (request) => {
    const [method, path] = request.split(' ');
    return snapshot.changes.endpoint(method, splitPath(path)).plan(0, olderVersions, []);
  };
  const through = (program, body) => JSON.parse(run(program, JSON.stringify(body)));
  const up = (request, body) => through(planFor(request)?.request, body);
  const down = (request, body, status = 200) => through(planFor(request)?.response(status), body);
  const expectBothWays = (old, now, request = 'PUT /x') => {
    expect(up(request, old)).toEqual(now);
    expect(down(request, now)).toEqual(old);
  };
  return { snapshot, planFor, up, down, expectBothWays };
}

const onePut = (schema, schemas) => api({ 'PUT /x': both(schema) }, { Widget, ...schemas });

describe('a resource by schema', () => {
  test('is found along the paths of a JSON Patch, in what GET gives there', async () => {
    const requestBody = {
      content: { 'application/json-patch+json': { schema: list(object({ op: string })) } },
    };
    const Tree = object({ title: string, parts: list(ref('Widget')), meta: object({ name: string }) });
    const document = api(
      { 'GET /x': giving(ref('Widget')), 'PATCH /x': { ...giving(object({})), requestBody } },
      { Widget: Tree },
    );
    const program = patchProgram((await gateway(document)).planFor('PATCH /x').request, 'patch');
    const patch = (key) => [
      { op: 'remove', path: `/${key}` },
      { op: 'remove', path: `/parts/0/parts/1/${key}` },
      { op: 'remove', path: '/meta/name' },
      { op: 'add', path: '/parts/-', value: { [key]: 'a', parts: [{ [key]: 'b' }] } },
    ];
    expect(JSON.parse(run(program, JSON.stringify(patch('name'))))).toEqual(patch('title'));
  });

  test('is found in lists, maps, subtypes and nullable fields, and nowhere else', async () => {
    const { expectBothWays } = await gateway(
      onePut(
        object({
          items: list(ref('Widget')),
          byId: { type: 'object', properties: { meta: Widget }, additionalProperties: ref('Widget') },
          heir: { allOf: [ref('Widget'), object({ size: integer })] },
          maybe: { anyOf: [ref('Widget'), { type: 'null' }] },
          alike: Widget,
        }),
      ),
    );
    const body = (widget) => ({
      items: [widget, widget],
      byId: { a: widget, meta: { name: 1, title: 2 } },
      heir: { ...widget, size: 1 },
      maybe: widget,
      alike: { name: 1, title: 2 },
    });
    expectBothWays(body({ name: 'a' }), body({ title: 'a' }));
  });

  test('is found at every depth of a recursion, also in a large body', async () => {
    const schemas = {
      Widget: object({ title: string, 'box?': ref('Box') }),
      Box: object({ all: list(ref('Widget')) }),
    };
    const { expectBothWays, planFor } = await gateway(onePut(ref('Widget'), schemas));
    const tree = (key, depth) => ({
      [key]: 'a',
      ...(depth > 0 && { box: { all: [tree(key, depth - 1), { [key]: 'b' }] } }),
    });
    expectBothWays(tree('name', 50), tree('title', 50));
    const { bytes } = runOn(planFor('PUT /x').request, Buffer.from(JSON.stringify(tree('name', 50))), {
      largeSize: 16,
    });
    expect(JSON.parse(bytes.toString())).toEqual(tree('title', 50));
  });

  test.each([
    ['a tag', { kind: tag('widget') }, { kind: tag('page') }, { kind: 'widget' }, { kind: 'page' }],
    ['an optional tag', { 'kind?': tag('widget') }, { kind: tag('page') }, {}, { kind: 'page' }],
    ["the other's required field", {}, { deleted: string }, {}, { deleted: 'yes' }],
    ['its own required field', { size: integer }, {}, { size: 1 }, {}],
    ["the other's optional fields", {}, { 'url?': string }, {}, { url: '/' }],
  ])('is told from other branches of a union by %s', async (_, own, other, widget, page) => {
    const documentWith = (key) =>
      onePut(list({ anyOf: [string, ref('Page'), ref('Widget')] }), {
        Widget: object({ [key]: string, ...own }),
        Page: object({ title: string, ...other }),
      });
    const { down, up } = await gateway(documentWith('title'));
    const body = (key) => ['id', { ...page, title: 'p' }, { ...widget, [key]: 'w' }];
    expect(down('PUT /x', body('title'))).toEqual(body('name'));
    expect(up('PUT /x', body('name'))).toEqual(body('title'));
  });

  test('is told apart further down, where the branches above it look alike', async () => {
    const schemas = {
      Widget: object({ kind: tag('w'), title: string }),
      Page: object({ kind: tag('p'), title: string }),
    };
    const { expectBothWays } = await gateway(
      onePut({ oneOf: [list(ref('Page')), list(ref('Widget'))] }, schemas),
    );
    expectBothWays([{ kind: 'w', name: 'a' }], [{ kind: 'w', title: 'a' }]);
    expectBothWays([{ kind: 'p', title: 'a' }], [{ kind: 'p', title: 'a' }]);
  });

  test('may be a scalar', async () => {
    const { expectBothWays } = await gateway(
      onePut(object({ all: list(ref('State')), other: string }), { State: tag('on') }),
      {
        resources: { state: { schema: 'State' } },
        changes: [{ resource: 'state', ops: [{ values: { field: '$', map: { ON: 'on' } } }] }],
      },
    );
    expectBothWays({ all: ['ON'], other: 'on' }, { all: ['on'], other: 'on' });
  });

  test('goes by the schema of the status', async () => {
    const responses = {
      200: json(ref('Widget')),
      202: json(Widget),
      default: json(object({ cause: ref('Widget') })),
    };
    const { down } = await gateway(api({ 'GET /x': { responses } }, { Widget }), {
      ...RENAMED,
      changes: [rename('widget', 'name', 'title', { statuses: ['2xx', '4xx'] })],
    });
    const body = { title: 'a', cause: { title: 'b' } };
    expect(down('GET /x', body, 200)).toEqual({ name: 'a', cause: { title: 'b' } });
    expect(down('GET /x', body, 203)).toEqual({ name: 'a', cause: { title: 'b' } });
    expect(down('GET /x', body, 202)).toEqual(body);
    expect(down('GET /x', body, 409)).toEqual({ title: 'a', cause: { name: 'b' } });
    expect(down('GET /x', body, 500)).toEqual(body);
  });

  test('is changed once where at finds it too', async () => {
    const { expectBothWays } = await gateway(onePut(ref('Widget')), {
      resources: { widget: { schema: 'Widget', at: [{ route: '/*', request: '$', response: '$' }] } },
      changes: [{ resource: 'widget', ops: [{ scale: { field: 'price', by: 100 } }] }],
    });
    expectBothWays({ price: 1 }, { price: 100 });
    expectBothWays({ price: 1 }, { price: 100 }, 'PUT /undocumented');
  });

  test('is found inside a payload', async () => {
    const { snapshot } = await gateway(
      api({}, { Widget, Order: object({ title: string, item: ref('Widget') }) }),
      {
        ...RENAMED,
        resources: { ...RENAMED.resources, order: { schema: 'Order' } },
      },
    );
    const bytes = await shapePayload(
      snapshot,
      '1.0.0',
      'order',
      Buffer.from('[{"title":1,"item":{"title":2}}]'),
    );
    expect(bytes.toString()).toBe('[{"title":1,"item":{"name":2}}]');
  });
});

describe('older changes find a schema after a later one', () => {
  const later = { since: '3.0.0' };
  const Order = object({ 'parts?': list(ref('Widget')), 'next?': ref('Order'), kind: tag('order') });

  test.each([
    ['by schema', { schema: 'Order' }],
    ['by where', { where: { kind: 'order' } }],
    ['by at', { at: ['$', 'next'].map((path) => ({ route: '/x', request: path, response: path })) }],
  ])('has renamed the way to it, on a resource found %s', async (_, order) => {
    const changes = [
      ...RENAMED.changes,
      rename('order', 'box.items', 'parts', later),
      rename('order', 'then', 'next', later),
    ];
    const { expectBothWays } = await gateway(
      onePut(ref('Order'), { Order }),
      { resources: { ...RENAMED.resources, order }, changes },
      2,
    );
    const old = { kind: 'order', box: { items: [{ name: 'a' }] } };
    const now = { kind: 'order', parts: [{ title: 'a' }] };
    expectBothWays({ ...old, ...Object.fromEntries([['then', old]]) }, { ...now, next: now });
  });

  test('has wrapped or unwrapped the body', async () => {
    const whole = (from, to) => ({
      ...RENAMED,
      changes: [...RENAMED.changes, { ...later, route: '/x', ops: [{ rename: { from, to } }] }],
    });
    const wrapped = await gateway(onePut(object({ data: list(ref('Widget')) })), whole('$', 'data'), 2);
    wrapped.expectBothWays([{ name: 'a' }], { data: [{ title: 'a' }] });
    const unwrapped = await gateway(onePut(ref('Widget')), whole('data', '$'), 2);
    unwrapped.expectBothWays({ data: { name: 'a' } }, { title: 'a' });
  });

  test('has renamed its tag and the values of that', async () => {
    const schemas = {
      Widget: object({ kind: tag('w'), title: string }),
      Page: object({ kind: tag('p'), title: string }),
    };
    const ops = [
      { rename: { from: 'type', to: 'kind' } },
      { values: { field: 'kind', map: { W: 'w', P: 'p' } } },
    ];
    const { expectBothWays } = await gateway(
      onePut(list(ref('Any')), { ...schemas, Any: { oneOf: [ref('Widget'), ref('Page')] } }),
      {
        resources: { ...RENAMED.resources, any: { schema: 'Any' } },
        changes: [...RENAMED.changes, { ...later, resource: 'any', ops }],
      },
      2,
    );
    expectBothWays(
      [
        { type: 'W', name: 'a' },
        { type: 'P', title: 'b' },
      ],
      [
        { kind: 'w', title: 'a' },
        { kind: 'p', title: 'b' },
      ],
    );
  });

  test('is thousands of operations long', async () => {
    const ops = Array.from({ length: 3000 }, (_, at) => ({ values: { field: `f${at}`, map: { a: 'b' } } }));
    const { up } = await gateway(
      onePut(ref('Order'), { Order }),
      {
        resources: { ...RENAMED.resources, order: { schema: 'Order' } },
        changes: [...RENAMED.changes, { ...later, resource: 'order', ops }],
      },
      2,
    );
    expect(up('PUT /x', { parts: [{ name: 'a' }] })).toEqual({ parts: [{ title: 'a' }] });
  });

  test('and older changes find a path after a later change to a schema', async () => {
    const { expectBothWays } = await gateway(
      onePut(ref('Order'), { Order }),
      {
        resources: {
          widget: { at: [{ route: '/x', request: 'parts.*', response: 'parts.*' }] },
          order: { schema: 'Order' },
        },
        changes: [...RENAMED.changes, rename('order', 'items', 'parts', later)],
      },
      2,
    );
    expectBothWays({ items: [{ name: 'a' }] }, { parts: [{ title: 'a' }] });
  });
});

describe('the most specific path wins', () => {
  const document = (stem) =>
    api(
      {
        [`GET ${stem}/{id}`]: giving(ref('Widget')),
        'GET /widgets/stats': giving(Widget),
        'POST /widgets/search': giving(Widget),
      },
      { Widget },
    );
  const byRoute = (route) => ({ changes: [{ route, ops: RENAMED.changes[0].ops }] });

  test.each([
    ['schema', RENAMED],
    ['at', { ...RENAMED, resources: { widget: { at: [{ route: 'GET /widgets/:id', response: '$' }] } } }],
    ['route', byRoute('/widgets/:id')],
  ])('for %s', async (_, config) => {
    const { down } = await gateway(document('/widgets'), config);
    expect(down('GET /widgets/7', { title: 'a' })).toEqual({ name: 'a' });
    expect(down('GET /widgets/search', { title: 'a' })).toEqual({ name: 'a' });
    expect(down('GET /widgets/stats', { title: 'a' })).toEqual({ title: 'a' });
  });

  test('but a pattern for many endpoints keeps them all', async () => {
    const { down } = await gateway(document('/widgets'), byRoute('/widgets/*'));
    expect(down('GET /widgets/stats', { title: 'a' })).toEqual({ name: 'a' });
  });

  test('and a move leaves a documented endpoint where it is', async () => {
    const ops = [{ moved: { from: '/widgets/:id', to: '/items/:id' } }, ...RENAMED.changes[0].ops];
    const { snapshot, down } = await gateway(document('/items'), { changes: [{ ops }] });
    const arrival = (path) =>
      snapshot.changes.moves.follow({ method: 'GET', target: parseTarget(path) }, () => true)[0]?.target.path;
    expect(['/widgets/7', '/widgets/stats'].map(arrival)).toEqual(['/items/7', undefined]);
    expect(down('GET /widgets/stats', { title: 'a' })).toEqual({ title: 'a' });
  });
});

describe('verify', () => {
  const version = (key, pageTag = tag('p')) =>
    onePut(list({ anyOf: [ref('Widget'), ref('Page')] }), {
      Widget: object({ kind: tag('w'), [key]: string, 'parts?': list(ref('Widget')) }),
      Page: object({ kind: pageTag, title: string }),
    });

  test('proves a change to a recursive schema in a union', async () => {
    expect(brief(await verifyWith([version('name'), version('title')], RENAMED))).toEqual([]);
  });

  test('finds the branch that a change wrongly reaches', async () => {
    const { findings } = await verifyWith([version('name', string), version('title', string)], RENAMED);
    expect(findings.map(({ direction, schemaField }) => `${direction} ${schemaField}`)).toContain(
      'response Page.title',
    );
  });
});

describe('loading', () => {
  const fileWith = (config, newest = onePut(ref('Widget')), others = {}) =>
    configFile(
      `versions: { supported: [{ version: 1, openapi: v1.json }, { version: 2, openapi: v2.json }] }\n${config}`,
      {
        'v1.json': JSON.stringify(
          api(
            { 'PUT /x': { ...both(ref('Old')), parameters: [{ in: 'query', name: 'page' }] } },
            { Old: object({ name: string }) },
          ),
        ),
        'v2.json': JSON.stringify(newest),
        ...others,
      },
    );
  const warningsOf = async (...given) =>
    (await loadSnapshot(fileWith(...given), 'app', { review: reviewChanges })).warnings.map(
      ({ code, message, fix }) => `${code}: ${message}. ${fix}`,
    );
  const changing = (target, ops) =>
    `resources: { widget: { schema: Widget } }\nchanges: [{ since: 2, description: d, ${target}, ops: [${ops}] }]`;

  test('refuses a schema that the document does not have, or without a document', async () => {
    await expect(loadSnapshot(fileWith('resources: { w: { schema: Widgit } }'), 'app')).rejects.toThrow(
      /has no schema "Widgit".*Did you mean "Widget"/s,
    );
    await expect(loadSnapshot({ resources: { w: { schema: 'Widget' } } }, 'app')).rejects.toThrow(
      /no OpenAPI document/,
    );
  });

  test.each([
    [
      'resource: widget',
      'rename: { from: name, to: titl }',
      /^unknown-field: neither 1\S* nor 2\S* has the field titl.*"title"/,
    ],
    ['route: /x', 'rename: { from: nme, to: title }', /^unknown-field: .* nme here.*"name"/],
    ['route: /x', 'query: { remove: pag }', /^unknown-field: .* query parameter pag here.*"page"/],
    ['route: /y', 'rename: { from: name, to: title }', /^unknown-endpoint: neither .* has \/y/],
    ['in: request', 'moved: { from: /x, to: /z }', /^unknown-endpoint: neither .* has \/z/],
  ])('check warns of %s with %s', async (target, ops, warning) => {
    expect(await warningsOf(changing(target, ops))).toEqual([expect.stringMatching(warning)]);
  });

  test('check is silent on an old name of the schema, and on a name between two operations', async () => {
    const ops = 'rename: { from: name, to: interim }, rename: { from: interim, to: title }';
    expect(await warningsOf(changing('resource: widget', ops))).toEqual([]);
  });

  test('check warns of a schema that nothing tells from another, or that no body holds', async () => {
    const config = 'resources: { widget: { schema: Widget } }';
    const union = onePut({ anyOf: [ref('Widget'), ref('Page')] }, { Page: Widget });
    expect(await warningsOf(config, union)).toEqual([
      expect.stringMatching(/^ambiguous-schema: .* Page from Widget/),
    ]);
    expect(await warningsOf(config, onePut(string))).toEqual([expect.stringMatching(/^unused-schema/)]);
  });

  test('notices a change to any file of the document, and reads it again', async () => {
    const config = changing('resource: widget', 'rename: { from: name, to: title }');
    const holding = (key) =>
      JSON.stringify(object({ [key]: { $ref: 'v2.json#/components/schemas/Widget' } }));
    const file = fileWith(config, onePut({ $ref: 'body.json' }), { 'body.json': holding('a') });
    const { files } = (await loadSnapshot(file, 'app')).snapshot;
    writeFileSync(join(dirname(file), 'body.json'), holding('other'));
    expect(await files.currentState()).not.toBe(files.stateWhenRead);
    const { snapshot } = await loadSnapshot(file, 'app', { files: new ConfigFiles(file, files) });
    const { request } = snapshot.changes.endpoint('PUT', ['x']).plan(0, 1, []);
    expect(run(request, '{"a":{"name":1},"other":{"name":2}}')).toBe('{"a":{"name":1},"other":{"title":2}}');
  });
});

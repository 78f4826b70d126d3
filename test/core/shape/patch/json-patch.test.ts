import fc from 'fast-check';
import jsonPatch from 'fast-json-patch';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { patchProgram } from '../../../../src/core/shape/patch/table.js';
import { configFile } from '../../../support/files.js';
import { startProxy } from '../../../support/hosts.js';
import { answering, listen } from '../../../support/http.js';
import { reshape, translator, withOps } from '../support.js';

const PATCH = { request: 'PATCH /x' };
const REFUSED = 'refused';

/** Reads `replace /a 1; move /a /b` as a JSON Patch. */
function patchOf(text) {
  const operations = text
    .split('; ')
    .filter(Boolean)
    .map((line) => {
      const [, op, first, rest] = /^(\w+) (\S*) ?(.*)$/.exec(line);
      if (op === 'move' || op === 'copy') return `{"op":"${op}","from":"${first}","path":"${rest}"}`;
      return `{"op":"${op}","path":"${first}"${rest && `,"value":${rest}`}}`;
    });
  return `[${operations}]`;
}

async function translate({ plan }, patch) {
  try {
    return String((await reshape(patchProgram(plan.request, 'patch'), patch)).bytes);
  } catch (error) {
    if (!/cannot be translated/.test(error.message)) throw error;
    return REFUSED;
  }
}

/** Each row is a patch and its translation. Without one, it passes unchanged. */
const CASES = {
  'rename: { from: name, to: title }': [
    [
      'replace /name "a"; test /name/x 9007199254740993',
      'replace /title "a"; test /title/x 9007199254740993',
    ],
    ['remove /name; copy /name /b; move /b /name', 'remove /title; copy /title /b; move /b /title'],
    ['replace  {"name":1.10}', 'replace  {"title":1.10}'],
    ['add /names 1; add /a/name 1; add /title 1'],
  ],
  'rename: { from: \'["a/b"]\', to: \'["c~"]\' }': [['remove /a~1b', 'remove /c~0']],
  'rename: { from: items.*.a, to: items.*.b }': [
    ['add /items/- {"a":1}; replace /items/2/a 1', 'add /items/- {"b":1}; replace /items/2/b 1'],
    ['replace /items [{"a":1}]', 'replace /items [{"b":1}]'],
    ['move /items/0 /items/-; remove /items/1'],
    ['copy /template /items/0', REFUSED],
  ],
  'rename: { from: a.b, to: c.d }': [
    ['replace /a/b 1; replace /a/x 1', 'replace /c/d 1; replace /a/x 1'],
    ['replace /a {"b":1}', REFUSED],
    ['remove /c', REFUSED],
  ],
  'rename: { from: price, to: price.amount }': [
    ['replace /price 5', 'replace /price/amount 5'],
    ['replace /price null'],
  ],
  'rename: { from: tags.*, to: tags.*.name }': [
    ['add /tags/- "a"; remove /tags/0', 'add /tags/- {"name":"a"}; remove /tags/0'],
  ],
  'rename: { from: price.amount, to: price }': [
    ['replace /price/amount 5; add /price {"amount":6}', 'replace /price 5; add /price 6'],
    ['replace /price/currency "usd"', REFUSED],
  ],
  'rename: { from: owner, to: owners.0 }': [
    ['replace /owner "a"', 'replace /owners/0 "a"'],
    ['add /owner "a"', REFUSED],
  ],
  'rename: { from: a, to: { query: a } }': [['replace /a 1', REFUSED], ['replace /b 1']],
  'scale: { field: price, by: 100 }': [
    [
      'test /price 0.1; replace /price 19.99; remove /price',
      'test /price 10; replace /price 1999; remove /price',
    ],
    ['copy /price /cost', REFUSED],
    ['move /cost /price', REFUSED],
  ],
  'values: { field: tags.*, map: { js: code, ts: code } }': [
    ['add /tags/- "js"; add /tags ["js","ts"]', 'add /tags/- "code"; add /tags ["code"]'],
  ],
  'convert: { field: tags, from: list, to: string, separator: "," }': [
    ['replace /tags ["a","b"]', 'replace /tags "a,b"'],
    ['add /tags/- "c"', REFUSED],
  ],
  'remove: { field: old }': [
    ['replace /old 1; add /b 2', 'add /b 2'],
    ['test /old 1', REFUSED],
    ['copy /old /b', REFUSED],
  ],
  'remove: { field: id, copy: legacy }': [['replace /id 1', 'replace /legacy 1']],
  'split: { from: name, to: [first, last], separator: " " }': [
    [
      'replace /name "Zoë Roy"; remove /name',
      'replace /first "Zoë"; replace /last "Roy"; remove /first; remove /last',
    ],
    ['replace /name "Cher"', REFUSED],
  ],
  'join: { from: [first, last], to: name, separator: " " }': [
    ['replace /last "Roy"', REFUSED],
    ['remove /other'],
  ],
  'append: { field: expand, value: a }': [
    ['replace /expand ["b"]', 'replace /expand ["b","a"]'],
    ['add /expand/- "b"'],
  ],
  'add: { field: mode, default: old, patch: true }': [
    ['remove /a', 'remove /a; add /mode "old"'],
    ['add /mode "new"'],
  ],
  '{ rename: { from: a, to: b }, when: { mode: x } }': [
    ['replace /a 1', REFUSED],
    ['replace  {"mode":"x","a":1}', 'replace  {"mode":"x","b":1}'],
    ['replace /c 1'],
  ],
  'values: { field: "*.path", map: { /name: /title } }': [['remove /name', 'remove /title']],
};

describe.each(Object.entries(CASES))('%s', (ops, rows) => {
  test.each(rows)('%s', async (patch, expected = patch) => {
    expect(await translate(withOps(ops, PATCH), patchOf(patch))).toBe(
      expected === REFUSED ? REFUSED : patchOf(expected),
    );
  });
});

test('a resource that only `where` finds is translated in values, and refused in paths', async () => {
  const changes = [{ since: 2, resource: 'w', ops: [{ rename: { from: 'a', to: 'b' } }] }];
  const where = { object: 'w' };
  const anywhere = translator({ resources: { w: { where } }, changes }, PATCH);
  expect(await translate(anywhere, patchOf('add /w {"object":"w","a":1}; move /w /v'))).toBe(
    patchOf('add /w {"object":"w","b":1}; move /w /v'),
  );
  expect(await translate(anywhere, patchOf('replace /a 1'))).toBe(REFUSED);
  const at = [{ route: 'PATCH /x', request: '$' }];
  expect(
    await translate(
      translator({ resources: { w: { where, at } }, changes }, PATCH),
      patchOf('remove /a; move /c /d'),
    ),
  ).toBe(patchOf('remove /b; move /c /d'));
});

test('once `at` lists the PATCH endpoint of a `where` resource, a path elsewhere does not lead into it', async () => {
  const changes = [{ since: 2, resource: 'w', ops: [{ rename: { from: 'a', to: 'b' } }] }];
  const listing = (route) =>
    translator(
      { resources: { w: { where: { object: 'w' }, at: [{ route, request: '$' }] } }, changes },
      PATCH,
    );
  expect(await translate(listing('PATCH /w'), patchOf('replace /a 1; add /w {"object":"w","a":1}'))).toBe(
    patchOf('replace /a 1; add /w {"object":"w","b":1}'),
  );
  expect(await translate(listing('PATCH /x'), patchOf('remove /a; remove /c/a'))).toBe(
    patchOf('remove /b; remove /c/a'),
  );
  expect(await translate(listing('POST /w'), patchOf('replace /a 1'))).toBe(REFUSED);
});

test('a list that is no patch is an ordinary body, and a broken or endless patch is refused', async () => {
  const renaming = withOps('rename: { from: "*.a", to: "*.b" }', PATCH);
  expect(await translate(renaming, '[{"op":"add","a":1}]')).toBe('[{"op":"add","b":1}]');
  await expect(translate(renaming, '[{"op":"remove","path":"/a"},{"op":"add","path":"a"}]')).rejects.toThrow(
    'item 1 is not valid',
  );
  await expect(translate(renaming, patchOf('remove /a; '.repeat(10_001)))).rejects.toThrow('more than 10000');
  await expect(translate(renaming, patchOf(`remove ${'/a'.repeat(201)}`))).rejects.toThrow('deeper than 200');
});

test('a hook may translate patches itself; otherwise what it would edit is refused', async () => {
  const service = answering({});
  const change = (name) => `{ since: 2, description: A hook., route: /${name}, ops: [code: ${name}.mjs] }`;
  const gateway = await startProxy(
    configFile(
      `{ listen: "127.0.0.1:0", admin: { listen: "127.0.0.1:0" }, upstreams: { api: "${(await listen(service)).url}" },
         versions: { supported: [1, 2] }, changes: [${change('aware')}, ${change('plain')}] }`,
      {
        'aware.mjs': `export function request(body) { if (Array.isArray(body)) for (const each of body) if (each.path === '/a') each.path = '/b'; }`,
        'plain.mjs': `export function request(body) { if ('a' in body) body.a += 1; }`,
      },
    ),
  );
  const send = async (path, patch) => {
    const { json } = await gateway.send(path, { method: 'PATCH', body: patchOf(patch) });
    return json.code ?? service.seen.at(-1).text;
  };
  expect(await send('/aware', 'replace /a 1')).toBe(patchOf('replace /b 1'));
  expect(await send('/aware', 'replace /c 1')).toBe(patchOf('replace /c 1'));
  expect(await send('/plain', 'replace /c 1')).toBe(patchOf('replace /c 1'));
  expect(await send('/plain', 'replace /a 1')).toBe('invalid-body');
});

test("a hook's timeout covers all the operations of a patch, and starts anew for the next patch", async () => {
  const service = answering({});
  const gateway = await startProxy(
    configFile(
      `{ listen: "127.0.0.1:0", admin: { listen: "127.0.0.1:0" }, upstreams: { api: "${(await listen(service)).url}" },
         versions: { supported: [1, 2] }, changes: [{ since: 2, description: A hook., route: /x, ops: [code: slow.mjs] }] }`,
      {
        'slow.mjs': `export const request = (body) => body.slow && new Promise((done) => setTimeout(done, 100));`,
      },
    ),
  );
  const statusOf = async (patch) =>
    (await gateway.send('/x', { method: 'PATCH', body: patchOf(patch) })).status;
  expect(await statusOf('replace /slow 1; '.repeat(15))).toBe(400);
  expect(await statusOf('replace /slow 1')).toBe(200);
  expect(await statusOf('replace /quick 1; '.repeat(2500))).toBe(200);
});

test('patching the new shape with the translation gives what patching the old shape would', async () => {
  const ops = parse(`
    - rename: { from: name, to: title }
    - scale: { field: items.*.price, by: 100 }
    - rename: { from: items.*.price, to: items.*.price.amount }
    - rename: { from: items, to: cart.lines }
    - values: { field: state, map: { a: b, b: a } }
    - split: { from: owner, to: [first, last], separator: " " }
    - remove: { field: old }`);
  const translation = withOps(ops, PATCH);
  const stored = {
    name: 'n',
    other: 'o',
    items: [{ price: 1 }, { price: 2 }],
    state: 'a',
    owner: 'A B',
    old: 1,
  };
  const text = fc.constantFrom('a', 'b', 'C D');
  const item = fc.record({ price: fc.nat(99) });
  const places = [
    ...['/name', '/other', '/state', '/owner', '/old'].map((path) => [path, text]),
    ...['/items/0', '/items/1', '/items/-'].map((path) => [path, item]),
    ...['/items/0/price', '/items/1/price'].map((path) => [path, fc.nat(99)]),
    ['/items', fc.array(item, { maxLength: 2 })],
  ];
  const operation = fc.constantFrom(...places).chain(([path, value]) =>
    fc.record({
      op: fc.constantFrom('add', 'replace', 'replace', 'move', 'copy'),
      from: fc.constantFrom(
        ...places.filter(([each, kind]) => kind === value && !each.endsWith('-')).map(([each]) => each),
        '/other',
      ),
      path: fc.constant(path),
      value,
    }),
  );
  const upgraded = (document) => JSON.parse(translation.up(JSON.stringify(document)));
  const apply = (document, patch) =>
    jsonPatch.applyPatch(document, structuredClone(patch), true, false).newDocument;
  let compared = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(operation, { minLength: 1, maxLength: 3 }), async (patch) => {
      fc.pre(!jsonPatch.validate(structuredClone(patch), structuredClone(stored)));
      const translated = await translate(translation, JSON.stringify(patch));
      if (translated === REFUSED) return;
      compared++;
      expect(apply(upgraded(stored), JSON.parse(translated))).toEqual(upgraded(apply(stored, patch)));
    }),
    { seed: 1, numRuns: 400 },
  );
  expect(compared).toBeGreaterThan(100);
});

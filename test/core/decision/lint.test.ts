import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { reviewChanges } from '../../../src/core/shape/review/review.js';
import { configFile, projectPath } from '../../support/files.js';

const API = 'upstreams: { api: "http://127.0.0.1:4001" }';
const TENANT = 'metadata: { t: { from: [header: X-T] }, roles: { type: list, from: [header: X-R] } }';
const VERSIONS = 'versions: { supported: [1, 2] }';
const RENAME = 'rename: { from: a, to: b }';
const ROLLOUT = '{ default: { rollout: { from: false, to: true } } }';

const when = (condition) => `${TENANT}\nflags: { f: { rules: [{ when: { ${condition} }, serve: true }] } }`;
const routes = (list) => `routes: [${list}]`;
const required = (flags) => `flags: { ${flags} }\nroutes: [{ match: /*, require: f }]`;
const change = (ops = RENAME, target = 'route: /w/:id') =>
  `${VERSIONS}\nchanges: [{ since: 2, description: d, ${target}, ops: [${ops}] }]`;
const resource = (at) => `resources: { w: { at: [${at}] } }\n${change(RENAME, 'resource: w')}`;
const inEnvironment = (name, listed) =>
  `environment: ${name}\nflags: { f: { environments: { ${listed}: { default: true } } } }`;
const GUARD = 'flags.f.default.rollout.guard.metrics';
const guarded = (name, metric = '', flag = '') =>
  `metrics: { ${metric && `m: { ${metric}, better: lower }`} }
flags: { f: { ${flag} default: { rollout: { from: false, to: true, guard: { metrics: { ${name}: 5% } } } } } }
routes: [{ match: /w/*, forward: [f] }]`;

async function warningsOf(yaml, host = 'proxy') {
  const file = configFile(yaml.includes('upstreams:') ? yaml : `${yaml}\n${API}`);
  return (await loadSnapshot(file, host)).warnings;
}

/** Under each code: a config, the path that the warning names, and a part of its message or fix. */
// biome-ignore format: one case a line
const MISTAKES = {
  'hidden-route': [
    [`flags: { f: { default: true } }\n${routes('match: /*, { match: /admin/*, require: f }')}`, 'routes[1].match', 'so f is not required'],
    [routes('match: /w/:id, match: GET /W/stats'), 'routes[1].match', 'routes[0] (/w/:id)'],
    [routes('match: GET /w, match: HEAD /w'), 'routes[1].match', 'Move this one above'],
    [routes('match: "/w/:id.json", match: "/w/{name}.json"'), 'routes[1].match', 'never used'],
    [routes('{ match: /*, host: "*.a.com" }, { match: /w, host: b.a.com }'), 'routes[1].match', 'never used'],
  ],
  'unmatchable-pattern': [
    [routes('match: /widgets/<id>'), 'routes[0].match', 'Write :id.'],
    [routes('match: "/w/<int:key>"'), 'routes[0].match', 'Write :key.'],
    [routes('match: "/w/[id]"'), 'routes[0].match', 'Write :id.'],
    [routes('{ match: /w/:id, rewrite: /v2/$id }'), 'routes[0].rewrite', 'Write :id.'],
    [routes('match: "/w/(.+)"'), 'routes[0].match', 'no regular expression'],
    [routes('match: PSOT /w'), 'routes[0].match', 'no request has the method PSOT'],
    [routes('match: ANY /w'), 'routes[0].match', 'write only the path'],
    [change(RENAME, 'route: /w/<id>'), 'changes[0].route', 'Write :id.'],
    [resource('{ route: /w/<id>, response: $ }'), 'resources.w.at[0].route', 'Write :id.'],
  ],
  'doubled-path': [[`upstreams: { a: "http://a/api" }\n${routes('match: /api/*')}`, 'routes[0].match', '/api/api']],
  'ambiguous-pattern': [
    [`${change()}\n${routes('match: GET /w/stats, match: /*')}`, 'changes[0].route', 'except: [GET /w/stats]'],
    [resource('{ route: /w/:id, response: $ }, { route: /w/search, response: hits.* }'), 'resources.w.at[0].route', '/w/search'],
  ],
  'unreached-endpoint': [
    [`${resource('{ route: /api/w, response: $ }, { route: /w/:id, response: $ }')}\n${routes('match: /api/*')}`, 'resources.w.at[1].route', 'no versioned route'],
    [`${change()}\n${routes('{ match: /w/*, versioned: false }, match: /*')}`, 'changes[0].route', 'versioned: false'],
  ],
  'renamed-field': [
    [change(`${RENAME}, scale: { field: a, by: 100 }`), 'changes[0].ops[1]', 'renamed a to b'],
    [change(`${RENAME}, rename: { from: a.c, to: c }`), 'changes[0].ops[1]', 'a.c is no longer there'],
  ],
  'no-effect': [
    [change('scale: { field: a, by: 1 }'), 'changes[0].ops[0].scale', 'by 1'],
    [change('add: { field: a, default: 1 }', 'route: PATCH /w'), 'changes[0].ops[0].add.default', 'patch: true'],
    [change('status: { from: 200, to: 200 }'), 'changes[0].ops[0].status', 'same status'],
    [change(RENAME, 'route: GET /w, in: request'), 'changes[0].in', 'write response'],
    [resource('{ route: GET /w, request: $ }'), 'changes[0].resource', 'write response'],
    ['metadata: { t: { from: [header: T], required: true, default: a } }', 'metadata.t.required', 'default fills in'],
    ['metadata: { t: { from: [header: T], default: a }, u: { from: [header: U] } }\ncontext: { key: [t, u] }', 'context.key[0]', 'u is never the key'],
  ],
  'unmatchable-name': [
    [change('rename: { from: /a/b, to: /a/c }'), 'changes[0].ops[0]', 'Write a.b,'],
    [change('query: { rename: { from: "?a", to: b } }'), 'changes[0].ops[0].query', 'Write a.'],
    ['metadata: { t: { from: [query: "?t"] } }', 'metadata.t.from[0].query', 'Write t.'],
    ['metadata: { t: { from: [header: HTTP_X_T] } }', 'metadata.t.from[0].header', 'Write X-T.'],
  ],
  'unmatchable-condition': [
    [when('method: get'), 'flags.f.rules[0].when.method', 'Write GET.'],
    [when('method: { not: [GET, post] }'), 'flags.f.rules[0].when.method.not[1]', 'Write POST.'],
    [when('t: ">=3.5.0"'), 'flags.f.rules[0].when.t', 'Write { gte: "3.5.0" }, and give t a type'],
    [when('t: "!free"'), 'flags.f.rules[0].when.t', '{ not: "free" }'],
    [when('t: ^2.1'), 'flags.f.rules[0].when.t', '{ range: "^2.1" }'],
    [when('t: "!= free"'), 'flags.f.rules[0].when.t', 'Write { not: "free" }.'],
    [when('t: "*@acme.com"'), 'flags.f.rules[0].when.t', '{ endsWith: "@acme.com" }'],
    [when('t: "pro, team"'), 'flags.f.rules[0].when.t', 'like [a, b]'],
    [when('roles: "a,B"'), 'flags.f.rules[0].when.roles', 'like [a, b]'],
    [when('t: { matches: /^pro/i }'), 'flags.f.rules[0].when.t.matches', "'(?i)^pro'"],
    [when('path: /w/*'), 'flags.f.rules[0].when.path', '{ startsWith: /w/ }'],
    [when('path: { startsWith: w }'), 'flags.f.rules[0].when.path.startsWith', 'slash'],
    [when('path: "/w?a=1"'), 'flags.f.rules[0].when.path', 'query'],
    [when('apiVersion: 2'), 'flags.f.rules[0].when.apiVersion', 'no versions'],
    ['segments: { s: { rules: [when: { method: get }] } }', 'segments.s.rules[0].when.method', 'Write GET.'],
  ],
  'no-consumer-key': [
    ['flags: { f: { targets: { true: [acme, globex] } } }', 'flags.f.targets.true[0]', 'context: { key'],
    ['segments: { s: { include: [acme] } }', 'segments.s.include[0]', 'IP address'],
    [when('key: acme'), 'flags.f.rules[0].when.key', 'IP address'],
  ],
  'misspelt-environment': [
    [inEnvironment('prod', 'production'), 'environment', 'Write "environment: production"'],
    [inEnvironment('Staging', 'staging'), 'environment', 'Write "environment: staging"'],
    [inEnvironment('production', 'prodution'), 'flags.f.environments.prodution', 'Rename prodution to production'],
  ],
  'flag-never-true': [
    [required('f: {}'), 'routes[0].require', 'every caller gets 404'],
    [required('f: { enabled: true }'), 'routes[0].require', 'default: true'],
    [required('f: { rules: [{ when: { method: GET }, serve: false }] }'), 'routes[0].require', 'true to nobody'],
    [required('f: { default: true, requires: { g: true } }, g: {}'), 'routes[0].require', 'g, which f requires'],
    ['flags: { f: { enabled: true } }', 'flags.f.enabled', 'does not turn it on'],
  ],
  'true-when-off': [['flags: { f: { variations: [true, false] } }', 'flags.f.variations', 'Put false first']],
  'unread-rollout': [[`flags: { f: ${ROLLOUT} }`, 'flags.f.default.rollout', 'forward: [f]']],
  'unfed-metric': [
    [guarded('feedback'), `${GUARD}.feedback`, "AI SDK's tracker"],
    [guarded('output-tokens'), `${GUARD}.output-tokens`, 'no route has "model"'],
    [guarded('first-token', '', 'variations: { false: {}, true: { instructions: Hi } },'), `${GUARD}.first-token`, 'no model route has the flag f'],
    [guarded('m', 'event: Paid, route: /w'), `${GUARD}.m`, 'cannot spell "Paid"'],
    [guarded('m', 'status: 4xx, route: /x'), `${GUARD}.m`, 'no route takes /x'],
  ],
  'unsupplied-attribute': [
    ['metadata: { t: {} }', 'metadata.t', 'from: [header'],
    [`${TENANT}\nusage: { clientType: role }`, 'usage.clientType', 'Did you mean "roles"?'],
  ],
  'exposed-secret': [['metadata: { k: { from: [header: X-API-Key] } }\ncontext: { key: [k] }', 'context.key[0]', 'secret: true']],
  'standard-header': [['versions: { supported: [1], from: [header: Accept] }', 'versions.from[0].header', 'accept: version']],
  'retired-version': [
    ['versions: { supported: [{ version: 2, sunset: 2099-01-01 }, 1] }', 'versions.supported[0].sunset', 'the newest version'],
    ['versions: { supported: [{ version: 1, sunset: 2020-01-01 }, 2] }', 'versions.supported[0].sunset', '"default: 2"'],
  ],
  'conflicting-limits': [
    ['limits: { body: 500mb }', 'limits', 'always gets 503'],
    ['limits: { memory: 1mb }', 'limits', 'Raise limits.memory'],
  ],
  'tiny-limit': [['limits: { body: 10 }', 'limits.body', 'like 10mb']],
  'own-address': [
    ['upstreams: { a: "http://localhost:8080" }', 'upstreams.a', 'to itself'],
    ['listen: "[::]:80"\nupstreams: { a: { urls: ["http://b", "http://[::1]"] } }', 'upstreams.a', 'change listen'],
    ['grpc: { listen: 127.0.0.1:50051 }\nupstreams: { a: "http://127.0.0.1:50051" }', 'upstreams.a', 'change grpc.listen'],
  ],
  'port-clash': [
    ['listen: 9464', 'listen', 'listen and admin.listen'],
    ['grpc: { listen: 8080 }', 'grpc.listen', 'its own port'],
  ],
  'doubtful-url': [
    ['upstreams: { a: "http://a:443" }', 'upstreams.a', 'https://'],
    ['upstreams: { a: "http://a/api/*" }', 'upstreams.a', 'not as a pattern'],
    ['cors: ["https://a.com:443"]', 'cors', 'Write https://a.com.'],
  ],
  'doubtful-directory': [
    ['state: { dir: "redis://cache:6379" }', 'state.dir', 'redis in place of dir'],
    ['state: { dir: ~/state }', 'state.dir', 'HOME'],
  ],
  'key-is-location': [
    ['jwt: { key: "https://login.example.com/.well-known/jwks.json" }', 'jwt.key', 'Write jwks'],
    ['jwt: { key: /etc/versiongate/keys/signing-public.pem }', 'jwt.key', 'Write keyFile'],
  ],
  'weak-secret': [['admin: { listen: 9464, tokens: [{ name: a, role: admin, token: admin }] }', 'admin.tokens[0].token', 'a random one']],
  'webhook-secret': [
    ['webhooks: [{ url: "http://127.0.0.1:1", secret: plain-text }]', 'webhooks[0].secret', 'lacks "whsec_"'],
    ['webhooks: [{ url: "http://127.0.0.1:1", secret: whsec_my-key! }]', 'webhooks[0].secret', 'not base64'],
  ],
  'trusts-everyone': [['trustProxy: [0.0.0.0/0]\nmetadata: { t: { from: [{ header: T, trusted: true }] } }', 'trustProxy[0]', 'only your proxies']],
  'unbraced-variable': [['environment: $DEPLOY_ENV', 'environment', '{DEPLOY_ENV}']],
  'missing-space': [[change('values: { field: a, map: { on:active } }'), 'changes[0].ops[0].values.map.on:active', 'Add a space']],
  'stray-character': [
    ['flags:\n  f\u00a0: {}', 'flags.f\u00a0', 'a no-break space (U+00A0)'],
    [change('rename: { from: a\u200b, to: b }'), 'changes[0].ops[0].rename.from', 'a zero-width space'],
    [when('t: “pro”'), 'flags.f.rules[0].when.t', 'straight quotes'],
  ],
};

describe.each(Object.entries(MISTAKES))('%s', (code, cases) => {
  test.each(cases)('%s', async (yaml, path, words) => {
    const warnings = await warningsOf(yaml);
    expect(warnings).toMatchObject([{ code, path, line: expect.any(Number) }]);
    expect(`${warnings[0].message} ${warnings[0].fix}`).toContain(words);
  });
});

test.each([
  routes('match: /admin/*, match: /*'),
  routes('match: GET /w, match: /w, match: /w/:id, match: /w/*'),
  routes('match: HEAD /w, match: GET /w, match: "/w/:id.json", match: /w/:id'),
  routes('{ match: /*, host: a.com }, { match: /*, host: "*.a.com" }, match: /*'),
  routes('match: /odata/$metadata, match: "/odata/Items(1)/$count", match: PROPFIND /c++/*'),
  `upstreams: { a: "http://a/api" }\n${routes('{ match: /api/*, rewrite: /* }, match: /w')}`,
  `${change(RENAME, 'route: /w/:id, except: [/w/stats]')}\n${routes('match: GET /w/stats, match: /*')}`,
  `${change()}\n${routes('{ match: /w/docs, versioned: false }, match: /w/42, match: /*')}`,
  `${change(RENAME, 'route: GET /w/:id')}\n${routes('match: POST /w/search, match: /*')}`,
  resource('{ route: /w/:id, response: $ }, { route: /w/mine, response: $ }'),
  `${resource('{ route: /w/:id, response: $, except: [/w/search] }, { route: /w/search, response: hits.* }')}`,
  change(`${RENAME}, add: { field: a }, scale: { field: a, by: 2 }`),
  change('rename: { from: a, to: a.b }, scale: { field: a.b, by: 2 }'),
  change('rename: { from: a, to: t }, rename: { from: b, to: a }, rename: { from: t, to: b }'),
  change('query: { rename: { from: a, to: b } }', 'route: GET /w, in: request'),
  when(
    'method: [GET, HEAD], path: /w:batch, t: ["Acme, Inc", "*", "*/*", "repo:*", "<none>", "auth0|1", ~tom]',
  ),
  when('t: { matches: ^/w/ }, roles: "admin*"'),
  'flags: { f: { targets: { true: [10.0.0.7, "::1"] } } }',
  inEnvironment('staging', 'production'),
  inEnvironment('production-eu', 'production'),
  inEnvironment('dev2', 'dev'),
  guarded('m', 'event: Paid'),
  guarded('m', 'event: paid, route: POST /w/:id'),
  required('f: { enabled: false, default: true }'),
  required('f: { default: { split: { true: 0, false: 100 } } }'),
  required('f: { environments: { staging: { default: true } } }'),
  required('f: { variations: { closed: false, open: true }, default: open }'),
  'flags: { f: { variations: [true, false], off: false }, g: {}, h: { enabled: true, default: false } }',
  required(`f: { default: true, requires: { g: true } }, g: ${ROLLOUT}`),
  'versions: { default: 1, supported: [{ version: 1, sunset: 2020-01-01 }, 2] }',
  'upstreams: { a: { url: "http://api:8080", timeout: 1s } }',
  'listen: 127.0.0.1:8080\nupstreams: { a: "http://127.0.0.2:8080" }',
  'listen: 0\nadmin: { listen: 127.0.0.1:0, tokens: [{ name: a, role: admin, token: dev }] }',
  'webhooks: [{ url: "http://127.0.0.1:1", secret: whsec_a2V5+/8= }]',
  change('add: { field: price, default: $USD }'),
])('no warning for %s', async (yaml) => {
  expect(await warningsOf(yaml)).toEqual([]);
});

test('an app may read flags, supply attributes and have a port of its own', async () => {
  const yaml = `upstreams: { a: "http://localhost:8080" }\nmetadata: { t: {} }\nflags: { f: ${ROLLOUT} }`;
  expect(await warningsOf(yaml, 'app')).toEqual([]);
  const checked = await loadSnapshot(configFile(yaml), 'app', { review: reviewChanges });
  expect(checked.warnings.map(({ code }) => code)).toEqual([
    'own-address',
    'unsupplied-attribute',
    'unread-rollout',
  ]);
});

test('a config of flags alone is for callers that bring their own keys', async () => {
  const config = {
    flags: { f: { targets: { true: ['acme'] }, default: { rollout: { from: false, to: true } } } },
  };
  expect((await loadSnapshot(config, 'app', { review: reviewChanges })).warnings).toEqual([]);
});

const shipped = ['config', 'bench'].flatMap((folder) =>
  readdirSync(projectPath(folder), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.yaml'))
    .filter((file) => !/^openapi:/m.test(readFileSync(projectPath(`${folder}/${file}`), 'utf8')))
    .map((file) => `${folder}/${file}`),
);

test.each(shipped)('%s passes check --strict', async (file) => {
  expect((await loadSnapshot(projectPath(file), 'app', { review: reviewChanges })).warnings).toEqual([]);
});

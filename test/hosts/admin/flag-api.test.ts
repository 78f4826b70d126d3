import { join } from 'node:path';
import { expect, test } from 'vitest';
import { admin } from '../../runtime/steering/rollouts/support.js';
import { folder } from '../../support/files.js';
import { ENV, firstClause, flagConfig, SEMANTIC, steer, tenantIn } from './flag-api-support.js';

const replace = (path, value) => ({ op: 'replace', path, value });
const OFF = replace(`${ENV}/on`, false);

test('lists flags by the page, with their statuses, and segments', async () => {
  const { flags, segments, gateway, served } = await steer();
  const { data } = await flags.getFeatureFlags('default', 'live', undefined, 2);
  expect([data.totalCount, ...data.items.map(({ key, kind }) => `${key} ${kind}`)]).toEqual([
    3,
    'backend multivariate',
    'gate boolean',
  ]);
  const rest = (await admin(gateway, data._links.next.href.replace('/api/', ''))).json;
  expect([rest.items[0].key, rest._links.next]).toEqual(['stepped', undefined]);
  await served('a');
  const { items } = (await flags.getFeatureFlagStatuses('default', 'live')).data;
  expect(items.find(({ _links }) => _links.parent.href.endsWith('/backend'))).toMatchObject({
    name: 'active',
    lastRequested: expect.stringMatching(/^\d{4}-/),
  });
  expect((await flags.getFeatureFlagStatus('default', 'live', 'gate')).data.name).toBe('new');
  expect((await segments.getSegments('default', 'live')).data.items[0].key).toBe('beta');
});

test('applies JSON Patch, bare or with a comment, and merge patch', async () => {
  const { patch, segments, served } = await steer();
  await patch([{ op: 'add', path: `${ENV}/rules/0/clauses/0/values/-`, value: 'c' }]);
  const rule = { clauses: [tenantIn('d')], variation: 1, description: 'for d' };
  await patch({
    comment: 'more',
    patch: [
      { op: 'test', path: '/_version', value: 2 },
      { op: 'add', path: `${ENV}/rules/-`, value: rule },
      { op: 'add', path: `${ENV}/targets/-`, value: { variation: 1, values: ['e'] } },
    ],
  });
  await segments.patchSegment('default', 'live', 'beta', {
    patch: [{ op: 'add', path: '/included/-', value: 'f' }],
  });
  expect(await served('c d e f g')).toBe('new new new new old');
  await patch({ comment: 'stop', merge: { environments: { live: { on: false } } } });
  expect(await served('c')).toBe('old');
  const bare = { environments: { live: { on: true, rules: null } } };
  await patch(bare, { 'Content-Type': 'application/merge-patch+json' });
  expect(await served('c e')).toBe('old new');
});

test('refuses a patch that is stale, malformed or aimed at what is read-only', async () => {
  const { patch, read } = await steer();
  const doubling = { op: 'copy', from: `${ENV}/rules`, path: `${ENV}/rules/-` };
  for (const [body, status, message] of [
    [[OFF, { op: 'test', path: '/_version', value: 7 }], 409, /failed/],
    [{ merge: { _version: 7, environments: { live: { on: false } } } }, 409, /not the current/],
    [[OFF, replace('/variations/0/value', 'x')], 400, /cannot be patched/],
    [[replace('/key', 'x')], 400, /cannot be patched/],
    [{ merge: { environments: { staging: { on: false } } } }, 400, /cannot be patched/],
    [{ merge: { environments: null } }, 400, /cannot be patched/],
    [[replace(`${ENV}/on`, 'no')], 400, /true or false/],
    [[replace(`${ENV}/offVariation`, 2)], 400, /no variation 2/],
    [[replace(`${ENV}/rules/9/variation`, 0)], 400, /patch\[0\]/],
    [[{ op: 'copy', from: `${ENV}/rules/0`, path: `${ENV}/rules/-` }], 400, /Two rules/],
    [Array(40).fill(doubling), 400, /too much/],
    [[replace(`${ENV}/fallthrough`, { rollout: { variations: [], plan: {} } })], 400, /unknown key "plan"/],
    [[{ op: 'add', path: '/constructor/added', value: 1 }], 400, /not the path/],
    ['{"merge":{"__proto__":{"added":1}}}', 400, /not a field/],
    [{ instructions: [] }, 400, /needs the header/],
  ]) {
    const reply = await patch(typeof body === 'string' ? JSON.parse(body) : body);
    expect([reply.status, reply.data.message]).toEqual([status, expect.stringMatching(message)]);
  }
  expect((await patch({ environmentKey: 'test', instructions: [] }, SEMANTIC)).data.message).toMatch(
    /"live"/,
  );
  expect((await read())._version).toBe(1);
});

test('answers every error as LaunchDarkly does', async () => {
  const { gateway, patch, flags, segments } = await steer(undefined, 'read-token');
  const raw = async (path, options) =>
    admin(gateway, `v2/${path}`, options).then(({ status, json }) => ({ status, data: json }));
  const replies = [
    await raw('flags/default', { token: 'wrong' }),
    await patch([OFF]),
    await flags.getFeatureFlag('default', 'toString'),
    await flags.getFeatureFlag('other', 'backend'),
    await segments.getSegment('default', 'test', 'beta'),
    await raw('projects'),
    await raw('flags/default/backend', { method: 'PATCH', body: '{' }),
    await raw('flags/default/backend?dryRun=true', { method: 'PATCH', json: [OFF] }),
    await raw('flags/default?tag=x'),
  ];
  expect(replies.map(({ status, data }) => `${status} ${data.code}`)).toEqual([
    '401 unauthorized',
    '403 forbidden',
    ...Array(4).fill('404 not_found'),
    ...Array(3).fill('400 invalid_request'),
  ]);
  for (const { data } of replies) expect(Object.keys(data)).toEqual(['code', 'message', 'id']);
});

test('a flag from a source is read-only, and can be required', async () => {
  const exported = {
    key: 'theirs',
    version: 9,
    on: true,
    variations: ['x', 'y'],
    fallthrough: { variation: 1 },
  };
  const file = join(folder({ 'flags.json': JSON.stringify({ flags: { theirs: exported } }) }), 'flags.json');
  const { read, tell, tellFlag, served } = await steer(await flagConfig({ sources: [{ file }] }));
  const { ids, _version, _source } = await read('theirs');
  const { status, data } = await tellFlag('theirs', { kind: 'turnFlagOff' });
  expect([_version, status, data.message]).toEqual([9, 403, expect.stringContaining(_source)]);
  await tell({ kind: 'addPrerequisite', key: 'theirs', variationId: ids[1] });
  await tell({ kind: 'removeRule', ruleId: 'modern' });
  expect([await served('a'), (await read()).prerequisites]).toEqual([
    'new',
    [{ key: 'theirs', variation: 1 }],
  ]);
});

test('loses none of 20 concurrent edits, nor they or their ids a restart', async () => {
  const config = await flagConfig();
  const first = await steer(config);
  const where = firstClause((await first.read()).rules[0]);
  const tenants = Array.from({ length: 20 }, (_, n) => `t${n}`);
  await Promise.all(
    tenants.map((tenant) => first.tell({ kind: 'addValuesToClause', ...where, values: [tenant] })),
  );
  const before = await first.read();
  await first.gateway.serving.close();

  const second = await steer(config);
  expect(await second.served(tenants.join(' '))).toBe(Array(20).fill('new').join(' '));
  expect(await second.read()).toEqual({ ...before, _version: 21 });
  const guarded = (tenant) =>
    second.patch([
      { op: 'test', path: '/_version', value: 21 },
      replace(`${ENV}/rules/0/clauses/0/values`, [tenant]),
    ]);
  const replies = await Promise.all(tenants.map(guarded));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(409)]);
});

test('audits who changed what, when and why', async () => {
  const { audit, patch, tellSegment } = await steer();
  const start = Date.now();
  await patch({ comment: 'Incident 12', patch: [OFF] });
  await patch({ comment: 'already so', patch: [OFF] });
  await tellSegment({ kind: 'addIncludedUsers', values: ['x'] });
  const titles = async (...query) =>
    (await audit.getAuditLogEntries(...query)).data.items.map(({ title }) => title);
  expect(await titles()).toEqual([
    'ops updated the segment beta',
    'ops updated the flag backend',
    'versiongate started the rollout stepped',
  ]);
  const [entry] = (await audit.getAuditLogEntries(undefined, undefined, 'incident')).data.items;
  expect(entry.date).toBeGreaterThanOrEqual(start);
  expect((await audit.getAuditLogEntry(entry._id)).data).toMatchObject({
    token: { name: 'ops' },
    comment: 'Incident 12',
    previousVersion: { on: true },
    currentVersion: { on: false },
  });
  expect(await titles(undefined, entry.date)).toEqual(['ops updated the segment beta']);
  const spec = 'proj/default:env/*:flag/backend';
  expect(await titles(undefined, undefined, undefined, 5, spec)).toEqual(['ops updated the flag backend']);
});

import { describe, expect, test } from 'vitest';
import { admin } from '../../runtime/steering/rollouts/support.js';
import { firstClause, flagConfig, steer, tenantIn } from './flag-api-support.js';

const idsOf = ({ rules }) => rules.map(({ _id, clauses }) => [_id, ...clauses.map((clause) => clause._id)]);

test('adds a subdomain to a rule, and removing it leaves no override', async () => {
  const { read, tell, served } = await steer();
  const before = await read();
  const where = firstClause(before.rules[0]);
  await tell({ kind: 'addValuesToClause', ...where, values: ['acme'] });
  await tell({ kind: 'addValuesToClause', ...where, values: ['acme'] });
  expect(await served('a acme other')).toBe('new new old');
  expect(await read()).toMatchObject({ _version: 2, _overridden: true });
  expect(idsOf(await read())).toEqual(idsOf(before));

  await tell({ kind: 'removeValuesFromClause', ...where, values: ['acme', 'a'] });
  expect(await served('a b acme')).toBe('old new old');
  const { data } = await tell({ kind: 'addValuesToClause', ...where, values: ['a'] });
  expect(data._overridden).toBe(false);
});

test('switches a flag, and changes what it serves', async () => {
  const { read, tell, served } = await steer();
  const { ids, rules } = await read();
  await tell({ kind: 'turnFlagOff' });
  expect(await served('a vip')).toBe('old old');
  await tell({ kind: 'updateOffVariation', variationId: ids[1] });
  expect(await served('other')).toBe('new');
  await tell(
    { kind: 'turnFlagOn' },
    { kind: 'updateRuleVariationOrRollout', ruleId: rules[0]._id, variationId: ids[0] },
    { kind: 'updateFallthroughVariationOrRollout', rolloutWeights: { [ids[1]]: 50_000, [ids[0]]: 50_000 } },
  );
  expect(await served('a b')).toBe('old old');
  expect(new Set((await served('c d e f g h i j k l')).split(' '))).toEqual(new Set(['old', 'new']));
});

test('adds, orders, edits and removes rules, which keep their ids', async () => {
  const { read, tell, served } = await steer();
  const before = await read();
  const [listed, modern, beta] = before.rules.map(({ _id }) => _id);
  const add = { kind: 'addRule', clauses: [tenantIn('a')], variationId: before.ids[0], beforeRuleId: listed };
  await tell(add, add);
  expect(await served('a b')).toBe('old new');
  const [added] = (await read()).rules;
  await tell({ kind: 'reorderRules', ruleIds: [beta, modern, listed, added._id] });
  expect(await served('a')).toBe('new');
  expect(idsOf(await read()).slice(0, 3)).toEqual(idsOf(before).reverse());

  const where = firstClause(before.rules[0]);
  await tell({
    kind: 'updateClause',
    ...where,
    clause: { attribute: 'tenant', op: 'endsWith', values: ['z'] },
  });
  expect(await served('b xyz')).toBe('old new');
  await tell({ kind: 'addClauses', ruleId: listed, clauses: [{ ...tenantIn('xyz'), negate: true }] });
  expect(await served('xyz quiz')).toBe('old new');
  await tell(
    { kind: 'removeClauses', ruleId: listed, clauseIds: [(await read()).rules[2].clauses[1]._id] },
    { kind: 'updateClause', ...where, clause: tenantIn('a', 'b') },
    { kind: 'removeRule', ruleId: added._id },
    { kind: 'removeRule', ruleId: added._id },
    { kind: 'reorderRules', ruleIds: [listed, 'modern', beta] },
  );
  expect(await read()).toMatchObject({ _overridden: false, rules: before.rules });
});

test('replaces rules, and the same rules again are no change', async () => {
  const { read, tell, served } = await steer();
  const { ids, rules } = await read();
  const replace = { kind: 'replaceRules', rules: [{ clauses: [tenantIn(7)], variationId: ids[1] }] };
  await tell(replace);
  expect((await tell(replace)).data._version).toBe(2);
  expect(await served('a 7')).toBe('old new');
  const original = rules.map(({ clauses }) => ({ clauses, variationId: ids[1] }));
  expect((await tell({ kind: 'replaceRules', rules: original })).data._overridden).toBe(false);
});

test('reads operands as the attribute is read, and garbage matches no negated version', async () => {
  const { read, tell, served } = await steer();
  const variationId = (await read()).ids[1];
  const rules = [
    { attribute: 'app', op: 'semVerLessThan', values: ['3'], negate: true },
    { attribute: 'joined', op: 'before', values: [Date.UTC(2020, 0)] },
  ].map((clause) => ({ clauses: [clause], variationId }));
  await tell({ kind: 'replaceRules', rules });
  const headers = [
    { 'x-app': '3.1' },
    { 'x-app': '2.9' },
    { 'x-app': 'garbage' },
    { 'x-joined': '2019-05-01' },
  ];
  expect(await Promise.all(headers.map((each) => served('t', each)))).toEqual(['new', 'old', 'old', 'new']);
});

describe.each(['user', 'tenant'])('with contexts of kind %s', (kind) => {
  const start = async () => steer(await flagConfig({ context: { kind, key: ['tenant'] } }));

  test.each([
    ['Targets', {}],
    ['Targets', { contextKind: 'user' }],
    ['Targets', { contextKind: kind }],
    ['UserTargets', {}],
  ])('edits %s %j', async (name, named) => {
    const { read, tell, served } = await start();
    const variationId = (await read()).ids[1];
    const target = (...values) => ({ ...named, variationId, values });
    await tell({ kind: `add${name}`, ...target('x', 'y') }, { kind: `remove${name}`, ...target('vip', 'y') });
    expect(await served('x y vip')).toBe('new old old');
    await tell({ kind: `clear${name}`, variationId });
    expect(await served('x')).toBe('old');
    await tell({ kind: `add${name}`, ...target('x') });
    expect((await tell({ kind: `replace${name}`, targets: [target('vip')] })).data._overridden).toBe(false);
  });

  test.each(['Targets', 'Users'])('edits the %s of a segment', async (name) => {
    const { tellSegment, served } = await start();
    const step = (verb, value) => ({ kind: `${verb}${name}`, values: [value] });
    await tellSegment(
      step('addIncluded', 'x'),
      step('removeIncluded', 'insider'),
      step('addExcluded', 'insider'),
    );
    expect(await served('x insider')).toBe('new old');
    expect((await tellSegment(step('addIncluded', 'banned'))).data.message).toMatch(/included and excluded/);
    const undone = await tellSegment(
      step('removeIncluded', 'x'),
      step('removeExcluded', 'insider'),
      step('addIncluded', 'insider'),
    );
    expect(undone.data).toMatchObject({ version: 3, _overridden: false });
  });

  test('edits the rules of a segment', async () => {
    const { tellSegment, served } = await start();
    const { data } = await tellSegment({
      kind: 'addRule',
      clauses: [{ ...tenantIn('x'), contextKind: 'user' }],
    });
    await tellSegment({ kind: 'addValuesToClause', ...firstClause(data.rules[0]), values: ['y', 'banned'] });
    expect(await served('x y banned')).toBe('new new old');
    const itself = await tellSegment({
      kind: 'addRule',
      clauses: [{ op: 'segmentMatch', values: ['beta'] }],
    });
    expect(itself.data.message).toMatch(/beta → beta/);
    expect((await tellSegment({ kind: 'removeRule', ruleId: data.rules[0]._id })).data._overridden).toBe(
      false,
    );
  });
});

test('keeps user targets working beside those of another kind', async () => {
  const context = { kind: 'user', key: ['tenant'], also: { device: { key: 'app' } } };
  const { read, tell, served } = await steer(await flagConfig({ context }));
  const variationId = (await read()).ids[1];
  await tell({ kind: 'addTargets', contextKind: 'device', variationId, values: ['1.0.0'] });
  expect([await served('vip x'), await served('x', { 'x-app': '1.0.0' })]).toEqual(['new old', 'new']);
  const uncarried = await tell({
    kind: 'addRule',
    variationId,
    clauses: [{ ...tenantIn('x'), contextKind: 'device' }],
  });
  expect(uncarried.data.message).toMatch(/no device attribute "tenant"/);
});

test('edits prerequisites, and refuses a cycle', async () => {
  const { read, tell, tellFlag, served } = await steer();
  const [no, yes] = (await read('gate')).ids.map((variationId) => ({ key: 'gate', variationId }));
  await tell({ kind: 'addPrerequisite', ...no }, { kind: 'addPrerequisite', ...no });
  expect(await served('a')).toBe('old');
  await tell({ kind: 'updatePrerequisite', ...yes });
  expect(await served('a')).toBe('new');
  const back = { kind: 'addPrerequisite', key: 'backend', variationId: (await read()).ids[0] };
  expect((await tellFlag('gate', back)).data.message).toMatch(/gate → backend → gate/);
  await tell({ kind: 'replacePrerequisites', prerequisites: [no] });
  expect(await served('a')).toBe('old');
  expect((await tell({ kind: 'removePrerequisite', key: 'gate' })).data._overridden).toBe(false);
});

test('a stepped rollout outlives other edits, and a fixed split ends it until a reset', async () => {
  const { gateway, read, tellFlag } = await steer();
  const percents = async () => (await admin(gateway, 'rollouts')).json.rollouts.map(({ percent }) => percent);
  const { ids } = await read('stepped');
  expect((await tellFlag('stepped', { kind: 'turnFlagOn' })).data._version).toBe(1);
  await tellFlag('stepped', { kind: 'addTargets', variationId: ids[1], values: ['x'] });
  expect(await percents()).toEqual([20]);
  const rolloutWeights = { [ids[0]]: 80_000, [ids[1]]: 20_000 };
  await tellFlag('stepped', { kind: 'updateFallthroughVariationOrRollout', rolloutWeights });
  expect((await read('stepped')).fallthrough.rollout._stepped).toBeUndefined();
  await expect.poll(percents).toEqual([]);
  await admin(gateway, 'overrides/flags/stepped', { method: 'DELETE' });
  expect((await read('stepped')).fallthrough.rollout._stepped).toBe(true);
});

test('refuses what the config would, and then applies nothing', async () => {
  const { read, tell } = await steer();
  const { ids, rules } = await read();
  const adding = (clause) => ({
    kind: 'addClauses',
    ruleId: 'modern',
    clauses: [{ ...tenantIn('x'), ...clause }],
  });
  const split = (more) => ({ kind: 'updateFallthroughVariationOrRollout', ...more });
  for (const [instruction, message] of [
    [{ kind: 'turnFlagOfff' }, /Did you mean "turnFlagOff"/],
    [{ kind: 'constructor' }, /no instruction/],
    [{ ...adding({}), ruleId: 'gone' }, /instructions\[1\].*no rule/],
    [{ kind: 'addValuesToClause', ruleId: 'modern', clauseId: 'gone', values: [] }, /no clause/],
    [{ kind: 'addValuesToClause', ...firstClause(rules[1]), values: ['soon'] }, /not a semver/],
    [adding({ attribute: 'tenent' }), /Did you mean "tenant"/],
    [adding({ op: 'like' }), /no operator/],
    [adding({ op: 'lessThan' }), /needs a number/],
    [adding({ op: 'matches', values: ['(?=x)'] }), /regular expression/],
    [adding({ op: 'segmentMatch' }), /segment "x"/],
    [adding({ contextKind: 'org' }), /no context kind/],
    [adding({ strict: false }), /unknown key "strict"/],
    [split({ rolloutWeights: { [ids[0]]: 99_999 } }), /sum to 99999/],
    [split({ rolloutWeights: { [ids[0]]: 100_000 }, rolloutBucketBy: 'who' }), /no attribute/],
    [split({ variationId: 'gone' }), /no variation/],
    [split({}), /either/],
    [{ kind: 'reorderRules', ruleIds: ['modern'] }, /every rule once/],
    [{ kind: 'addTargets', variationId: ids[0], values: ['vip'] }, /two variations/],
    [{ kind: 'addPrerequisite', key: 'gone', variationId: ids[0] }, /no flag/],
  ]) {
    const { status, data } = await tell({ kind: 'turnFlagOff' }, instruction);
    expect([status, data.code, data.message]).toEqual([
      400,
      'invalid_request',
      expect.stringMatching(message),
    ]);
  }
  expect(await read()).toMatchObject({ on: true, _version: 1 });
});

/** LaunchDarkly flags, segments and contexts from a seed. Values come from small pools, so that clauses often match. */
export function generator(seed) {
  let state = seed;
  const below = (limit) => {
    state = (state * 48271) % 2147483647;
    return state % limit;
  };
  const pick = (choices) => choices[below(choices.length)];
  const upTo = (most, make) => Array.from({ length: below(most + 1) }, (_, index) => make(index));

  const TEXTS = ['a', 'ab', 'b', 'ba', '', 'é', 'user', 'org', '^a', 'b$', 'a|b', '('];
  const NUMBERS = [0, 1, 2, 2.5, -1, '2'];
  const VERSIONS = [
    '2',
    '2.0',
    '2.0.0',
    '2.1-rc',
    '2.1.0-rc.2',
    '2.1.0-rc.10',
    'v2.0.0',
    '1.0.0+b',
    ' 2.0.0',
    '02.0.0',
  ];
  const DATES = [
    '2020-01-01T00:00:00Z',
    '2020-01-01T01:00:00.5+02:00',
    '2020-01-01',
    1577836800000,
    1577836800001,
  ];
  const ANY = [...TEXTS, ...NUMBERS, ...VERSIONS, ...DATES, true, false];
  const FAMILIES = [
    ['text', TEXTS, ['in', 'startsWith', 'endsWith', 'contains', 'matches']],
    ['number', NUMBERS, ['in', 'lessThan', 'lessThanOrEqual', 'greaterThan', 'greaterThanOrEqual']],
    ['version', VERSIONS, ['semVerEqual', 'semVerLessThan', 'semVerGreaterThan', 'semVerRange']],
    ['date', DATES, ['before', 'after', 'dateEqual']],
    ['any', ANY, ['in', 'nope']],
  ];
  const REFERENCES = [
    'key',
    'kind',
    'name',
    'anonymous',
    'any',
    '/any',
    '/o/x',
    '/o/a~1b',
    '/o/x/y',
    'absent',
  ];

  const kind = () => pick([undefined, 'user', 'user', 'org']);
  const keys = () => upTo(1, () => pick(['a', 'b', 'c']));
  const bucketBy = () => pick([undefined, 'text', 'number', '/o/x']);
  const clause = (segments) => {
    const negate = below(3) === 0;
    if (segments > 0 && below(4) === 0) {
      return {
        attribute: '',
        op: 'segmentMatch',
        values: upTo(2, () => pick([`s${below(segments)}`, 'absent'])),
        negate,
      };
    }
    const [own, pool, operators] = pick(FAMILIES);
    const attribute = below(3) === 0 ? pick(REFERENCES) : own;
    return { contextKind: kind(), attribute, op: pick(operators), values: upTo(3, () => pick(pool)), negate };
  };
  const serving = () =>
    below(2)
      ? { variation: below(3) }
      : {
          rollout: {
            kind: pick([undefined, 'rollout', 'experiment']),
            contextKind: kind(),
            bucketBy: bucketBy(),
            seed: pick([undefined, 0, 5]),
            variations: [0, 1, 2].map((variation) => ({
              variation,
              weight: below(45000),
              untracked: !below(3),
            })),
          },
        };
  const keyLists = () => upTo(1, () => ({ contextKind: 'org', values: keys() }));
  const segment = (index) => ({
    key: `s${index}`,
    salt: 's',
    included: keys(),
    excluded: keys(),
    includedContexts: keyLists(),
    excludedContexts: keyLists(),
    rules: upTo(2, () => ({
      clauses: upTo(2, () => clause(index)),
      weight: pick([undefined, 50000]),
      bucketBy: bucketBy(),
      rolloutContextKind: kind(),
    })),
  });
  const flag = (index) => ({
    key: `f${index}`,
    on: below(8) > 0,
    salt: 't',
    variations: ['p', { q: 1 }, 3],
    offVariation: pick([undefined, 0]),
    prerequisites:
      index > 0 && !below(3) ? upTo(2, () => ({ key: `f${below(index)}`, variation: below(3) })) : [],
    targets: upTo(1, () => ({ variation: below(3), values: keys() })),
    contextTargets: upTo(2, () => ({
      contextKind: pick(['user', 'org']),
      variation: below(3),
      values: keys(),
    })),
    rules: upTo(3, (rule) => ({
      id: `r${rule}`,
      clauses: [clause(3), ...upTo(1, () => clause(3))],
      ...serving(),
    })),
    fallthrough: serving(),
  });
  const attributes = () => ({
    key: pick(['a', 'b', 'c', `k${below(999)}`, `k${below(999)}`]),
    name: pick([undefined, 'a']),
    anonymous: pick([undefined, true, false]),
    o: { x: pick(ANY), 'a/b': pick(ANY) },
    ...Object.fromEntries(
      FAMILIES.map(([name, pool]) => [name, below(5) ? pick([...pool, null]) : upTo(2, () => pick(pool))]),
    ),
  });
  const legacyUser = () => {
    const { key, name, anonymous, ...custom } = attributes();
    return { key, name, anonymous, custom };
  };
  const byKey = (make) =>
    Object.fromEntries([0, 1, 2].map(make).map((item) => [item.key, { version: 1, ...item }]));
  const asJson = (value) => JSON.parse(JSON.stringify(value));
  return {
    rules: () => asJson({ flags: byKey(flag), segments: byKey(segment) }),
    context: () =>
      asJson(
        pick([
          () => ({ kind: 'user', ...attributes() }),
          () => ({ kind: 'org', ...attributes() }),
          () => ({ kind: 'multi', user: attributes(), org: attributes() }),
          () => ({ kind: 'multi', user: attributes() }),
          legacyUser,
        ])(),
      ),
  };
}

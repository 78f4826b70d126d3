import { init, integrations } from '@launchdarkly/node-server-sdk';

const clause = (attribute, op, values, negate = false) => ({
  contextKind: 'request',
  attribute,
  op,
  values,
  negate,
});
const flag = (key, variations, rules) => ({
  key,
  version: 1,
  on: true,
  salt: key,
  variations,
  rules,
  fallthrough: { variation: 0 },
  offVariation: 0,
});
const split = {
  contextKind: 'request',
  variations: [
    { variation: 1, weight: 10_000 },
    { variation: 0, weight: 90_000 },
  ],
};

/** The flags of widgets.yaml in LaunchDarkly's format, and two more to time evaluation by. */
export const FLAGS = [
  flag(
    'offline-sync',
    [false, true],
    [{ id: 'a', variation: 1, clauses: [clause('clientVersion', 'semVerLessThan', ['3.5.0'], true)] }],
  ),
  flag(
    'widgets-backend',
    ['stable', 'canary'],
    [
      { id: 'a', variation: 1, clauses: [clause('clientType', 'in', ['internal'])] },
      { id: 'b', rollout: split, clauses: [clause('apiVersion', 'semVerLessThan', ['3.0.0'], true)] },
    ],
  ),
  flag(
    'two-rules',
    ['old', 'mid', 'new'],
    [
      { id: 'a', variation: 2, clauses: [clause('clientVersion', 'semVerGreaterThan', ['4.0.0'])] },
      { id: 'b', variation: 1, clauses: [clause('clientVersion', 'semVerLessThan', ['3.5.0'], true)] },
    ],
  ),
  { ...flag('split', [false, true], []), fallthrough: { rollout: split } },
];

/** The official SDK, with those flags in memory and no events. */
export async function officialSdk() {
  const data = new integrations.TestData();
  for (const each of FLAGS) await data.usePreconfiguredFlag(each);
  const client = init('key', {
    updateProcessor: data.getFactory(),
    sendEvents: false,
    diagnosticOptOut: true,
  });
  return client.waitForInitialization({ timeout: 5 });
}

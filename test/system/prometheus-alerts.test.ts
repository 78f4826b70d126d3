import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { folder } from '../support/files.js';
import { find, render } from './support/manifests.js';
import { runTool } from './support/run-tool.js';

const DAY = 86_400;
const stale = (values) => ({ 'rules_stale{source="ld"}': values });
const failures = (values) => ({ 'reshape_failures_total{route="widgets",reason="invalid"}': values });
const calls = (version, values, sunset) => ({
  [`requests_total{version="${version}"}`]: values,
  'version_sunset_timestamp_seconds{version="1"}': `${sunset}x90`,
});

const degraded = (kind, values) => ({ [`degraded{kind="${kind}",subject="a"}`]: values });
const upstreamDown = (values, errors, upstream = 'a') => ({
  ...degraded('upstream-down', values),
  [`upstream_errors_total{upstream="${upstream}",code="upstream-unavailable"}`]: errors,
});

/** The cases of an alert that fires once one of `kinds` has lasted for `minutes`, and ends with it. */
function whileDegraded(minutes, ...kinds) {
  const lasting = (kind, length) => degraded(kind, `_x${90 - length} 1x${length}`);
  return {
    labels: (series) => ({
      subject: 'a',
      ...(kinds.length > 1 && { kind: /kind="(.*?)"/.exec(Object.keys(series))[1] }),
    }),
    fires: kinds.map((kind) => lasting(kind, minutes)),
    quiet: [
      degraded('another', '1x90'),
      ...kinds.map((kind) => degraded(kind, '1x88 stale')),
      ...(minutes > 0 ? kinds.map((kind) => lasting(kind, minutes - 1)) : []),
    ],
  };
}

/** For each alert, the labels it fires with, and series of a sample a minute, judged at minute 90. */
const ALERTS = {
  VersiongateRulesStale: {
    labels: { source: 'ld' },
    fires: [stale('0x70 1x20')],
    quiet: [stale('0x90'), stale('0x85 1x5'), stale('1x80 0x10')],
  },
  VersiongateReshapeFailures: {
    labels: { route: 'widgets', reason: 'invalid' },
    fires: [failures('3x85 4x5'), failures('_x85 1x5')],
    quiet: [failures('3x90'), failures('_x60 1x30')],
  },
  VersiongateReloadFailed: whileDegraded(1, 'reload-rejected'),
  VersiongateTrafficNearSunset: {
    labels: { version: '1' },
    fires: [calls('1', '0+1x90', 13 * DAY)],
    quiet: [
      calls('1', '0+1x90', 15 * DAY),
      calls('1', '0+1x90', 60),
      calls('1', '5x90', 13 * DAY),
      calls('2', '0+1x90', 13 * DAY),
    ],
  },
  VersiongateRolledBack: whileDegraded(0, 'rollout-rolled-back'),
  VersiongateRolloutHolding: whileDegraded(60, 'rollout-holding'),
  VersiongateOverridesAtRisk: whileDegraded(1, 'store-unread', 'store-corrupt', 'rollback-unsaved'),
  VersiongateStoreDown: whileDegraded(5, 'store-down'),
  VersiongateConfigNotApplied: whileDegraded(15, 'override-conflict', 'restart-needed'),
  VersiongateUpstreamDown: {
    labels: { subject: 'a' },
    fires: [upstreamDown('_x85 1x5', '0x84 1+1x5')],
    quiet: [
      upstreamDown('_x85 1x5', '0x84 1x5'),
      upstreamDown('_x89 1x1', '0+1x90'),
      upstreamDown('1x90', '0+1x90', 'b'),
    ],
  },
  VersiongateUpstreamDegraded: whileDegraded(15, 'upstream-ejected', 'upstream-lookup-failing'),
  VersiongateKeysStale: whileDegraded(10, 'jwks-missing', 'jwks-stale'),
  VersiongateWebhookFailing: whileDegraded(0, 'webhook-failing'),
  VersiongateRequestsFailing: whileDegraded(10, 'requests-failing'),
};

function unitTest(alert, series, labels) {
  const expr = `count without (__name__, alertname, alertstate, severity) (ALERTS{alertname="${alert}",alertstate="firing"})`;
  const pairs = Object.entries(labels ?? {}).map(([name, value]) => `${name}="${value}"`);
  return {
    name: `${alert} ${JSON.stringify(series)}`,
    interval: '1m',
    input_series: Object.entries(series).map(([name, values]) => ({ series: `versiongate_${name}`, values })),
    promql_expr_test: [
      { expr, eval_time: '90m', exp_samples: labels ? [{ labels: `{${pairs}}`, value: 1 }] : [] },
    ],
  };
}

test('promtool accepts the alerts, and each fires only when it should', async () => {
  const { spec } = find(await render('k8s/overlays/monitoring'), 'PrometheusRule');
  expect(spec.groups.flatMap(({ rules }) => rules.map(({ alert }) => alert))).toEqual(Object.keys(ALERTS));
  const tests = Object.entries(ALERTS).flatMap(([alert, { labels, fires, quiet }]) => [
    ...fires.map((series) => unitTest(alert, series, typeof labels === 'function' ? labels(series) : labels)),
    ...quiet.map((series) => unitTest(alert, series, undefined)),
  ]);
  const cwd = folder({
    'rules.yaml': stringify(spec),
    'tests.yaml': stringify({ rule_files: ['rules.yaml'], tests }),
  });
  expect(await runTool('promtool', ['check', 'rules', 'rules.yaml'], { cwd })).toContain('SUCCESS');
  expect(await runTool('promtool', ['test', 'rules', 'tests.yaml'], { cwd })).toContain('SUCCESS');
});

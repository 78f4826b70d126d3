import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { start, startServe } from '../support/cli.js';
import { configFile, folder } from '../support/files.js';
import { constantFlag, ruleData, streamServer } from '../support/flag-servers.js';
import { answering, closedUrl, freePort, listen, send } from '../support/http.js';
import { find, render } from './support/manifests.js';
import { requireTool, runTool } from './support/run-tool.js';

const SUNSET = Math.floor(Date.now() / 1000) + 7 * 86_400;

/** A gateway that has met everything that the dashboard shows. */
async function busyGateway() {
  const stream = await streamServer(ruleData(constantFlag('search', true)));
  const old = { version: '1.0.0', deprecated: '2024-01-01', sunset: new Date(SUNSET * 1000).toISOString() };
  const config = {
    listen: '127.0.0.1:0',
    admin: { listen: '127.0.0.1:0' },
    upstreams: { api: (await listen(answering({ title: 'a' }))).url, down: await closedUrl() },
    versions: { supported: [old, '2.0.0'] },
    sources: [stream.source()],
    routes: [
      { match: '/down', upstream: 'down' },
      { match: '/*', upstream: 'api', forward: ['search'] },
    ],
    changes: [
      {
        since: '2.0.0',
        description: 'name is now title.',
        route: 'POST /widgets',
        ops: [{ rename: { from: 'name', to: 'title' } }],
      },
    ],
  };
  const gateway = await startServe(configFile(stringify(config)));
  await expect
    .poll(async () => (await send(gateway.adminUrl, '/readyz')).status, { interval: 200 })
    .toBe(200);
  const traffic = async () => {
    expect((await gateway.send('/widgets', { json: { name: 'a' } })).json).toEqual({ name: 'a' });
    expect((await gateway.send('/widgets', { body: '{"name":' })).status).toBe(400);
    expect((await gateway.send('/down')).status).toBe(502);
  };
  await traffic();
  return { ...gateway, traffic };
}

/** Starts a Prometheus that scrapes `adminUrl`, and gives a function that queries it. */
async function startPrometheus(adminUrl, path, rules) {
  requireTool('prometheus');
  const targets = [{ targets: [new URL(adminUrl).host], labels: { namespace: 'shop' } }];
  const config = {
    global: { scrape_interval: '500ms', evaluation_interval: '500ms' },
    rule_files: ['rules.yaml'],
    scrape_configs: [{ job_name: 'gateway', metrics_path: path, static_configs: targets }],
  };
  const cwd = folder({ 'config.yaml': stringify(config), 'rules.yaml': stringify(rules) });
  const url = `http://127.0.0.1:${await freePort()}`;
  const flags = [`--web.listen-address=${new URL(url).host}`, '--storage.tsdb.path=data'];
  start('prometheus', ['--config.file=config.yaml', ...flags], { cwd });
  return async (query) => {
    const { json, text } = await send(url, `/api/v1/query?${new URLSearchParams({ query })}`);
    if (json?.status !== 'success') throw new Error(`${query}: ${text}`);
    return json.data.result.filter(({ value }) => value[1] !== 'NaN');
  };
}

test('promtool accepts the metrics', async () => {
  const { text } = await send((await busyGateway()).adminUrl, '/metrics');
  expect(text.match(/^versiongate_version_sunset.*/gm)).toEqual([
    `versiongate_version_sunset_timestamp_seconds{version="1.0.0"} ${SUNSET}`,
  ]);
  await runTool('promtool', ['check', 'metrics'], { input: text });
});

test('a Prometheus that scrapes the gateway has data for every dashboard query, and alerts', async () => {
  const objects = await render('k8s/overlays/monitoring');
  const { panels, templating } = JSON.parse(
    find(objects, 'ConfigMap', 'versiongate-dashboard').data['versiongate.json'],
  );
  const gateway = await busyGateway();
  const [{ path }] = find(objects, 'ServiceMonitor').spec.endpoints;
  const query = await startPrometheus(gateway.adminUrl, path, find(objects, 'PrometheusRule').spec);

  const firing = async () => {
    await gateway.traffic();
    return new Set((await query('ALERTS{alertstate="firing"}')).map(({ metric }) => metric.alertname));
  };
  await expect
    .poll(firing, { interval: 200 })
    .toEqual(new Set(['VersiongateReshapeFailures', 'VersiongateTrafficNearSunset']));

  const variables = { __rate_interval: '1m' };
  const fill = (text) => text.replace(/\$(\w+)/g, (_, name) => variables[name]);
  for (const variable of templating.list.filter(({ type }) => type === 'query')) {
    const [, series, label] = /^label_values\((.*), (\w+)\)$/.exec(variable.query);
    variables[variable.name] = (await query(fill(series)))[0].metric[label];
  }
  expect(variables).toMatchObject({ namespace: 'shop', job: 'gateway' });
  const queries = panels.flatMap(({ targets }) => targets.map(({ expr }) => fill(expr)));
  expect(queries).not.toEqual([]);
  for (const expr of queries) expect(await query(expr), expr).not.toEqual([]);
});

import express from 'express';
import { Gauge, Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { createGate } from '../../../src/index.js';
import { folder } from '../../support/files.js';
import { listen, open, send } from '../../support/http.js';

/** An app whose gate has counted a request on each of `count` routes. */
async function startApp(registry, count) {
  const paths = Array.from({ length: count }, (_, index) => `/route${index}`);
  const config = { state: { dir: folder() }, routes: paths.map((match) => ({ match })) };
  const gate = await createGate({ config, registry });
  onTestFinished(() => gate.close());
  const errors = [];
  const { url } = await listen(
    express()
      .get('/metrics', gate.metrics())
      .use(gate.middleware(), (_, response) => response.end())
      .use((error, _request, response, _next) => {
        errors.push(error.message);
        response.sendStatus(500);
      }),
  );
  for (const path of paths) await send(url, path);
  return { url, errors };
}

test.each([
  ['Prometheus text', Registry.PROMETHEUS_CONTENT_TYPE],
  ['OpenMetrics', Registry.OPENMETRICS_CONTENT_TYPE],
])("a long scrape in %s has the text that the app's registry gives", async (_, type) => {
  const registry = new Registry(type);
  registry.setDefaultLabels({ zone: 'a"b' });
  new Gauge({ name: 'own', help: 'Own.', registers: [registry] }).set(7);
  const { url } = await startApp(registry, 130);
  const { headers, text } = await send(url, '/metrics');
  expect(headers['content-type']).toBe(type);
  expect(text.match(/_bucket\{/g)).toHaveLength(130 * 15);
  expect(text).toBe(await registry.metrics());
});

test('a long scrape gives way to other work, and may be given up', async () => {
  const registry = new Registry();
  let turns = 0;
  let isScraping = true;
  const countTurns = () => {
    turns++;
    if (isScraping) setImmediate(countTurns);
  };
  const writtenAt = new Set();
  // prom-client reads the default labels for each line that it writes.
  registry.setDefaultLabels({
    get zone() {
      writtenAt.add(turns);
      return 'a';
    },
  });
  const { url, errors } = await startApp(registry, 300);
  countTurns();
  await send(url, '/metrics');
  isScraping = false;
  expect(writtenAt.size).toBeGreaterThan(4);

  const { outgoing, response } = open(url, '/metrics');
  outgoing.end();
  (await response).destroy();
  expect((await send(url, '/metrics')).status).toBe(200);
  expect(errors).toEqual([]);
});

test("a collector that fails goes to the app's error handler", async () => {
  const registry = new Registry();
  const { url, errors } = await startApp(registry, 130);
  new Gauge({
    name: 'own',
    help: 'Own.',
    registers: [registry],
    collect: () => Promise.reject(new Error('down')),
  });
  expect((await send(url, '/metrics')).status).toBe(500);
  expect(errors).toEqual(['down']);
});

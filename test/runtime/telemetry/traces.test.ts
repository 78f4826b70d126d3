import { OpenFeature } from '@openfeature/server-sdk';
import { context, propagation, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { afterAll, beforeEach, expect, test, vi } from 'vitest';
import { VersiongateProvider } from '../../../src/hosts/openfeature/index.js';
import { folder } from '../../support/files.js';
import { openGate, startApp } from '../../support/hosts.js';

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();
const tracer = provider.getTracer('test');

beforeEach(() => exporter.reset());

afterAll(async () => {
  await OpenFeature.clearProviders();
  for (const api of [trace, context, propagation]) api.disable();
});

async function events() {
  await vi.waitFor(() => expect(exporter.getFinishedSpans()).toHaveLength(1));
  return exporter.getFinishedSpans()[0].events.map(({ name, attributes }) => ({ name, ...attributes }));
}

const event = (key, reason, more) => ({
  name: 'feature_flag.evaluation',
  'feature_flag.key': key,
  'feature_flag.provider.name': 'versiongate',
  'feature_flag.result.reason': reason,
  ...more,
});

test('a request adds one event for each flag, though its body makes the gateway decide twice', async () => {
  const config = {
    metadata: { plan: { from: [{ body: 'plan' }] } },
    flags: {
      open: { rules: [{ when: { plan: 'pro' }, serve: true }] },
      theme: { variations: { dark: { shade: 9 } } },
    },
    routes: [{ match: '/*', require: 'open' }],
  };
  const { url } = await startApp(config, (app, gate) => {
    app.use((_, response, next) =>
      tracer.startActiveSpan('request', (span) => {
        response.on('close', () => span.end());
        next();
      }),
    );
    app.use(gate.middleware(), (request, response) =>
      response.json(
        ['open', 'theme', 'theme', 'absent', 'absent'].map((key) => request.gate.variation(key, 0)),
      ),
    );
  });
  const reply = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{"plan":"pro"}',
  });
  expect(await reply.json()).toHaveLength(5);
  expect(await events()).toEqual([
    event('open', 'targeting_match', { 'feature_flag.result.variant': 'true' }),
    event('theme', 'static', { 'feature_flag.result.variant': 'dark' }),
    event('absent', 'error', { 'error.type': 'flag_not_found' }),
  ]);
});

test.each([
  [false, { 'feature_flag.result.variant': '0' }],
  [true, { 'feature_flag.result.variant': 'hunter2', 'feature_flag.result.value': 'hunter2' }],
])("the provider's event, with flagValues %s", async (flagValues, result) => {
  const file = `${folder({ 'flags.json': '{"flagValues":{"word":"hunter2"}}' })}/flags.json`;
  const gate = await openGate({ sources: [{ file }], telemetry: { flagValues } });
  await OpenFeature.setProviderAndWait(new VersiongateProvider(gate));
  await tracer.startActiveSpan('job', async (span) => {
    await OpenFeature.getClient().getStringValue('word', '');
    span.end();
  });
  expect(await events()).toEqual([event('word', 'static', { 'feature_flag.version': '1', ...result })]);
});

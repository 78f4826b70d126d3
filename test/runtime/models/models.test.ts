import { brotliCompressSync, deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import Anthropic from '@anthropic-ai/sdk';
import { initAi } from '@launchdarkly/server-sdk-ai';
import compression from 'compression';
import express from 'express';
import OpenAI from 'openai';
import { expect, test } from 'vitest';
import { constantFlag, ruleData, streamServer } from '../../support/flag-servers.js';
import { startApp, startProxy } from '../../support/hosts.js';
import { answering, closedUrl, listen } from '../../support/http.js';
import {
  ANSWERS,
  EVENT_STREAM,
  event,
  figuresOf,
  modelConfig,
  PATHS,
  provider,
  SMALL,
} from '../../support/models.js';

const CHAT = PATHS['openai-chat'];
const messages = [{ role: 'user', content: 'Hi' }];
const PROMPT = 'Help a free customer.';
const TWO_ANSWERS = { success: 2, error: 0, input: 20, output: 10, firstTokens: 2 };

async function start(service, more = {}) {
  const gateway = await startProxy(
    modelConfig(SMALL, { upstreams: { api: (await listen(service)).url }, ...more }),
  );
  const options = { apiKey: 'test-key', maxRetries: 0 };
  return {
    gateway,
    openai: new OpenAI({ ...options, baseURL: `${gateway.url}/v1` }),
    anthropic: new Anthropic({ ...options, baseURL: gateway.url }),
  };
}

test("OpenAI's client completes a chat, whole and streamed", async () => {
  const service = provider();
  const { gateway, openai } = await start(service);
  const whole = await openai.chat.completions.create({ model: 'any', messages });
  const stream = openai.chat.completions.stream({
    model: 'any',
    messages,
    stream_options: { include_usage: true },
  });
  expect([whole.choices[0].message.content, await stream.finalContent()]).toEqual(['Hello', 'Hello']);
  expect(service.seen[0].json).toEqual({
    model: 'small-1',
    temperature: 0.2,
    messages: [{ role: 'system', content: PROMPT }, ...messages],
  });
  expect(service.seen[0].headers.authorization).toBe('Bearer test-key');
  await expect.poll(() => figuresOf(gateway)).toEqual(TWO_ANSWERS);
});

test("OpenAI's client gets a response, whole and streamed", async () => {
  const service = provider();
  const { gateway, openai } = await start(service);
  const texts = [(await openai.responses.create({ model: 'any', input: 'Hi' })).output_text];
  for await (const { delta } of await openai.responses.create({ model: 'any', input: 'Hi', stream: true }))
    if (delta) texts.push(delta);
  expect(texts).toEqual(['Hello', 'Hello']);
  expect(service.seen[0].json).toEqual({
    model: 'small-1',
    temperature: 0.2,
    instructions: PROMPT,
    input: 'Hi',
  });
  await expect.poll(() => figuresOf(gateway)).toEqual(TWO_ANSWERS);
});

test("Anthropic's client gets a message, whole and streamed", async () => {
  const service = provider();
  const { gateway, anthropic } = await start(service);
  const request = { model: 'any', max_tokens: 50, messages };
  const whole = await anthropic.messages.create(request);
  expect([whole.content[0].text, await anthropic.messages.stream(request).finalText()]).toEqual([
    'Hello',
    'Hello',
  ]);
  expect(service.seen[0].json).toEqual({ ...request, model: 'small-1', temperature: 0.2, system: PROMPT });
  await expect.poll(() => figuresOf(gateway)).toEqual(TWO_ANSWERS);
});

test('an error event reaches the client, and counts as an error', async () => {
  const { gateway, openai } = await start(
    answering(event({ error: { message: 'overloaded' } }), EVENT_STREAM),
  );
  await expect(openai.chat.completions.stream({ model: 'any', messages }).done()).rejects.toThrow(
    'overloaded',
  );
  await expect.poll(() => figuresOf(gateway)).toMatchObject({ success: 0, error: 1 });
});

const whole = JSON.stringify(ANSWERS['openai-chat'].whole);

test.each([
  ['429', answering({ error: {} }, {}, 429), { error: 1 }],
  ['a page', answering('<p>Hello', { 'content-type': 'text/html' }), { error: 1 }],
  ['corrupt gzip', answering(whole, { 'content-encoding': 'gzip' }), { error: 1 }],
  ['an unknown coding', answering(whole, { 'content-encoding': 'zstd' }), { success: 1 }],
  ['br', answering(brotliCompressSync(whole), { 'content-encoding': 'br' }), { success: 1, output: 5 }],
  ['deflate', answering(deflateSync(whole), { 'content-encoding': 'deflate' }), { success: 1, output: 5 }],
])('measures an answer of %s', async (_, service, expected) => {
  const { gateway } = await start(service);
  await gateway.send(CHAT, { json: { messages } });
  await expect.poll(() => figuresOf(gateway)).toMatchObject({ success: 0, error: 0, output: 0, ...expected });
  expect(await gateway.metric('held_bytes')).toBe(0);
});

test('gives up on a compressed answer that outruns its decoder, and passes it on whole', async () => {
  const bytes = gzipSync(JSON.stringify({ padding: 'x'.repeat(500_000), ...JSON.parse(whole) }), {
    level: 0,
  });
  const config = modelConfig(SMALL, { limits: { body: '2kb' } });
  const gateway = await startApp(config, (app, gate) =>
    app.use(gate.middleware(), (_req, res) => {
      res.setHeader('content-encoding', 'gzip');
      for (let at = 0; at < bytes.length; at += 1000) res.write(bytes.subarray(at, at + 1000));
      res.end();
    }),
  );
  expect((await gateway.send(CHAT, { json: { messages } })).bytes.equals(bytes)).toBe(true);
  await expect.poll(() => figuresOf(gateway)).toMatchObject({ success: 1, error: 0, output: 0 });
  expect(await gateway.metric('held_bytes')).toBe(0);
});

test.each([
  ['before', (gate) => [compression({ threshold: 0 }), gate.middleware()]],
  ['after', (gate) => [gate.middleware(), compression({ threshold: 0 })]],
])('reads an answer that middleware %s the gate compresses', async (_, handlers) => {
  const gateway = await startApp(modelConfig(), (app, gate) => app.use(handlers(gate), provider()));
  const reply = await gateway.send(CHAT, { json: { messages }, headers: { 'accept-encoding': 'gzip' } });
  expect(gunzipSync(reply.bytes).toString()).toBe(whole);
  await expect.poll(() => figuresOf(gateway)).toMatchObject({ success: 1, input: 10, output: 5 });
});

test('an unreachable provider is an error, and reports no tokens', async () => {
  const gateway = await startProxy(modelConfig(SMALL, { upstreams: { api: await closedUrl() } }));
  expect((await gateway.send(CHAT, { json: { messages } })).status).toBe(502);
  expect(await figuresOf(gateway)).toMatchObject({ success: 0, error: 1 });
  expect(await gateway.metrics()).not.toContain('versiongate_model_tokens_total{');
});

test('a request without a body is neither edited nor measured', async () => {
  const { gateway } = await start(answering({ data: [] }));
  expect((await gateway.send(CHAT)).json).toEqual({ data: [] });
  expect(await gateway.metric('model_requests_total')).toBe(0);
});

test("uses a source's flag, passes the body on without one, and refuses a broken one", async () => {
  const launchDarkly = {
    ...SMALL,
    _ldMeta: { enabled: true, variationKey: 'small', version: 3 },
    provider: null,
  };
  const broken = { messages: [{ role: 'system', content: 'A private {{prompt' }] };
  const stream = await streamServer(
    ruleData(constantFlag('assistant', launchDarkly), constantFlag('broken', broken)),
  );
  const routes = [
    ['openai-chat', 'assistant'],
    ['openai-responses', 'unknown'],
    ['anthropic', 'broken'],
  ].map(([api, flag]) => ({ match: PATHS[api], model: { flag, api } }));
  const service = provider();
  const { gateway } = await start(service, { flags: {}, sources: [stream.source()], routes });
  await gateway.serving.gateway.whenReady(5000);
  const body = '{ "model": "mine" }';
  for (const path of Object.values(PATHS)) await gateway.send(path, { body });
  expect(service.seen).toMatchObject([{ json: { model: 'small-1' } }, { text: body }]);
  expect(await gateway.metric('model_tokens_total', { flag: 'unknown', variation: 'none' })).toBe(15);
  expect(gateway.logs.filter(({ level }) => level === 'error')).toMatchObject([
    { flag: 'broken', problem: expect.stringContaining('messages.0.content: the template is malformed') },
  ]);
  expect(JSON.stringify(gateway.logs)).not.toContain('private');
});

test.each([
  ['before', (gate) => [express.json(), gate.middleware(), gate.proxy()]],
  ['after', (gate) => [gate.middleware(), express.json(), gate.proxy()]],
])('edits once for an upstream of an older version, with a body parser %s the gate', async (_, handlers) => {
  const service = provider();
  const upstreams = { api: { url: (await listen(service)).url, speaks: '1' } };
  const config = modelConfig(SMALL, { upstreams, versions: { supported: ['1', '2'] } });
  const gateway = await startApp(config, (app, gate) => app.use(handlers(gate)));
  await gateway.send(CHAT, { json: { messages } });
  expect(service.seen[0].json.messages).toEqual([{ role: 'system', content: PROMPT }, ...messages]);
});

test("logs once that a source's prompt has a name which no route can fill", async () => {
  const stream = await streamServer(
    ruleData(constantFlag('assistant', { instructions: 'Private {{topic}}' })),
  );
  const { gateway } = await start(provider(), { flags: {}, sources: [stream.source()] });
  await gateway.serving.gateway.whenReady(5000);
  for (const path of Object.values(PATHS)) await gateway.send(path, { json: {} });
  expect(gateway.logs.filter(({ msg }) => msg === 'a prompt has a gap')).toMatchObject([
    { flag: 'assistant', problem: expect.stringContaining('{{topic}} is always empty') },
  ]);
  expect(JSON.stringify(gateway.logs)).not.toContain('Private');
});

test('refuses a WebSocket, unless an earlier route takes it', async () => {
  const service = provider();
  const { routes } = modelConfig();
  const { gateway } = await start(service, { routes: [{ match: `GET ${CHAT}` }, ...routes] });
  const headers = { connection: 'Upgrade', upgrade: 'WebSocket' };
  expect((await gateway.send(PATHS['openai-responses'], { headers })).json.code).toBe('invalid-request');
  expect(service.seen).toEqual([]);
  await gateway.send(CHAT, { headers });
  expect(service.seen).toHaveLength(1);
});

test.each([
  [{}, true],
  [{ _ldMeta: { version: 2, enabled: null } }, true],
  [{ _ldMeta: { enabled: false } }, false],
])('the AI SDK and a route agree on whether %j is enabled', async (meta, isEnabled) => {
  const gateway = await startApp(modelConfig({ ...SMALL, ...meta }), (app, gate) =>
    app.use(gate.middleware(), async (req, res) =>
      res.json((await initAi(req.gate.client).completionConfig('assistant', { key: 'a' })).enabled),
    ),
  );
  expect((await gateway.send('/sdk')).json).toBe(isEnabled);
  expect((await gateway.send(CHAT, { json: {} })).status).toBe(isEnabled ? 200 : 404);
});

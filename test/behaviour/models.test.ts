import { once } from 'node:events';
import { createGzip, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { open, readReply, recording } from '../support/http.js';
import {
  ANSWERS,
  EVENT_STREAM,
  event,
  figuresOf,
  modelConfig,
  PATHS,
  provider,
  SMALL,
} from '../support/models.js';

const CHAT = PATHS['openai-chat'];
const HI = { model: 'any', messages: [{ role: 'user', content: 'Hi' }] };
const EVENTS = ANSWERS.anthropic.events.map(event);

describe.each(HOSTS)('$name', (host) => {
  /** Opens a stream whose service side the test writes. */
  async function openStream(headers = {}) {
    const service = recording((_req, res) => {
      service.response = res.writeHead(200, { ...EVENT_STREAM, ...headers });
      res.flushHeaders();
    });
    const gateway = await host.start(modelConfig(), service);
    const { outgoing, response } = open(gateway.url, PATHS.anthropic, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    });
    outgoing.end(JSON.stringify({ ...HI, stream: true }));
    const incoming = (await response).on('error', () => {});
    return { gateway, incoming, upstream: service.response };
  }

  test('edits the request, and measures answers of every API without changing a byte', async () => {
    const service = provider();
    const gateway = await host.start(modelConfig(), service);
    for (const [api, path] of Object.entries(PATHS)) {
      expect((await gateway.send(path, { json: HI })).text).toBe(JSON.stringify(ANSWERS[api].whole));
      const streamed = await gateway.send(path, { json: { ...HI, stream: true } });
      expect(streamed.text).toBe(ANSWERS[api].events.map(event).join(''));
    }
    await gateway.send(CHAT, {
      body: gzipSync('{"seed": 12345678901234567890,"model":"any","messages":[]}'),
      headers: { 'content-encoding': 'gzip', 'accept-encoding': 'zstd, gzip', 'x-plan': 'gold' },
    });
    expect(service.seen.at(-1)).toMatchObject({
      text: expect.stringContaining('12345678901234567890'),
      json: {
        model: 'small-1',
        temperature: 0.2,
        messages: [{ role: 'system', content: 'Help a gold customer.' }],
      },
      headers: { 'accept-encoding': 'gzip' },
    });
    await expect
      .poll(() => figuresOf(gateway))
      .toEqual({ success: 7, error: 0, input: 70, output: 35, firstTokens: 7 });
    expect(JSON.stringify(gateway.logs)).not.toMatch(/customer|Hello/);
  });

  test('refuses a disabled variation and a body that it cannot edit', async () => {
    const service = provider();
    const routes = [...modelConfig().routes, { match: '/*' }];
    const gateway = await host.start(modelConfig(SMALL, { routes }), service);
    const codeOf = async (options, path = CHAT) => (await gateway.send(path, options)).json.code;
    for (const path of [CHAT, `${CHAT};x`, '/v1/chat%2Fcompletions'])
      expect(await codeOf({ json: HI, headers: { 'x-plan': 'blocked' } }, path)).toBe('feature-unavailable');
    for (const body of ['', '[]', '{"model":', '{"messages":"Hi"}'])
      expect(await codeOf({ body })).toBe('invalid-body');
    for (const type of ['text/plain', 'multipart/form-data; boundary=x'])
      expect(await codeOf({ json: HI, headers: { 'content-type': type } })).toBe('invalid-body');
    expect(service.seen).toEqual([]);
    expect(await gateway.metric('model_requests_total')).toBe(0);
  });

  test('edits a request once, after the changes of its version', async () => {
    const service = provider();
    const changes = [
      {
        since: '2',
        description: 'turns is messages.',
        route: CHAT,
        ops: [{ rename: { from: 'turns', to: 'messages' } }],
      },
    ];
    const gateway = await host.start(
      modelConfig(SMALL, { versions: { supported: ['1', '2'] }, changes }),
      service,
    );
    await gateway.send(CHAT, { json: { turns: HI.messages, stream: true } });
    expect(service.seen[0].json.messages.map(({ content }) => content)).toEqual([
      'Help a free customer.',
      'Hi',
    ]);
    await expect.poll(() => figuresOf(gateway)).toMatchObject({ success: 1, output: 5 });
  });

  test('passes each event of a compressed stream on as it comes', async () => {
    const { gateway, incoming, upstream } = await openStream({ 'content-encoding': 'gzip' });
    const gzip = createGzip();
    gzip.pipe(upstream);
    const received = [];
    incoming.on('data', (chunk) => received.push(chunk));
    const textSoFar = () => gunzipSync(Buffer.concat(received), { finishFlush: 2 }).toString();
    for (const [index, text] of EVENTS.entries()) {
      gzip.write(text);
      gzip.flush();
      await expect.poll(textSoFar, { interval: 2 }).toBe(EVENTS.slice(0, index + 1).join(''));
    }
    gzip.end();
    await once(incoming, 'end');
    await expect
      .poll(() => figuresOf(gateway))
      .toEqual({ success: 1, error: 0, input: 10, output: 5, firstTokens: 1 });
  });

  test.each([
    ['the caller leaves', ({ incoming }) => incoming.destroy(), 0],
    ['the service breaks off', ({ upstream }) => upstream.destroy(), 1],
    ['the stream ends early', ({ upstream }) => upstream.end(), 1],
    ['an error event comes', ({ upstream }) => upstream.end(event({ type: 'error' }) + EVENTS[5]), 1],
  ])('records what it has seen when %s', async (_, act, error) => {
    const stream = await openStream();
    stream.upstream.write(EVENTS.slice(0, 3).join(''));
    await once(stream.incoming, 'data');
    act(stream);
    await readReply(stream.incoming).catch(() => {});
    await expect
      .poll(() => figuresOf(stream.gateway))
      .toEqual({ success: 1 - error, error, input: 10, output: 1, firstTokens: 1 });
  });
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSnapshot } from '../../../../src/core/decision/snapshot.js';
import { explain } from '../../../../src/tools/explain/explain.js';
import { folder } from '../../../support/files.js';
import { modelConfig, PATHS, SMALL } from '../../../support/models.js';

const upstreams = { api: 'http://127.0.0.1:3000' };
const load = (variation, more) => loadSnapshot(modelConfig(variation, { upstreams, ...more }), 'proxy');

/** The body that the provider would get, as `explain` shows it, or the refusal's code. */
async function edited(api, variation, body, headers = {}, more = {}) {
  const { requestBody, refusal } = await explain((await load(variation, more)).snapshot, {
    method: 'POST',
    url: PATHS[api],
    headers: { 'content-type': 'application/json', ...headers },
    address: '127.0.0.1',
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
  return refusal?.code ?? (typeof body === 'string' ? requestBody.after : JSON.parse(requestBody.after));
}

const [system, user, assistant] = ['system', 'user', 'assistant'].map((role) => (content) => ({
  role,
  content,
}));
const EXAMPLES = [user('Q'), assistant('A')];
const PROMPT = { messages: [system('One.'), ...EXAMPLES, system('Two.')] };
const cached = { type: 'text', text: 'Mine.', cache_control: { type: 'ephemeral' } };

test.each([
  ['openai-chat', { messages: [system('Mine.')] }, { messages: [...PROMPT.messages, system('Mine.')] }],
  ['openai-responses', { input: 'Hi' }, { instructions: 'One.\n\nTwo.', input: [...EXAMPLES, user('Hi')] }],
  [
    'openai-responses',
    { instructions: 'Mine.', input: null },
    { instructions: 'One.\n\nTwo.\n\nMine.', input: EXAMPLES },
  ],
  ['openai-responses', { instructions: 1 }, 'invalid-body'],
  [
    'anthropic',
    { system: 'Mine.', messages: [user('Hi')] },
    { system: 'One.\n\nTwo.\n\nMine.', messages: [...EXAMPLES, user('Hi')] },
  ],
  [
    'anthropic',
    { system: [cached] },
    { system: [{ type: 'text', text: 'One.\n\nTwo.' }, cached], messages: EXAMPLES },
  ],
  ['anthropic', { messages: {} }, 'invalid-body'],
])("puts the flag's messages first in %s %j", async (api, body, expected) => {
  expect(await edited(api, PROMPT, body)).toEqual(expected);
});

test("an agent's instructions are its system prompt", async () => {
  expect(await edited('anthropic', { _ldMeta: { mode: 'agent' }, instructions: 'Go.' }, {})).toEqual({
    system: 'Go.',
  });
});

test.each([
  [{ max_tokens: 5 }, { max_tokens: 900 }, { max_tokens: 5 }],
  [{ max_tokens: 5 }, { max_completion_tokens: 900 }, { max_tokens: 5 }],
  [{ max_completion_tokens: 5 }, { max_tokens: 900, n: 2 }, { max_completion_tokens: 5, n: 2 }],
  [{}, { stream: true }, { stream: true }],
  [{ stream_options: { include_usage: true } }, {}, {}],
  [
    { stream_options: { include_usage: true } },
    { stream: true },
    { stream: true, stream_options: { include_usage: true } },
  ],
])('the parameters %j turn %j into %j', async (parameters, body, expected) => {
  expect(await edited('openai-chat', { model: { name: '', parameters } }, body)).toEqual(expected);
});

test.each([0, 3000])('a repeated key does not escape the edit, beside %i other messages', async (count) => {
  const others = JSON.stringify(Array.from({ length: count }, () => user('Hi')));
  const body = `{"model":"a","messages":[1],"mod\\u0065l":"b","messages":${others},"seed":1.0}`;
  const after = await edited('openai-chat', SMALL, body);
  expect(after.match(/"(mod|messages)/g)).toHaveLength(2);
  expect(after).toContain('"seed":1.0');
  expect(JSON.parse(after)).toMatchObject({
    model: 'small-1',
    messages: [system('Help a free customer.'), ...JSON.parse(others)],
  });
});

async function rendered(content, headers, more) {
  return (await edited('anthropic', { messages: [system(content)] }, {}, headers, more)).system;
}

test("renders once, without escaping, and never renders the caller's text", async () => {
  const plan = `<b>"{{ldctx.method}}" & 'x'</b>`;
  expect(await rendered('{{ldctx.plan}}', { 'x-plan': plan })).toBe(plan);
  const body = { system: '{{ldctx.plan}} {{', messages: [user('{{ldctx.plan}}')] };
  expect(await edited('anthropic', SMALL, body)).toMatchObject({
    ...body,
    system: `Help a free customer.\n\n${body.system}`,
  });
  expect(await rendered('{{#ldctx.missing}}Never.{{/ldctx.missing}}\n')).toBeUndefined();
});

test('a template sees further contexts, and no secret', async () => {
  const metadata = { ...modelConfig().metadata, org: { from: [{ header: 'X-Org' }] } };
  const also = { org: { key: 'org', attributes: ['plan', 'apiKey'] }, account: { key: 'apiKey' } };
  const more = { metadata, context: { key: ['apiKey'], also } };
  const headers = { 'x-api-key': 'sk-1', 'x-org': 'acme' };
  const secrets = ['apiKey', 'key', 'request.key', 'org.apiKey', 'account', 'account.key'].map(
    (name) => `{{ldctx.${name}}}`,
  );
  expect(await rendered(`[${secrets.join('')}{{#ldctx}}{{apiKey}}{{/ldctx}}]`, headers, more)).toBe('[]');
  expect(
    await rendered(
      '{{ldctx.org}} {{ldctx.org.key}} {{ldctx.org.plan}} {{ldctx.request.plan}}',
      headers,
      more,
    ),
  ).toBe('acme acme free free');
});

const SMALL_AT = 'flags.assistant.variations.small';

test.each([
  [{ messages: [system('{{x')] }, '.messages[0].content', 'Unclosed tag'],
  [{ messages: [system('{{#a}}{{> b}}{{/a}}')] }, '.messages[0].content', 'Partials'],
  [{ messages: [system({ '{ x }': null })] }, '.messages[0].content', 'not text'],
  [{ messages: ['Be brief.'] }, '.messages[0]', 'no known role'],
  [{ messages: 'Be brief.' }, '.messages', 'not a list'],
  [{ model: 'small-1' }, '.model', 'not a mapping'],
  [{ model: { name: 4.1 } }, '.model.name', 'not text'],
  [{ model: { parameters: { stream: true } } }, '.model.parameters.stream', 'cannot set stream'],
  [{ _ldMeta: { enabled: 'no' } }, '._ldMeta.enabled', 'not a boolean'],
  ['small-1', '', 'not an AI Config'],
])('refuses to load %j', async (variation, path, message) => {
  await expect(load(variation)).rejects.toMatchObject({
    problems: [{ path: SMALL_AT + path, message: expect.stringContaining(message) }],
  });
});

test('refuses a plain flag, and a fault in another environment', async () => {
  await expect(load(SMALL, { flags: { assistant: {} } })).rejects.toThrow('only true or false');
  const assistant = {
    variations: { small: SMALL },
    environments: { staging: { variations: { small: { instructions: '{{' } } } },
  };
  await expect(load(SMALL, { flags: { assistant } })).rejects.toThrow('Unclosed tag');
});

test.each([
  [{ instructions: '{{ldctx.plans}}' }, 'empty-template-name', 'Did you mean "plan"?'],
  [{ instructions: '{{plan}}' }, 'empty-template-name', 'Write {{ldctx.plan}}'],
  [{ instructions: '{{ldctx.apiKey}}' }, 'empty-template-name', 'secrets are never'],
  [{ message: [] }, 'unread-model-field', 'Did you mean "messages"?'],
  [{ enabled: false }, 'unread-model-field', '_ldMeta: { enabled: false }'],
  [{ _ldMeta: { enable: false } }, 'unread-model-field', '_ldMeta: { enabled: false }'],
  [{ parameters: {} }, 'unread-model-field', 'under "model"'],
  [{ model: { temperature: 1 } }, 'unread-model-field', 'under "parameters"'],
])('warns of %j', async (variation, code, fix) => {
  expect((await load(variation)).warnings).toMatchObject([{ code, fix: expect.stringContaining(fix) }]);
});

test.each([
  [{ instructions: '{{x' }, 'invalid-ai-config', 'refused with 500: instructions: the template is malformed'],
  [{ instructions: 'On {{topic}}' }, 'empty-template-name', '{{topic}} is always empty'],
])("warns of %j in a source's file", async (assistant, code, message) => {
  const file = join(folder(), 'flags.json');
  writeFileSync(file, JSON.stringify({ flagValues: { assistant } }));
  expect((await load(SMALL, { flags: {}, sources: [{ file }] })).warnings).toMatchObject([
    { code, path: 'routes[0].model.flag', message: expect.stringContaining(message) },
  ]);
});

import { recording } from './http.js';

export const PATHS = {
  'openai-chat': '/v1/chat/completions',
  'openai-responses': '/v1/responses',
  anthropic: '/v1/messages',
};

export const SMALL = {
  model: { name: 'small-1', parameters: { temperature: 0.2 }, custom: { appOnly: true } },
  messages: [{ role: 'system', content: 'Help a {{ldctx.plan}} customer.' }],
};

/** A config with a model route for each API. Its flag, `assistant`, serves `small`. */
export const modelConfig = (small = SMALL, more = {}) => ({
  metadata: {
    plan: { from: [{ header: 'X-Plan' }], default: 'free' },
    apiKey: { from: [{ header: 'X-Api-Key' }], secret: true },
  },
  context: { key: ['apiKey'] },
  flags: {
    assistant: {
      variations: { small, off: { _ldMeta: { enabled: false } } },
      rules: [{ when: { plan: 'blocked' }, serve: 'off' }],
    },
  },
  routes: Object.entries(PATHS).map(([api, match]) => ({ match, model: { flag: 'assistant', api } })),
  ...more,
});

/** One server-sent event. Like the providers, it names an event after the `type` in its data. */
export const event = (data) =>
  `${data.type ? `event: ${data.type}\n` : ''}data: ${typeof data === 'string' ? data : JSON.stringify(data)}\n\n`;

const chatUsage = { prompt_tokens: 10, completion_tokens: 5, prompt_tokens_details: { cached_tokens: 4 } };
const response = {
  object: 'response',
  status: 'completed',
  error: null,
  output: [{ type: 'message', role: 'assistant', content: [{ type: 'output_text', text: 'Hello' }] }],
  usage: { input_tokens: 10, output_tokens: 5, output_tokens_details: { reasoning_tokens: 2 } },
};
const message = { type: 'message', role: 'assistant', content: [] };
const messageUsage = { input_tokens: 9, cache_read_input_tokens: 1, cache_creation_input_tokens: null };

/** Each API's answer "Hello", for 10 input and 5 output tokens: whole, and as the events of a stream. */
export const ANSWERS = {
  'openai-chat': {
    whole: {
      choices: [{ message: { role: 'assistant', content: 'Hello' }, finish_reason: 'stop' }],
      usage: chatUsage,
    },
    events: [
      {
        choices: [{ index: 0, delta: { role: 'assistant', content: '' }, finish_reason: null }],
        usage: null,
      },
      { choices: [{ index: 0, delta: { content: 'Hello' } }], usage: null },
      { choices: [{ index: 0, delta: {}, finish_reason: 'stop' }], usage: null },
      { choices: [], usage: chatUsage },
      '[DONE]',
    ],
  },
  'openai-responses': {
    whole: response,
    events: [
      { type: 'response.created', response: { status: 'in_progress', error: null, usage: null } },
      { type: 'response.output_text.delta', delta: 'Hello' },
      { type: 'response.completed', response },
    ],
  },
  anthropic: {
    whole: {
      ...message,
      content: [{ type: 'text', text: 'Hello' }],
      usage: { ...messageUsage, output_tokens: 5 },
    },
    events: [
      { type: 'message_start', message: { ...message, usage: { ...messageUsage, output_tokens: 1 } } },
      { type: 'content_block_start', index: 0, content_block: { type: 'text', text: '' } },
      { type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text: 'Hello' } },
      { type: 'content_block_stop', index: 0 },
      {
        type: 'message_delta',
        delta: { stop_reason: 'end_turn' },
        usage: { ...messageUsage, output_tokens: 5 },
      },
      { type: 'message_stop' },
    ],
  },
};

export const EVENT_STREAM = { 'content-type': 'text/event-stream; charset=utf-8' };

/** A stand-in for a provider, which serves all three APIs. */
export const provider = () =>
  recording((req, res, { json }) => {
    const { whole, events } = ANSWERS[Object.keys(PATHS).find((api) => req.url.startsWith(PATHS[api]))];
    if (!json?.stream) return res.setHeader('content-type', 'application/json').end(JSON.stringify(whole));
    res.writeHead(200, EVENT_STREAM);
    for (const each of events) res.write(event(each));
    res.end();
  });

/** The gateway's totals for the variation `small`. */
export async function figuresOf(gateway, variation = 'small') {
  const read = (name, labels) => gateway.metric(`model_${name}`, { flag: 'assistant', variation, ...labels });
  return {
    success: await read('requests_total', { result: 'success' }),
    error: await read('requests_total', { result: 'error' }),
    input: await read('tokens_total', { type: 'input' }),
    output: await read('tokens_total', { type: 'output' }),
    firstTokens: await read('first_token_seconds_count'),
  };
}

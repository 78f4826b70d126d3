import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Answer } from '../../../src/runtime/models/answer.js';
import { DIALECTS } from '../../../src/runtime/models/dialects.js';
import { JsonSkimmer, PathTree } from '../../../src/runtime/models/json-skimmer.js';
import { ANSWERS, event } from '../../support/models.js';

function read(api, text, { isStream = true, chunkSize = Number.POSITIVE_INFINITY } = {}) {
  const answer = new Answer(DIALECTS[api], isStream);
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += chunkSize) answer.write(bytes.subarray(at, at + chunkSize));
  answer.end();
  const { inputTokens: input, outputTokens: output, hasError, isComplete, firstTokenAt } = answer;
  return { input, output, hasError, isComplete, hasToken: firstTokenAt !== undefined };
}

const readEvents = (api, ...events) => read(api, events.map(event).join(''));
const HELLO = { input: 10, output: 5, hasError: false, isComplete: true, hasToken: true };

test.each(Object.keys(ANSWERS))('reads %s however its bytes are cut and its lines end', (api) => {
  const { whole, events } = ANSWERS[api];
  const stream = events.map(event).join('');
  const spellings = [
    stream,
    `\uFEFF${stream.trimEnd()}`,
    stream.replaceAll('\n', '\r\n'),
    stream.replaceAll('\n', '\r'),
    stream.replaceAll('data: ', ': ping {"error":1}\nid: 1\ndata:').replaceAll(',"', ',\ndata: "'),
  ];
  for (const chunkSize of [1, 2, 7, 1e6]) {
    for (const text of spellings) expect(read(api, text, { chunkSize })).toEqual(HELLO);
    expect(read(api, JSON.stringify(whole, null, 2), { isStream: false, chunkSize })).toEqual(HELLO);
  }
});

test.each([
  ['openai-chat', 1],
  ['openai-responses', 1],
  ['anthropic', 2],
])('the opening events of %s hold no token', (api, count) => {
  expect(readEvents(api, ...ANSWERS[api].events.slice(0, count))).toMatchObject({
    hasToken: false,
    isComplete: false,
  });
});

test('a tool call is a first token', () => {
  const chunk = (tool_calls) => ({ choices: [{ delta: { content: null, tool_calls } }] });
  expect(readEvents('openai-chat', chunk([])).hasToken).toBe(false);
  expect(readEvents('openai-chat', chunk([{ index: 0 }])).hasToken).toBe(true);
});

test('keeps the last value of each field, and never adds events up', () => {
  const late = { input_tokens: 4522, cache_creation_input_tokens: 4511, output_tokens: 5 };
  const start = (usage) => ({ type: 'message_start', message: { usage } });
  const delta = (usage) => ({ type: 'message_delta', usage });
  expect(readEvents('anthropic', start({ input_tokens: 0 }), delta(late))).toMatchObject({
    input: 9033,
    output: 5,
  });
  expect(readEvents('anthropic', start(late), delta({ input_tokens: null, output_tokens: 7 }))).toMatchObject(
    { input: 9033, output: 7 },
  );
  const repeated = [1, 2, 3].map((count) => ({
    choices: [{}],
    usage: { prompt_tokens: 4, completion_tokens: count },
  }));
  expect(readEvents('openai-chat', ...repeated)).toMatchObject({ input: 4, output: 3, isComplete: false });
});

test('a count that is absent or makes no sense is unknown, and not 0', () => {
  for (const usage of [
    undefined,
    null,
    {},
    { prompt_tokens: -1, completion_tokens: 'many' },
    { prompt_tokens: [1] },
  ])
    expect(readEvents('openai-chat', { usage }, '[DONE]')).toMatchObject({
      input: undefined,
      output: undefined,
      isComplete: true,
    });
});

test.each([
  ['openai-chat', { error: { message: 'overloaded' } }],
  ['openai-responses', { type: 'error', message: 'overloaded' }],
  ['openai-responses', { type: 'response.failed', status: 'failed' }],
  ['anthropic', { type: 'error', error: { type: 'overloaded_error' } }],
])('%s fails with %j', (api, failure) => {
  expect(readEvents(api, failure).hasError).toBe(true);
  expect(read(api, JSON.stringify(failure), { isStream: false })).toMatchObject({
    hasError: true,
    hasToken: false,
  });
});

test('what the model writes is never taken for a figure, however long it is', () => {
  const text = '\\"},"usage":{"input_tokens":99},"error":{}}\n\nevent: error\n\né'.repeat(30_000);
  const output = [{ text, usage: { input_tokens: 99 }, type: 'error', error: {} }];
  const response = { usage: ANSWERS['openai-responses'].whole.usage, output };
  const events = [
    { type: 'response.output_text.delta', delta: text },
    { type: 'response.incomplete', response },
  ];
  expect(read('openai-responses', events.map(event).join(''), { chunkSize: 65_537 })).toEqual(HELLO);
});

test('the skimmer finds what JSON.parse does, among any other values', () => {
  const paths = PathTree.of(['a.*.b', 'c']);
  const [any, count] = [fc.jsonValue(), fc.nat()];
  const property = fc.property(any, any, count, count, fc.integer({ min: 1, max: 9 }), (x, y, b, c, size) => {
    const text = JSON.stringify({ x, a: [{ y, b, z: x }], b: y, c, z: { c: y } });
    const skimmer = new JsonSkimmer(paths);
    for (let at = 0; at < text.length; at += size) {
      expect(skimmer.isComplete).toBe(false);
      skimmer.write(text.slice(at, at + size));
    }
    expect([skimmer.isComplete, ...skimmer.found]).toEqual([true, ['a.*.b', String(b)], ['c', String(c)]]);
  });
  fc.assert(property, { seed: 17, numRuns: 100 });
});

import type { ModelApi } from '../../config/schema/model-route.js';
import type { SkimmedEvent } from './event-skimmer.js';
import { PathTree } from './json-skimmer.js';

/** Where one API reports on an answer. A response that is not streamed is read as a single event. */
export interface Dialect {
  /** Every path that is read. */
  readonly paths: PathTree;
  /** The places of the usage object. */
  readonly usage: readonly string[];
  /** The fields of usage that add up to each count. */
  readonly input: readonly string[];
  readonly output: readonly string[];
  /** Whether the event brings something that the model generated: text, reasoning or a tool call. */
  hasToken(event: SkimmedEvent): boolean;
  isError(event: SkimmedEvent): boolean;
  /** Whether the event says that the model has finished. */
  isLast(event: SkimmedEvent): boolean;
}

function dialect(read: readonly string[], parts: Omit<Dialect, 'paths'>): Dialect {
  const counts = parts.usage.flatMap((place) =>
    [...parts.input, ...parts.output].map((field) => `${place}.${field}`),
  );
  return { ...parts, paths: PathTree.of([...read, ...counts]) };
}

const typeOf = ({ name, data }: SkimmedEvent): string => data.get('type') ?? name;

const CHAT_TOKENS = ['content', 'refusal', 'reasoning_content', 'tool_calls.*'].map(
  (field) => `choices.*.delta.${field}`,
);
const FINISH_REASON = 'choices.*.finish_reason';

export const DIALECTS: Record<ModelApi, Dialect> = {
  'openai-chat': dialect(['error', 'choices.*', FINISH_REASON, ...CHAT_TOKENS], {
    usage: ['usage'],
    input: ['prompt_tokens'],
    output: ['completion_tokens'],
    hasToken: ({ data }) => CHAT_TOKENS.some((path) => data.has(path)),
    isError: ({ name, data }) => name === 'error' || data.has('error') || data.get(FINISH_REASON) === 'error',
    isLast: ({ data, isDone }) =>
      isDone || data.has(FINISH_REASON) || (data.has('usage.completion_tokens') && !data.has('choices.*')),
  }),

  'openai-responses': dialect(['type', 'error', 'status'], {
    usage: ['usage', 'response.usage'],
    input: ['input_tokens'],
    output: ['output_tokens'],
    hasToken: (event) => typeOf(event).endsWith('.delta'),
    isError: (event) =>
      ['error', 'response.failed'].includes(typeOf(event)) ||
      event.data.has('error') ||
      event.data.get('status') === 'failed',
    // An incomplete response has met its token limit, which the other APIs count as a success too.
    isLast: (event) => ['response.completed', 'response.incomplete'].includes(typeOf(event)),
  }),

  anthropic: dialect(['type'], {
    usage: ['usage', 'message.usage'],
    input: ['input_tokens', 'cache_creation_input_tokens', 'cache_read_input_tokens'],
    output: ['output_tokens'],
    hasToken: (event) => typeOf(event) === 'content_block_delta',
    isError: (event) => event.name === 'error' || typeOf(event) === 'error',
    isLast: (event) => ['message_delta', 'message_stop'].includes(typeOf(event)),
  }),
};

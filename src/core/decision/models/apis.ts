import type { ModelApi } from '../../../config/schema/model-route.js';
import { BodyError } from '../../../http/body-error.js';
import { Key } from '../../shape/json/key.js';
import { compileConstant } from '../../shape/json/value.js';
import type { AiConfig, Message } from './ai-config.js';
import type { RequestObject } from './request-object.js';

const MESSAGES = new Key('messages');
const SYSTEM = new Key('system');
const INSTRUCTIONS = new Key('instructions');
const INPUT = new Key('input');
const STREAM = new Key('stream');
const TOKEN_LIMITS = [new Key('max_tokens'), new Key('max_completion_tokens')];

/** Puts a flag's messages before the caller's, in the places that each API has for them. */
export const PREPEND_MESSAGES: Record<
  ModelApi,
  (request: RequestObject, messages: readonly Message[]) => void
> = {
  'openai-chat': (request, messages) => prependTurns(request, MESSAGES, messages),

  'openai-responses'(request, messages) {
    const { system, turns } = separate(messages);
    if (system) prependText(request, INSTRUCTIONS, system);
    if (turns.length > 0 && request.kindOf(INPUT) === 'string')
      request.set(INPUT, compileConstant([{ role: 'user', content: request.textOf(INPUT) ?? '' }]));
    prependTurns(request, INPUT, turns);
  },

  anthropic(request, messages) {
    const { system, turns } = separate(messages);
    if (system && request.kindOf(SYSTEM) === 'array')
      request.prepend(SYSTEM, [{ type: 'text', text: system }]);
    else if (system) prependText(request, SYSTEM, system);
    prependTurns(request, MESSAGES, turns);
  },
};

/** Sets the flag's model and parameters, in place of the caller's. */
export function setMembers(request: RequestObject, members: AiConfig['members']): void {
  for (const { key, value } of members) {
    // Providers refuse stream_options in a request that does not stream.
    if (key.text === 'stream_options' && request.textOf(STREAM) !== 'true') continue;
    // OpenAI has two names for one limit, and refuses a request with both.
    if (TOKEN_LIMITS.some(({ text }) => text === key.text))
      for (const other of TOKEN_LIMITS) if (other.text !== key.text) request.remove(other);
    request.set(key, value);
  }
}

/** Splits messages for an API that keeps the system prompt outside the conversation. */
function separate(messages: readonly Message[]): { system: string; turns: Message[] } {
  const isTurn = ({ role }: Message): boolean => role === 'user' || role === 'assistant';
  const system = messages.filter((message) => !isTurn(message)).map(({ content }) => content);
  return { system: system.join('\n\n'), turns: messages.filter(isTurn) };
}

function prependTurns(request: RequestObject, key: Key, turns: readonly Message[]): void {
  if (turns.length > 0)
    request.prepend(
      key,
      turns.map(({ role, content }) => ({ role, content })),
    );
}

function prependText(request: RequestObject, key: Key, text: string): void {
  if (!['string', 'null'].includes(request.kindOf(key)))
    throw new BodyError('invalid', `has a field "${key.text}" of the wrong type`);
  const callers = request.textOf(key);
  request.set(key, compileConstant(callers ? `${text}\n\n${callers}` : text));
}

import { type ConfigPath, Place } from '../../../config/place.js';
import type { JsonValue } from '../../../config/schema/values.js';
import { Key } from '../../shape/json/key.js';
import { type Constant, compileConstant } from '../../shape/json/value.js';
import { Template } from './template.js';

const ROLES = ['system', 'developer', 'user', 'assistant'] as const;

export interface Message<Content = string> {
  readonly role: (typeof ROLES)[number];
  readonly content: Content;
}

/** One variation of a flag in LaunchDarkly's AI Config format, compiled. */
export interface AiConfig {
  readonly isEnabled: boolean;
  /** The model's parameters and its name, as members of a request body. */
  readonly members: readonly { key: Key; value: Constant }[];
  readonly messages: readonly (Message<Template> & { readonly path: ConfigPath })[];
}

/** The members of a request that a flag may not replace, with what to do instead. */
const CALLERS_OWN: Readonly<Record<string, string>> = {
  stream: 'Remove it: only the caller knows whether it can read a stream.',
  messages: 'Write "messages" beside "model". They go before those of the caller.',
  input: 'Write "messages" beside "model". They go before the input of the caller.',
};

const DISABLED: AiConfig = { isEnabled: false, members: [], messages: [] };

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Reports what is wrong with `value` at `place`. As in LaunchDarkly's data, a null field is an absent one. */
export function compileAiConfig(value: unknown, place: Place): AiConfig {
  if (!isRecord(value)) {
    place.error(
      'the variation is not an AI Config',
      'Write it like { model: { name: small-1 } }, or like { _ldMeta: { enabled: false } } to refuse requests.',
    );
    return DISABLED;
  }
  const enabled = recordAt(value._ldMeta, place.at('_ldMeta'), '{ enabled: false }').enabled ?? true;
  if (typeof enabled !== 'boolean')
    place.at('_ldMeta', 'enabled').error('it is not a boolean', 'Write true or false.');
  if (enabled !== true) return DISABLED;
  return {
    isEnabled: true,
    members: compileMembers(value.model, place.at('model')),
    messages: compileMessages(value, place),
  };
}

const compiled = new WeakMap<object, AiConfig | string>();

/** A served value, compiled on first use, or else what is wrong with it. A source's flag may hold anything. */
export function aiConfigOf(value: unknown): AiConfig | string {
  const known = isRecord(value) ? compiled.get(value) : undefined;
  if (known !== undefined) return known;
  const place = new Place();
  const config = compileAiConfig(value, place);
  const [problem] = place.findings;
  const result = problem ? [problem.path.join('.'), problem.message].filter(Boolean).join(': ') : config;
  if (isRecord(value)) compiled.set(value, result);
  return result;
}

function recordAt(value: unknown, place: Place, example: string): Readonly<Record<string, unknown>> {
  if (isRecord(value)) return value;
  if (value !== undefined && value !== null) place.error('it is not a mapping', `Write it like ${example}.`);
  return {};
}

function compileMembers(value: unknown, place: Place): AiConfig['members'] {
  const model = recordAt(value, place, '{ name: small-1 }');
  const members = { ...recordAt(model.parameters, place.at('parameters'), '{ temperature: 0.2 }') };
  for (const [name, fix] of Object.entries(CALLERS_OWN))
    if (name in members)
      place.at('parameters', name).error(`a flag cannot set ${name}`, fix, { onKey: true });
  if ('max_tokens' in members && 'max_completion_tokens' in members) {
    place
      .at('parameters', 'max_tokens')
      .error('max_completion_tokens is set too', 'Keep one of the two.', { onKey: true });
  }
  const name = model.name ?? '';
  if (typeof name !== 'string') place.at('name').error('it is not text', 'Put the name in quotes.');
  // LaunchDarkly sends an empty name for a variation that has no model.
  if (name !== '') members.model = name;
  return Object.entries(members).map(([key, each]) => ({
    key: new Key(key),
    value: compileConstant(each as JsonValue),
  }));
}

function compileMessages(
  { instructions, messages }: Readonly<Record<string, unknown>>,
  place: Place,
): AiConfig['messages'] {
  const compile = (role: Message['role'], text: unknown, ...path: ConfigPath): AiConfig['messages'] => {
    const content = compileTemplate(text, place.at(...path));
    return content ? [{ role, content, path }] : [];
  };
  const listed: unknown = messages ?? [];
  if (!Array.isArray(listed)) {
    place.at('messages').error('it is not a list', 'Write it like [{ role: system, content: Be brief. }].');
    return [];
  }
  return [
    // An AI Config in agent mode has instructions in place of messages.
    ...(instructions === undefined || instructions === null
      ? []
      : compile('system', instructions, 'instructions')),
    ...listed.flatMap((message, index) => {
      const role = ROLES.find((each) => each === message?.role);
      if (role) return compile(role, message.content, 'messages', index, 'content');
      place
        .at('messages', index)
        .error('the message has no known role', `Give it one of: ${ROLES.join(', ')}.`);
      return [];
    }),
  ];
}

function compileTemplate(text: unknown, place: Place): Template | undefined {
  if (typeof text !== 'string') {
    place.error('the prompt is not text', 'Put it in quotes. YAML reads an unquoted {{name}} as a mapping.');
    return undefined;
  }
  try {
    return new Template(text);
  } catch (error) {
    place.error(
      `the template is malformed: ${(error as Error).message}`,
      'Write tags like {{ldctx.plan}}, and close each section.',
    );
    return undefined;
  }
}

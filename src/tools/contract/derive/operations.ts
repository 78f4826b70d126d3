import { takesNoBody } from '../../../core/decision/body-presence.js';
import type { Components, Use } from './components.js';
import { listOf, type Mapping, mappingOf, withKeys, without } from './exact.js';
import { deriveMessage, type MessageSetup } from './messages.js';
import type { Declared, Derived } from './parameters.js';

/** One method on one path, with the parameters that its path declares for all methods. */
export interface WrittenOperation {
  readonly operation: Mapping;
  readonly shared: readonly unknown[];
}

export interface OperationSetup {
  readonly request: MessageSetup;
  readonly response: MessageSetup;
  /** The old version's method, and the newest one. */
  readonly methods: readonly [string, string];
}

/** Derives an operation's parameters, body and responses. What has not changed is the very object that it was. */
export async function deriveOperation(
  { operation, shared }: WrittenOperation,
  setup: OperationSetup,
): Promise<WrittenOperation> {
  const { originals, components } = setup.request.writers.json.setup;
  const own = listOf(operation.parameters);
  const identity = (entry: unknown): string =>
    `${originals.follow(entry).in} ${originals.follow(entry).name}`;
  const inherited = shared.filter((entry) => !own.some((each) => identity(each) === identity(entry)));
  const declared = new Map<unknown, Declared>();
  for (const entry of [...inherited, ...own]) {
    const content = originals.follow(entry);
    if (content.in === 'query' || content.in === 'header')
      declared.set(entry, { part: content.in, name: `${content.name}`, content });
  }

  const [oldMethod, newMethod] = setup.methods;
  const body = originals.follow(operation.requestBody);
  const content = mappingOf(body.content);
  const suppliesBody = !takesNoBody(oldMethod) && (setup.request.plan.request?.transfers.length ?? 0) > 0;
  const request = await deriveMessage(
    { parameters: [...declared.values()], content },
    setup.request,
    undefined,
    suppliesBody,
  );

  const parameter = ({ name, part, content }: Derived): Mapping =>
    content.name === undefined ? { name, in: part, ...content } : { ...content, name, in: part };
  const derive = (entry: unknown): unknown[] => {
    const from = declared.get(entry);
    if (!from) return [entry];
    return request.parameters
      .filter((each) => each.from === from)
      .map((each) => (isSame(each) ? entry : components.edited(entry, parameter(each))));
  };
  const parameters = [
    ...own.flatMap(derive),
    ...request.parameters.filter(({ from }) => !from).map(parameter),
  ];
  const losesBody = oldMethod !== newMethod && takesNoBody(oldMethod);
  const requestContent = withOldTypes(request.content, setup.request, 'request');
  const requestBody =
    requestContent === content
      ? operation.requestBody
      : components.edited(operation.requestBody, {
          ...(operation.requestBody === undefined && { required: true }),
          ...body,
          content: requestContent,
        });
  return {
    shared: shared.flatMap(derive),
    operation: withKeys(operation, {
      parameters:
        parameters.length > 0 || (own.length === 0 && operation.parameters) ? parameters : undefined,
      requestBody: losesBody ? undefined : requestBody,
      responses:
        operation.responses && (await deriveResponses(mappingOf(operation.responses), setup.response)),
    }),
  };
}

function isSame({ from, name, content }: Derived): boolean {
  return from?.name === name && from.content === content;
}

async function deriveResponses(responses: Mapping, setup: MessageSetup): Promise<Mapping> {
  const derived: Mapping = {};
  const moved: Mapping = {};
  for (const [key, entry] of Object.entries(responses)) {
    const status = statusOf(key, Object.keys(responses));
    const oldStatus =
      status === undefined || `${status}` !== key ? status : setup.translation.statusFor(status);
    const result =
      status === undefined ? entry : await deriveResponse(entry, setup, status, oldStatus as number);
    if (oldStatus === status) derived[key] = result;
    else moved[`${oldStatus}`] = result;
  }
  for (const [key, entry] of Object.entries(moved))
    derived[key] =
      key in derived ? eitherResponse(derived[key], entry, setup.writers.json.setup.components) : entry;
  return derived;
}

/** A status that a key of `responses` describes. Beside a documented success, `default` describes the errors. */
function statusOf(key: string, keys: readonly string[]): number | undefined {
  if (/^\d{3}$/.test(key)) return Number(key);
  const hasSuccess = keys.some((each) => each.startsWith('2'));
  const errors = keys.some((each) => /^4xx$/i.test(each)) ? 500 : 400;
  const first = /^\dxx$/i.test(key)
    ? Number(key[0]) * 100
    : key === 'default'
      ? hasSuccess
        ? errors
        : 200
      : undefined;
  let status = first;
  while (status !== undefined && keys.includes(`${status}`)) status++;
  return status;
}

async function deriveResponse(
  entry: unknown,
  setup: MessageSetup,
  status: number,
  oldStatus: number,
): Promise<unknown> {
  const { originals, components } = setup.writers.json.setup;
  const response = originals.follow(entry);
  const entries = mappingOf(response.headers);
  const parameters = Object.entries(entries).map(
    ([name, each]): Declared => ({ part: 'header', name, content: originals.follow(each) }),
  );
  const content = mappingOf(response.content);
  const derived = await deriveMessage(
    { parameters, content },
    setup,
    status,
    status === 204 && oldStatus !== 204,
  );
  const oldContent =
    oldStatus === 204 && status !== 204 ? {} : withOldTypes(derived.content, setup, 'response');
  if (
    oldContent === content &&
    derived.parameters.length === parameters.length &&
    derived.parameters.every(isSame)
  )
    return entry;
  const headers = derived.parameters.map(({ name, from, content }) => {
    const written = from && entries[from.name];
    return [name, from?.content === content ? written : components.edited(written, content)];
  });
  return components.edited(
    entry,
    withKeys(response, {
      headers: headers.length > 0 ? Object.fromEntries(headers) : undefined,
      content: Object.keys(oldContent).length > 0 ? oldContent : undefined,
    }),
  );
}

/** Two responses that old callers get with one status. */
function eitherResponse(first: unknown, second: unknown, components: Components): Mapping {
  const [a, b] = [first, second].map((entry) => components.contentOf(entry)) as [Mapping, Mapping];
  const content = { ...mappingOf(b.content), ...mappingOf(a.content) };
  for (const [type, media] of Object.entries(mappingOf(b.content))) {
    const [one, other] = [mappingOf(content[type]).schema, mappingOf(media).schema];
    if (one && other && JSON.stringify(one) !== JSON.stringify(other))
      content[type] = { ...mappingOf(content[type]), schema: { anyOf: [one, other] } };
  }
  const isInBoth = (name: string): boolean =>
    [a, b].every(({ headers }) => components.contentOf(mappingOf(headers)[name]).required === true);
  const headers = Object.entries({ ...mappingOf(b.headers), ...mappingOf(a.headers) }).map(
    ([name, header]) => {
      const written = components.contentOf(header);
      return [name, written.required && !isInBoth(name) ? without(written, ['required']) : header];
    },
  );
  return withKeys(a, {
    description: [...new Set([a.description, b.description])].filter(Boolean).join('\n\n'),
    headers: headers.length > 0 ? Object.fromEntries(headers) : undefined,
    content: Object.keys(content).length > 0 ? content : undefined,
  });
}

/** `content` under the media types that a change has renamed. A request's is the one that the gateway turns into the new. */
function withOldTypes(
  content: Mapping,
  { translation }: MessageSetup,
  direction: 'request' | 'response',
): Mapping {
  const oldType = (type: string): string => {
    const bare = type.replace(/\s*;.*/s, '');
    const old = translation.mediaTypeOf('response', bare);
    const applies =
      old !== bare.toLowerCase() &&
      (direction === 'response' || translation.mediaTypeOf('request', old) === bare.toLowerCase());
    return applies ? old + type.slice(bare.length) : type;
  };
  if (Object.keys(content).every((type) => oldType(type) === type)) return content;
  return Object.fromEntries(Object.entries(content).map(([type, media]) => [oldType(type), media]));
}

/** The parts of an operation that can refer to components. */
export function usesOf({ operation, shared }: WrittenOperation): Use[] {
  const { responses, parameters, requestBody } = operation;
  return [
    {
      role: 'Request',
      kind: 'operation',
      content: { parameters: [...shared, ...listOf(parameters)], requestBody },
    },
    ...Object.entries(mappingOf(responses)).map(
      ([key, content]): Use => ({
        role: /^[123]/.test(key) || Object.keys(mappingOf(responses)).length === 1 ? 'Response' : 'Error',
        kind: 'responses',
        content,
      }),
    ),
    {
      role: 'Other',
      kind: 'operation',
      content: without(operation, ['responses', 'parameters', 'requestBody']),
    },
  ];
}

import qs from 'qs';
import { entriesOf, isObject, isScalar, type Json, type JsonObject } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import { ANY, fieldOf, type Schema, typeOf, union } from '../../../core/openapi/schema.js';
import { hasBrackets, holdsJson, separatorOf } from '../../../core/openapi/styles.js';
import { readingsOf, textOf } from '../comparison/text.js';
import { isForm, type Message, type MessageSchema } from './message.js';

/** The parts of a message that the gateway edits, as they travel. */
export interface Wire {
  /** Without the `?`. */
  readonly query: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | undefined;
}

const FORM_LIMITS = { depth: 32, arrayLimit: 1000, parameterLimit: 10_000, plainObjects: true };

export function toWire({ query, header, body }: Message, sender: MessageSchema): Wire {
  const write = isForm(sender.body?.mediaType ?? '')
    ? (value: Json) => writeForm(value, schemaAt(sender.schema, 'body'))
    : JSON.stringify;
  return {
    query: writeForm(query, schemaAt(sender.schema, 'query')),
    headers: Object.fromEntries(entriesOf(header).map(([name, value]) => [name, headerText(value)])),
    body: body === undefined ? undefined : write(body),
  };
}

function writeForm(fields: Json | undefined, schema: Schema): string {
  const pairs = entriesOf(fields).map(([name, value]) => {
    const written = schemaAt(schema, name).variants.find(({ type }) => type === typeOf(value)) ?? {};
    const separator = separatorOf(written);
    const text = holdsJson(written)
      ? JSON.stringify(value)
      : separator && Array.isArray(value) && value.length > 0
        ? value.join(separator)
        : undefined;
    const isFlat = Array.isArray(value) && value.every(isScalar);
    const arrayFormat =
      hasBrackets(written) && isFlat ? 'brackets' : isFlat && 'style' in written ? 'repeat' : 'indices';
    const sent = text === undefined ? value : hasBrackets(written) ? [text] : text;
    return qs.stringify({ [name]: sent }, { arrayFormat, encodeValuesOnly: true });
  });
  return pairs.filter(Boolean).join('&');
}

function schemaAt({ variants }: Schema, key: string): Schema {
  return union(variants.flatMap((each) => fieldOf(each, key)?.schema ?? []));
}

/** The message as its receiver reads it. `sent` supplies the path and the cookies, which no operation edits. */
export function fromWire(wire: Wire, sent: Message, receiver: MessageSchema): Message {
  const message: Message = { ...sent, query: parseForm(wire.query), header: { ...wire.headers } };
  delete message.body;
  const hasForm = isForm(receiver.body?.mediaType ?? '');
  if (hasForm && wire.body !== undefined) message.body = parseForm(wire.body);
  const read = readText(message, receiver.schema) as Message;
  return hasForm || !wire.body ? read : { ...read, body: JSON.parse(wire.body) };
}

function parseForm(text: string): JsonObject {
  return qs.parse(text, FORM_LIMITS) as JsonObject;
}

function parseOrKeep(text: string): Json {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** OpenAPI's `simple` style. */
function headerText(value: Json): string {
  if (isScalar(value)) return textOf(value);
  return (Array.isArray(value) ? value : Object.entries(value).flat()).map(headerText).join(',');
}

/** Gives text the types that `schema` has for it, as a server does before it validates. */
function readText(value: Json, schema: Schema): Json {
  const { variants } = schema;
  const items = union(variants.flatMap((each) => each.items ?? []));
  const separator = variants.map(separatorOf).find(Boolean);
  const split = (item: Json): Json[] =>
    separator && typeof item === 'string' ? item.split(separator).map((each) => each.trim()) : [item];
  if (Array.isArray(value)) return value.flatMap(split).map((item) => readText(item, items));
  if (isObject(value)) {
    return Object.fromEntries(
      Object.entries(value).map(([key, each]) => [key, readText(each, schemaAt(schema, key))]),
    );
  }
  const text = textOf(value);
  if (variants.some(holdsJson)) return parseOrKeep(text);
  const readings = schema === ANY ? [text] : readingsOf(text);
  const fitting = readings.filter((reading) => variants.some((each) => allows(each, reading)));
  const typed = readings.filter((reading) => variants.some(({ type }) => type === typeof reading));
  if (fitting.length + typed.length > 0) return [...fitting, ...typed][0] as Json;
  if (variants.some((each) => each.items)) return readText([text], schema);
  const words = text.split(',');
  if (words.length % 2 > 0 || !variants.some((each) => each.properties)) return text;
  return readText(
    Object.fromEntries(words.flatMap((word, at) => (at % 2 ? [] : [[word, words[at + 1] ?? '']]))),
    schema,
  );
}

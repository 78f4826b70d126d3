import qs from 'qs';
import { entriesOf, isObject, isScalar, type Json, type JsonObject } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import { ANY, fieldOf, type Schema, union } from '../../../core/openapi/schema.js';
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
  const pairs = entriesOf(query).map(([name, value]) => {
    const style = sender.parameters.find((each) => each.in === 'query' && each.name === name)?.style;
    const arrayFormat = style === 'form' ? 'comma' : style === 'form, exploded' ? 'repeat' : 'brackets';
    return qs.stringify({ [name]: value }, { arrayFormat, encodeValuesOnly: true });
  });
  const write = isForm(sender.body?.mediaType ?? '')
    ? (value: Json) => qs.stringify(value, { encodeValuesOnly: true })
    : JSON.stringify;
  return {
    query: pairs.filter(Boolean).join('&'),
    headers: Object.fromEntries(entriesOf(header).map(([name, value]) => [name, headerText(value)])),
    body: body === undefined ? undefined : write(body),
  };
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

/** OpenAPI's `simple` style. */
function headerText(value: Json): string {
  if (isScalar(value)) return textOf(value);
  return (Array.isArray(value) ? value : Object.entries(value).flat()).map(headerText).join(',');
}

/** Gives text the types that `schema` has for it, as a server does before it validates. */
function readText(value: Json, schema: Schema): Json {
  const { variants } = schema;
  const items = union(variants.flatMap((each) => each.items ?? []));
  if (Array.isArray(value)) return value.map((item) => readText(item, items));
  if (isObject(value)) {
    const schemaAt = (key: string): Schema =>
      union(variants.flatMap((each) => fieldOf(each, key)?.schema ?? []));
    return Object.fromEntries(
      Object.entries(value).map(([key, each]) => [key, readText(each, schemaAt(key))]),
    );
  }
  const text = textOf(value);
  const readings = schema === ANY ? [text] : readingsOf(text);
  const fitting = readings.filter((reading) => variants.some((each) => allows(each, reading)));
  const typed = readings.filter((reading) => variants.some(({ type }) => type === typeof reading));
  if (fitting.length + typed.length > 0) return [...fitting, ...typed][0] as Json;
  if (variants.some((each) => each.items)) return readText(text.split(','), schema);
  const words = text.split(',');
  if (words.length % 2 > 0 || !variants.some((each) => each.properties)) return text;
  return readText(
    Object.fromEntries(words.flatMap((word, at) => (at % 2 ? [] : [[word, words[at + 1] ?? '']]))),
    schema,
  );
}

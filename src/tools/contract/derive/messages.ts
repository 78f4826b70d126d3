import type { Limits } from '../../../config/schema/server.js';
import { type Property, Schema, type Variant } from '../../../core/openapi/schema.js';
import type { Plan } from '../../../core/shape/change-set.js';
import type { Slot } from '../../../core/shape/head/slot.js';
import type { HookCall } from '../../../core/shape/hooks/hook.js';
import { isPartial } from '../../../core/shape/patch/table.js';
import { isForm } from '../verify/message.js';
import { formatFor } from '../verify/reshaping.js';
import type { Translation } from '../verify/translation.js';
import { joined } from './cases.js';
import { isMapping, type Mapping, mappingOf, withKeys } from './exact.js';
import { type Reshape, reshapeBy, reshapeExample } from './examples.js';
import type { Originals } from './originals.js';
import { type Declared, type Derived, Head } from './parameters.js';
import type { Leg } from './rewinding.js';
import type { SchemaWriter } from './schema-writer.js';

export interface MessageSetup {
  /** For JSON, and for parameters and forms. */
  readonly writers: { readonly json: SchemaWriter; readonly text: SchemaWriter };
  readonly plan: Plan;
  readonly translation: Translation;
  readonly call: HookCall;
  readonly limits: Limits;
  readonly slots: readonly Slot[];
  readonly onLostExample: () => void;
}

export interface Message {
  readonly parameters: readonly Declared[];
  readonly content: Mapping;
}

/** What the gateway starts from where the newest version has no body. */
const SUPPLIED_CONTENT: Mapping = { 'application/json': { schema: { type: 'object', properties: {} } } };

/** Derives a request, or with `status` a response. With `suppliesBody`, the old one may have a body that the newest lacks. */
export async function deriveMessage(
  { parameters, content }: Message,
  setup: MessageSetup,
  status: number | undefined,
  suppliesBody: boolean,
): Promise<{ parameters: Derived[]; content: Mapping }> {
  const { writers, plan, slots, call } = setup;
  const { originals, rewinding } = writers.json.setup;
  const direction = status === undefined ? 'request' : 'response';
  const head = new Head(parameters, writers.text, slots);
  const rewind = (written: unknown, operations: Leg['operations'], type?: string): Variant => {
    const body: [string, Property][] =
      written === undefined ? [] : [['body', { schema: originals.schemaOf(written), isRequired: true }]];
    const message: Variant = { type: 'object', properties: new Map([...head.parts, ...body]) };
    const isPatch = direction === 'request' && isPartial(call.method, type);
    const cases = rewinding
      .message(Schema.of(message), plan, { direction, isPatch, operations })
      .variants.filter(({ properties }) => properties?.has('query'));
    return cases.length > 0 ? cases.reduce(joined) : message;
  };

  const isSupplied = suppliesBody && Object.keys(content).length === 0;
  const derived: Mapping = { ...content };
  let carrier: Variant | undefined;
  for (const [type, entry] of Object.entries(isSupplied ? SUPPLIED_CONTENT : content)) {
    const media = mappingOf(entry);
    const bare = type.replace(/\s*;.*/s, '').toLowerCase();
    const format = formatFor(bare, direction);
    if (!format) continue;
    // A stream's schema describes one record, or the list of all.
    const list = originals.follow(media.schema);
    const isList = format.kind === 'stream' && list.type === 'array';
    const written = isList ? list.items : media.schema;
    const message = rewind(written, plan.operations(status), bare);
    carrier ??= message;
    const body = message.properties?.get('body')?.schema;
    const old = isMapping(written)
      ? body && (isForm(bare) ? writers.text : writers.json).write(body)
      : written;
    if (isSupplied && Object.keys(mappingOf(mappingOf(old).properties)).length === 0) continue;
    const changes = {
      schema: old === written ? media.schema : isList ? { ...list, items: old } : old,
      ...(await examplesOf(media, setup, status)),
      encoding: body ? encodingOf(media, body, originals) : media.encoding,
    };
    if (Object.entries(changes).some(([key, value]) => value !== media[key]))
      derived[type] = withKeys(media, changes);
  }
  const isSame = Object.keys(derived).every((type) => derived[type] === content[type]);
  return { parameters: head.write(carrier ?? rewind(undefined, [])), content: isSame ? content : derived };
}

/** A form's `encoding` is keyed by field, and may name only those that the schema has. */
function encodingOf({ encoding, schema }: Mapping, body: Schema, originals: Originals): unknown {
  if (encoding === undefined) return encoding;
  const fieldsOf = ({ variants }: Schema): [string, Property][] =>
    variants.flatMap(({ properties }) => [...(properties ?? [])]);
  const before = new Map(fieldsOf(originals.schemaOf(schema)));
  const entries = Object.entries(mappingOf(encoding)).flatMap(([key, value]) => {
    const fields = fieldsOf(body).filter(
      ([, field]) => originals.of(field.schema)?.schema === before.get(key)?.schema,
    );
    return before.has(key)
      ? [...new Set(fields.map(([name]) => name))].map((name) => [name, value])
      : [[key, value]];
  });
  const isSame = entries.map(([key]) => key).join() === Object.keys(mappingOf(encoding)).join();
  return isSame ? encoding : Object.fromEntries(entries);
}

async function examplesOf(
  { example, examples }: Mapping,
  setup: MessageSetup,
  status: number | undefined,
): Promise<Mapping> {
  const { originals, components } = setup.writers.json.setup;
  const reshape = engineFor(setup, status);
  const derive = async (value: unknown): Promise<unknown> => {
    const result = value === undefined ? undefined : await reshapeExample(value, reshape);
    if (result === undefined) setup.onLostExample();
    return result;
  };
  const isReshaped = setup.plan.operations(status).length > 0;
  if (!isReshaped) return { example, examples };
  const entries: [string, unknown][] = [];
  for (const [name, entry] of Object.entries(mappingOf(examples))) {
    const written = originals.follow(entry);
    const value = await derive(written.value);
    if (value !== undefined)
      entries.push([name, value === written.value ? entry : components.edited(entry, { ...written, value })]);
  }
  const isSame =
    entries.length === Object.keys(mappingOf(examples)).length &&
    entries.every(([name, entry]) => entry === mappingOf(examples)[name]);
  return {
    example: example === undefined ? undefined : await derive(example),
    examples: isSame ? examples : entries.length > 0 ? Object.fromEntries(entries) : undefined,
  };
}

function engineFor({ plan, translation, call, limits }: MessageSetup, status: number | undefined): Reshape {
  if (status === undefined) {
    const steps = plan.operations().map(({ compiled, operation, after }) => ({
      compiled,
      operation,
      sites: after,
      direction: 'request' as const,
    }));
    return reshapeBy(steps, call, limits);
  }
  return async (body) => {
    const result = await translation.response(status, undefined).run({ query: '', headers: {}, body });
    return 'failure' in result ? undefined : result.body;
  };
}

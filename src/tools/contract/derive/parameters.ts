import type { ChangeConfig } from '../../../config/schema/changes.js';
import { cached } from '../../../core/openapi/cached.js';
import { isScalar, type Json, type Scalar } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import { NEVER, type Property, Schema, type Variant } from '../../../core/openapi/schema.js';
import { type Slot, slotKeys, slotOf } from '../../../core/shape/head/slot.js';
import { readingsOf } from '../comparison/text.js';
import { EDITED_EXAMPLE } from '../effects/paths.js';
import { joined } from './cases.js';
import { type Mapping, mappingOf, plain, withKeys, without } from './exact.js';
import type { SchemaWriter } from './schema-writer.js';
import { UNKNOWN } from './unknowns.js';

/** A query parameter or a header of the newest document. `name` is the parameter's own, or a response header's key. */
export interface Declared extends Slot {
  readonly content: Mapping;
}

/** One of the old version. `from` is what it comes from. */
export interface Derived extends Declared {
  readonly from: Declared | undefined;
}

/** The annotation that gives a schema's place among the declared parameters. */
const DECLARED = 'x-declared';

const PARTS = ['query', 'header'] as const;

/** The query and the headers of one message, as schemas and back. */
export class Head {
  constructor(
    private readonly declared: readonly Declared[],
    private readonly writer: SchemaWriter,
    /** How the config spells the names that it gives to parameters and headers. */
    private readonly slots: readonly Slot[],
  ) {}

  get parts(): [string, Property][] {
    return PARTS.map((part) => {
      const own = this.declared.filter((each) => each.part === part);
      return [part, { schema: this.#objectOf(own, 1), isRequired: true }];
    });
  }

  /** Those that are unchanged have the very `content` that they had. */
  write(message: Variant): Derived[] {
    const all = PARTS.flatMap((part) => this.#derive(part, message.properties?.get(part), []));
    const place = ({ from }: Derived): number => (from ? this.declared.indexOf(from) : this.declared.length);
    return all.sort((a, b) => place(a) - place(b));
  }

  #objectOf(declared: readonly Declared[], depth: number): Schema {
    const groups = new Map<string, Declared[]>();
    for (const each of declared) cached(groups, slotKeys(each)[depth]?.text ?? '', () => []).push(each);
    const properties = [...groups].map(([key, group]): [string, Property] => {
      const whole = group.find((each) => slotKeys(each).length <= depth + 1);
      const schema = whole ? this.#schemaOf(whole) : this.#objectOf(group, depth + 1);
      return [key, { schema, isRequired: group.some(({ content }) => content.required === true) }];
    });
    return Schema.of({ type: 'object', properties: new Map(properties) });
  }

  #schemaOf(declared: Declared): Schema {
    const schema = this.writer.setup.originals.schemaOf(declared.content.schema ?? TEXT);
    const place = this.declared.indexOf(declared);
    return new Schema(
      () => schema.variants,
      (keyword) => {
        const example = plain(declared.content.example);
        if (keyword === EDITED_EXAMPLE && isScalar(example)) return example;
        return keyword === DECLARED ? place : schema.annotation(keyword);
      },
    );
  }

  #derive(part: Slot['part'], property: Property | undefined, keys: readonly string[]): Derived[] {
    if (!property || property.schema === NEVER || property.schema.variants.length === 0) return [];
    const { schema, isRequired } = property;
    const from = this.declared[schema.annotation(DECLARED) as number];
    const isGroup =
      !from &&
      !this.writer.setup.originals.of(schema) &&
      schema.variants.every(({ properties }) => properties);
    if (!isGroup) return [{ part, from, ...this.#parameter(part, keys, property, from) }];
    const fields = [...(schema.variants.reduce(joined).properties ?? [])];
    return fields.flatMap(([key, field]) =>
      this.#derive(part, { ...field, isRequired: isRequired && field.isRequired }, [...keys, key]),
    );
  }

  #parameter(
    part: Slot['part'],
    keys: readonly string[],
    { schema, isRequired }: Property,
    from: Declared | undefined,
  ): Pick<Derived, 'name' | 'content'> {
    const isNamed = (slot: Slot): boolean =>
      slotKeys(slot)
        .map(({ text }) => text)
        .join() === [part, ...keys].join();
    const spelled = keys.map((key, at) => (at === 0 ? key : `[${key}]`)).join('');
    // A change may add or drop the brackets of `ids[]` alone, so the config's oldest spelling counts.
    const renamed = this.slots.find((slot) => isNamed(slot) && (part === 'query' || !from || !isNamed(from)));
    const name = renamed?.name ?? (from && isNamed(from) ? from.name : spelled);
    const written = this.#withDefault(this.writer.write(schema), schema);
    if (!from) {
      const { description, [UNKNOWN]: unknown } = written;
      const isObject = part === 'query' && schema.variants.some(({ properties }) => properties);
      const style = isObject ? { style: 'deepObject', explode: true } : {};
      const own = without(written, ['description', UNKNOWN]);
      return {
        name,
        content: withKeys(
          {},
          { description, [UNKNOWN]: unknown, required: isRequired || undefined, ...style, schema: own },
        ),
      };
    }
    const { content } = from;
    const isSameSchema = content.schema === undefined || written === content.schema;
    if (isSameSchema && isRequired === (content.required === true) && part === from.part)
      return { name, content };
    return {
      name,
      content: withKeys(
        without(content, part === from.part ? [] : ['style', 'explode', 'allowReserved', 'allowEmptyValue']),
        {
          required: isRequired || (content.required === undefined ? undefined : false),
          ...(!isSameSchema && { schema: written, ...examplesFor(content, schema) }),
        },
      ),
    };
  }

  #withDefault(written: Mapping, schema: Schema): Mapping {
    const text = schema.annotation('default');
    const original = this.writer.setup.originals.of(schema)?.schema;
    if (typeof text !== 'string' || written.$ref || text === original?.annotation('default')) return written;
    const value = readingFor(text, schema);
    return value === undefined ? written : { ...written, default: value };
  }
}

const TEXT: Mapping = { type: 'string' };

/** The slots that a config's renames start from, oldest first. */
export function oldSlots(changes: readonly ChangeConfig[]): Slot[] {
  return changes
    .flatMap(({ ops }) => ops)
    .flatMap(({ query, header, rename }): Slot[] => {
      const named = PARTS.flatMap((part) => {
        const edits = part === 'query' ? query : header;
        return [edits?.rename?.from ?? [], edits?.remove ?? []].flat().map((name) => ({ part, name }));
      });
      return typeof rename?.from === 'object' ? [slotOf(rename.from)] : named;
    });
}

function readingFor(text: string, { variants }: Schema): Json | undefined {
  return readingsOf(text).find((reading) => variants.some((each) => allows(each, reading)));
}

/** A parameter's `example` with its old value, and those of its `examples` that are still valid. */
function examplesFor({ example, examples }: Mapping, schema: Schema): Mapping {
  const fits = (value: unknown, { variants }: Schema): boolean =>
    variants.some((each) =>
      Array.isArray(value)
        ? each.items !== undefined && value.every((item) => fits(item, each.items as Schema))
        : isScalar(plain(value)) && allows(each, plain(value) as Scalar),
    );
  const old = isScalar(plain(example)) ? schema.annotation(EDITED_EXAMPLE) : example;
  const kept = Object.entries(mappingOf(examples)).filter(([, each]) => fits(mappingOf(each).value, schema));
  return {
    example: fits(old, schema) ? old : undefined,
    examples: kept.length > 0 ? Object.fromEntries(kept) : undefined,
  };
}

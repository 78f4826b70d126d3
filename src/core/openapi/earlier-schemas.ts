import type { FieldHistory } from '../shape/field-history.js';
import type { Key } from '../shape/json/key.js';
import { Literal } from '../shape/json/literal.js';
import { EVERY, type Path, sharedLength } from '../shape/path.js';
import { type Condition, describeSite, type Site } from '../shape/site.js';
import { valuesOf } from './branch-tests.js';
import { cached } from './cached.js';
import { ANY, type Property, type Schema, type Variant } from './schema.js';
import { DerivedSchema, type Survey } from './survey.js';

/*
 * The newest document describes the newest shape. To find a resource in an older one, the schemas are taken back
 * through each later operation, as rewind.ts does for paths. Only what finding needs is kept right: where fields
 * are, and what tells the branches of a union apart.
 */

type Rewrite = (variant: Variant) => readonly Variant[];

/** Takes schemas back through one operation. Results are kept, so that endpoints and resources share them. */
export class EarlierSchemas {
  readonly #byOwner = new Map<string, Map<Schema, Schema>>();

  constructor(
    private readonly survey: Survey,
    private readonly history: FieldHistory,
  ) {}

  /** `root` as it was before the operation edited what `owner` finds in it. */
  of(root: Schema, owner: Site): Schema {
    const name = owner.outline?.schemaName;
    const results = cached(
      this.#byOwner,
      name === undefined ? describeSite(owner) : `#${name}`,
      () => new Map(),
    );
    const undoAt = (schema: Schema): Rewrite => {
      const rewrite = undo(this.history, schema, name);
      const isOwner = (variant: Variant): boolean =>
        name === undefined ? owner.where.every((each) => canMeet(variant, each)) : isNamed(variant, name);
      return (variant) => (isOwner(variant) ? rewrite(variant) : [variant]);
    };
    const { path } = owner;
    if (path && name === undefined)
      return cached(results, root, () => rewriteAt(root, path, undoAt(root), root));

    const everywhere = (given: Schema): Schema => {
      if (given === ANY || (name !== undefined && !this.survey.holds(given, name))) return given;
      const schema = this.survey.representative(given);
      const rewrite = (variant: Variant): readonly Variant[] =>
        undoAt(schema)(withMembers(variant, EVERY, everywhere));
      return cached(results, schema, () => new RewrittenSchema(schema, rewrite));
    };
    return everywhere(root);
  }
}

class RewrittenSchema extends DerivedSchema {
  /** What it is made from, until its variants have been worked out. */
  #source: Schema | undefined;

  constructor(source: Schema, rewrite: Rewrite) {
    super(source, () => {
      this.#source = undefined;
      // A chain is as long as a config has operations. Working it out from its far end keeps the stack shallow.
      const chain = [source];
      for (const each of chain) if (#source in each && each.#source) chain.push(each.#source);
      return chain.reduceRight<readonly Variant[]>((_, each) => each.variants, []).flatMap(rewrite);
    });
    this.#source = source;
  }
}

export function isNamed({ names }: Variant, name: string): boolean {
  return names?.includes(name) === true;
}

function canMeet(variant: Variant, { keys, values }: Condition): boolean {
  const meets = ({ schema }: Property): boolean =>
    valuesOf(schema)?.some((value) => values.some((each) => each.equals(new Literal(value)))) ?? true;
  return fieldsAt(variant, keys).some(meets);
}

/** What the resource was before the operation. New schemas are made of parts of `origin`. */
function undo(history: FieldHistory, origin: Schema, ownerName: string | undefined): Rewrite {
  const inside = (path: Path, rewrite: Rewrite): Rewrite => {
    const [step, ...rest] = path;
    return step
      ? (variant) => [withMembers(variant, step, (each) => rewriteAt(each, rest, rewrite, origin))]
      : rewrite;
  };
  const without = (keys: Path): Rewrite =>
    inside(keys.slice(0, -1), (each) => [withoutField(each, keys.at(-1))]);
  if (history.kind === 'added') return without(history.path);
  if (history.kind === 'mapped') {
    const oldValues = ({ values }: Variant): Variant['values'] =>
      values
        ?.flatMap((each) => history.oldValues(new Literal(each)))
        .map(({ encoded }) => JSON.parse(encoded.json));
    return inside(history.path, (variant) => [{ ...variant, values: oldValues(variant) }]);
  }

  const depth = sharedLength(history.path, history.oldPath);
  const [keys, oldKeys] = [history.path, history.oldPath].map((path) => path.slice(depth)) as [Key[], Key[]];
  return inside(history.path.slice(0, depth), (variant) => {
    const names = variant.names ?? [];
    if (keys.length === 0) {
      // The resource was the wrapper, and whatever else is named here was inside it.
      const [outer, inner] = [true, false].map((isOwn) =>
        names.filter((each) => (depth === 0 && each === ownerName) === isOwn),
      ) as [string[], string[]];
      const content = {
        schema: new DerivedSchema(origin, () => [{ ...variant, names: inner }]),
        isRequired: true,
      };
      const wrapper = { ...withField(undefined, oldKeys, content, origin), names: outer };
      return history.kind === 'moved' ? [wrapper] : [wrapper, variant];
    }
    const fields = fieldsAt(variant, keys);
    const [first, ...others] = fields;
    if (!first) return [variant];
    const moved =
      others.length === 0
        ? first.schema
        : new DerivedSchema(origin, () => fields.flatMap(({ schema }) => schema.variants));
    if (oldKeys.length === 0) {
      const unwrapped = moved.variants.map((each) => ({ ...each, names: [...names, ...(each.names ?? [])] }));
      return history.kind === 'moved' ? unwrapped : [...unwrapped, variant];
    }
    const isRequired =
      history.kind === 'moved' && keys.length === 1 && fields.every((each) => each.isRequired);
    const rest = history.kind === 'moved' ? without(keys)(variant) : [variant];
    return rest.map((each) =>
      withField(optional(each, keys[0] as Key), oldKeys, { schema: moved, isRequired }, origin),
    );
  });
}

function rewriteAt(schema: Schema, [step, ...rest]: Path, rewrite: Rewrite, origin: Schema): Schema {
  return new DerivedSchema(step ? schema : origin, () =>
    schema.variants.flatMap((variant) =>
      step ? withMembers(variant, step, (each) => rewriteAt(each, rest, rewrite, origin)) : rewrite(variant),
    ),
  );
}

function withMembers(variant: Variant, step: Path[number], edit: (schema: Schema) => Schema): Variant {
  const { items, properties, additional } = variant;
  if (items) return step === EVERY || step.index >= 0 ? { ...variant, items: edit(items) } : variant;
  if (!properties) return variant;
  const edited = [...properties].map(([key, field]): [string, Property] => {
    const schema = step === EVERY || step.text === key ? edit(field.schema) : field.schema;
    return [key, schema === field.schema ? field : { ...field, schema }];
  });
  return {
    ...variant,
    properties: new Map(edited),
    additional: additional && step === EVERY ? edit(additional) : additional,
  };
}

function fieldsAt({ items, properties }: Variant, [key, ...rest]: readonly Key[]): Property[] {
  if (!key) return [];
  const field = items && key.index >= 0 ? { schema: items, isRequired: false } : properties?.get(key.text);
  if (!field) return [];
  return rest.length === 0 ? [field] : field.schema.variants.flatMap((each) => fieldsAt(each, rest));
}

function withoutField(variant: Variant, key: Path[number] | undefined): Variant {
  if (!variant.properties || !key || key === EVERY) return variant;
  return { ...variant, properties: new Map([...variant.properties].filter(([name]) => name !== key.text)) };
}

/** What a value was moved into may not have been there before. */
function optional(variant: Variant, { text }: Key): Variant {
  const field = variant.properties?.get(text);
  if (!field) return variant;
  return { ...variant, properties: new Map(variant.properties).set(text, { ...field, isRequired: false }) };
}

function withField(
  variant: Variant | undefined,
  keys: readonly Key[],
  field: Property,
  origin: Schema,
): Variant {
  const [key, ...rest] = keys as [Key, ...Key[]];
  const holders = (): Variant[] => {
    const present = variant ? fieldsAt(variant, [key]).flatMap(({ schema }) => schema.variants) : [];
    const containers = present.filter(({ properties, items }) => properties ?? items);
    return (containers.length > 0 ? containers : [undefined]).map((each) =>
      withField(each, rest, field, origin),
    );
  };
  const member =
    rest.length === 0 ? field : { schema: new DerivedSchema(origin, holders), isRequired: false };
  if (key.index >= 0 && !variant?.properties) return { ...variant, type: 'array', items: member.schema };
  return { ...variant, type: 'object', properties: new Map(variant?.properties).set(key.text, member) };
}

import { cached } from '../../../core/openapi/cached.js';
import type { Scalar } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import { ANY, childrenOf, NEVER, type Property, Schema, type Variant } from '../../../core/openapi/schema.js';
import { Reach } from '../effects/reach.js';
import { MADE_UP, narrowed } from '../effects/variants.js';
import { type Originals, originOf, wasAnything } from './originals.js';
import type { Undone } from './undo.js';

/* Effects split values into many cases. A reader wants as few as say the same, and none where nothing has changed. */

const FACTS = [
  'type',
  'values',
  'min',
  'max',
  'multipleOf',
  'formats',
  'patterns',
  'isText',
  'isUnique',
  'hooks',
  'units',
] as const;

export class Cases {
  readonly #changed = new Reach(
    (variant) => this.#differs(variant),
    (schema) =>
      this.variantsOf(schema)
        .flatMap(childrenOf)
        .map(([, child]) => child),
  );
  readonly #simplified = new Map<Schema, Variant[]>();

  /** With `isStrict`, cases also stay apart if they differ only in which fields they have. */
  constructor(
    private readonly originals: Originals,
    readonly isStrict: boolean,
  ) {}

  variantsOf(schema: Schema): Variant[] {
    return cached(this.#simplified, schema, () => {
      const variants = schema.variants.filter(({ failure, undecided }) => !(failure ?? undecided));
      const objects = new Map<Variant, Variant[]>();
      for (const each of variants) if (each.properties) cached(objects, originOf(each), () => []).push(each);
      return joinValues(
        variants.flatMap((each) => {
          const cases = each.properties && objects.get(originOf(each));
          return cases ? (cases[0] === each ? this.#joinObjects(cases) : []) : each;
        }),
      );
    });
  }

  /** Whether a variant, and all that it holds, is as the newest document has it. */
  isUnchanged(variant: Variant): boolean {
    return (
      !variant.origin ||
      (!this.#differs(variant) && childrenOf(variant).every(([, child]) => !this.#changed.has(child)))
    );
  }

  isUnchangedSchema(schema: Schema): boolean {
    return (
      this.#isSame(schema, this.originals.of(schema)?.schema ?? schema) &&
      this.variantsOf(schema).every((each) => this.isUnchanged(each))
    );
  }

  #differs(variant: Undone): boolean {
    const origin: Undone | undefined = variant.origin;
    if (!origin || saysNothingNew(variant)) return false;
    if (
      origin === MADE_UP ||
      FACTS.some((fact) => JSON.stringify(variant[fact]) !== JSON.stringify(origin[fact]))
    )
      return true;
    const [before, after] = [new Map(childrenOf(origin)), childrenOf(variant)];
    const isKept = ([key, schema]: [string | undefined, Schema]): boolean =>
      this.#isSame(schema, before.get(key)) &&
      variant.properties?.get(`${key}`)?.isRequired === origin.properties?.get(`${key}`)?.isRequired;
    return before.size !== after.length || !after.every(isKept);
  }

  /** Whether `schema` comes from `original`, and still has its variants. */
  #isSame(schema: Schema, original: Schema | undefined): boolean {
    if (schema === original || original === undefined) return schema === original;
    if (this.originals.of(schema) !== this.originals.of(original)) return false;
    const origins = new Set(schema.variants.map(originOf));
    return origins.size === original.variants.length && original.variants.every((each) => origins.has(each));
  }

  #joinObjects(cases: readonly Variant[]): Variant[] {
    const kept: Variant[] = [];
    for (const each of cases) {
      const at = kept.findIndex((other) => !this.isStrict && (isMap(each) || !haveOtherTags(each, other)));
      if (at < 0) kept.push(each);
      else kept[at] = joined(kept[at] as Variant, each);
    }
    return kept;
  }
}

/** An object with no declared fields, in which `where` may still find a resource. */
export function isMap(variant: Variant): boolean {
  const { properties, additional = NEVER } = originOf(variant);
  return properties?.size === 0 && additional !== NEVER;
}

/** Edits of a value that can be anything, or of an object that can hold anything, leave it so. */
function saysNothingNew(variant: Undone): boolean {
  return (
    !variant.hooks &&
    (wasAnything(variant) ||
      (isMap(variant) && originOf(variant).additional === ANY && variant.type === 'object'))
  );
}

/** Whether the value of a field tells two cases apart, as it does after `when`. */
function haveOtherTags(a: Variant, b: Variant): boolean {
  return [...(a.properties ?? [])].some(([key, { schema }]) => {
    const lists = [schema, b.properties?.get(key)?.schema].map(
      (each) => each?.variants.flatMap<Scalar | undefined>(({ values }) => values ?? [undefined]) ?? [],
    );
    const [own = [], other = []] = lists;
    return (
      lists.every((list) => list.length > 0 && !list.includes(undefined)) &&
      !own.some((value) => other.includes(value))
    );
  });
}

export function joined(a: Variant, b: Variant): Variant {
  const keys = new Set([...(a.properties?.keys() ?? []), ...(b.properties?.keys() ?? [])]);
  const properties = new Map(
    [...keys].map((key) => [key, either(a.properties?.get(key), b.properties?.get(key))]),
  );
  const hooks = (a as Undone).hooks ?? (b as Undone).hooks;
  return narrowed(a, {
    properties,
    ...(hooks && { hooks }),
    ...(a.min !== b.min && { min: undefined }),
    ...(a.max !== b.max && { max: undefined }),
  });
}

const unions = new WeakMap<Schema, Map<Schema, Schema>>();

function either(a: Property | undefined, b: Property | undefined): Property {
  if (!a || a.schema === NEVER || !b || b.schema === NEVER)
    return { ...((a && a.schema !== NEVER ? a : (b ?? a)) as Property), isRequired: false };
  const schema =
    a.schema === b.schema
      ? a.schema
      : cached(
          cached(unions, a.schema, () => new Map()),
          b.schema,
          () =>
            new Schema(() => [...new Set([...a.schema.variants, ...b.schema.variants])], a.schema.annotation),
        );
  return { ...a, schema, isRequired: a.isRequired && b.isRequired };
}

/** Makes one list of the listed values of a type, without those that an open variant allows anyway. */
function joinValues(variants: readonly Variant[]): Variant[] {
  const result: Variant[] = [];
  const open = variants.filter(({ values, items, properties }) => !(values ?? items ?? properties));
  const factsOf = (variant: Undone): string => JSON.stringify(FACTS.map((fact) => variant[fact]));
  for (const variant of variants) {
    const { values, type, isText, origin } = variant;
    const isCovered =
      origin &&
      values?.every((value) =>
        open.some((each) => (type === 'string' || each.isText === isText) && allows(each, value)),
      );
    const isRepeat =
      origin && open.includes(variant) && result.some((each) => factsOf(each) === factsOf(variant));
    if (isCovered || isRepeat) continue;
    const at = result.findIndex(
      (each) =>
        values &&
        each.values &&
        each.type === type &&
        !each.isText === !isText &&
        (origin ?? each.origin) &&
        (each.origin === origin || !each.sources || !variant.sources || type === 'null'),
    );
    const known = result[at];
    if (!known) result.push(variant);
    else result[at] = narrowed(known, { values: [...new Set([...(known.values ?? []), ...(values ?? [])])] });
  }
  return result;
}

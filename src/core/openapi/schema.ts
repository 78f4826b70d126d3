import { cached, identityOf } from './cached.js';
import type { Json, JsonObject, Scalar } from './json.js';

export type Type = 'null' | 'boolean' | 'number' | 'string' | 'array' | 'object';

export const TYPES: readonly Type[] = ['string', 'number', 'boolean', 'object', 'array', 'null'];

/** The values of one type that a schema allows. `allOf` is merged in, and each branch of a union is a variant. */
export interface Variant {
  readonly type: Type;
  /** All its values, if they are listed. Null and booleans always are. */
  readonly values?: readonly Scalar[] | undefined;
  /** Bounds on a number, on a string's length, or on the count of items or fields. */
  readonly min?: number | undefined;
  readonly max?: number | undefined;
  readonly excludesMin?: boolean;
  readonly excludesMax?: boolean;
  /** 1 for an integer. */
  readonly multipleOf?: readonly number[];
  readonly formats?: readonly string[];
  readonly patterns?: readonly string[];
  /** The value travels as text, as in a query, a header or a form. */
  readonly isText?: boolean;
  /** How a list or an object in a parameter or a form is written. See styles.ts. */
  readonly style?: string | undefined;
  /** For a string like `1,2`: the list or object that it is the text of. */
  readonly spells?: Variant | undefined;
  readonly items?: Schema;
  readonly isUnique?: boolean;
  readonly properties?: ReadonlyMap<string, Property>;
  /** Optional fields that this case of an object happens to lack, although no change has removed them. */
  readonly lacks?: readonly string[] | undefined;
  /** The schema of all other fields. Undefined: none is sent, and any is accepted. */
  readonly additional?: Schema | undefined;
  /** The named schemas that it is an instance of, outermost first. */
  readonly names?: readonly string[];
  /** The one of `names` that defines it, rather than lists it in a union or is extended by it. */
  readonly name?: string | undefined;
  /** The JSON Schemas whose keywords it meets. */
  readonly sources?: readonly JsonObject[];
  /** The other branches of a `oneOf`, none of which a value may match. */
  readonly rivals?: readonly Schema[];
  readonly opaque?: readonly OpaqueKeyword[];
  /** Why nothing is known of these values. */
  readonly undecided?: string;
  /** Why the gateway fails on these values. */
  readonly failure?: string;
  /** A change could only be approximated, so it may allow values that never occur. */
  readonly isLoose?: boolean | undefined;
  /** The variant of a document that changes made this one from. */
  readonly origin?: Variant | undefined;
}

export interface Property {
  readonly schema: Schema;
  readonly isRequired: boolean;
  /** The named schema that declares it, unless it is in an inline object. */
  readonly owner?: string | undefined;
}

/** A keyword like `not` or `if`, which is compared only for equality. */
export interface OpaqueKeyword {
  readonly keyword: string;
  readonly digest: string;
  /** It can bring fields or items that the variant does not show. */
  readonly widens: boolean;
  /** For `not`: the values that it forbids. */
  readonly forbidden?: Schema;
}

/** Gives a keyword that does not constrain, like `description`, `default` or `deprecated`. */
export type Annotations = (keyword: string) => Json | undefined;

/** A set of JSON values, as a union of variants. These are worked out on first use, so schemas can form cycles. */
export class Schema {
  #variants: readonly Variant[] | undefined;
  #isComputing = false;

  constructor(
    private readonly compute: () => readonly Variant[],
    readonly annotation: Annotations = () => undefined,
  ) {}

  static of(...variants: readonly Variant[]): Schema {
    return new Schema(() => variants);
  }

  get variants(): readonly Variant[] {
    if (this.#variants) return this.#variants;
    if (this.#isComputing) return [undecided('a change reaches into a schema that contains itself')];
    this.#isComputing = true;
    this.#variants = this.compute();
    return this.#variants;
  }
}

export const NEVER = Schema.of();

export const ANY: Schema = new Schema(() => [
  { type: 'string' },
  { type: 'number' },
  { type: 'boolean', values: [true, false] },
  { type: 'object', properties: new Map(), additional: ANY },
  { type: 'array', items: ANY },
  { type: 'null', values: [null] },
]);

export function undecided(reason: string, origin?: Variant): Variant {
  return { type: 'object', undecided: reason, origin };
}

const unions = new WeakMap<Schema, Map<string, Schema>>();

export function union(schemas: readonly Schema[]): Schema {
  const parts = [...new Set(schemas)].filter((schema) => schema !== NEVER);
  const [first = NEVER] = parts;
  if (parts.length < 2) return first;
  return cached(
    cached(unions, first, () => new Map()),
    identityOf(parts),
    () => new Schema(() => [...new Set(parts.flatMap(({ variants }) => variants))], first.annotation),
  );
}

export function typeOf(value: Json): Type {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : (typeof value as Type);
}

/** The schema of a variant's fields or items, each with its step in a path. */
export function childrenOf({ properties, additional, items }: Variant): [step: string | undefined, Schema][] {
  const named = [...(properties ?? [])].map(([key, { schema }]): [string, Schema] => [key, schema]);
  const others = items ?? additional;
  return others ? [...named, [undefined, others]] : named;
}

/** The field that an object may be sent with under `key`. It has those that it declares, or any if it is a map. */
export function fieldOf({ properties, additional }: Variant, key: string): Property | undefined {
  const declared = properties?.get(key);
  if (declared) return declared.schema === NEVER && !declared.isRequired ? undefined : declared;
  // Beside declared fields, `additionalProperties: true` only repeats the default.
  const isMap = additional && additional !== NEVER && (additional !== ANY || properties?.size === 0);
  return isMap ? { schema: additional, isRequired: false } : undefined;
}

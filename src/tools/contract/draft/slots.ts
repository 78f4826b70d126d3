import { cached } from '../../../core/openapi/cached.js';
import { fieldOf, type Schema, type Variant } from '../../../core/openapi/schema.js';
import { folded, plainText, RETIREMENT, tellingWords } from './prose.js';

/** How far below an object a field that has moved is looked for. */
const MAX_DEPTH = 3;

/** A field in or below an object, with what the signals read of it. */
export interface Slot {
  readonly path: readonly string[];
  readonly name: string;
  readonly schema: Schema;
  /** `own`: only its version has it. `nested`: likewise, but both have its parent. `shared`: both have it. */
  readonly standing: 'own' | 'nested' | 'shared';
  /** Its name, and its whole path, without case and punctuation. */
  readonly foldedName: string;
  readonly foldedPath: string;
  /** Empty if it has none of its own. */
  readonly description: string;
  readonly words: ReadonlySet<string>;
  /** What the document says of its deprecation, if it is deprecated. */
  readonly notice: string;
}

/** Lists the fields of objects. */
export class Slots {
  readonly #prose = new Map<Schema, Pick<Slot, 'description' | 'words' | 'notice'>>();

  /** `typeDescriptions` are those of named schemas: they describe a type, and say nothing of one field. */
  constructor(private readonly typeDescriptions: ReadonlySet<unknown>) {}

  /** The fields of `variant`, each with its standing against the other version's. */
  of(variant: Variant, other: Variant): Slot[] {
    return declaredIn([variant]).flatMap(([key, schema]) => {
      const counterpart = fieldOf(other, key)?.schema;
      if (!counterpart) return this.#withDescendants([key], schema);
      const inner = declaredIn(schema.variants).map(([name, each]) => {
        const isShared = counterpart.variants.some((one) => fieldOf(one, name));
        return this.#slot([key, name], each, isShared ? 'shared' : 'nested');
      });
      return [this.#slot([key], schema, 'shared'), ...inner];
    });
  }

  #withDescendants(path: readonly string[], schema: Schema): Slot[] {
    const inner = path.length < MAX_DEPTH ? declaredIn(schema.variants) : [];
    return [
      this.#slot(path, schema, 'own'),
      ...inner.flatMap(([key, each]) => this.#withDescendants([...path, key], each)),
    ];
  }

  #slot(path: readonly string[], schema: Schema, standing: Slot['standing']): Slot {
    const name = path.at(-1) as string;
    return {
      path,
      name,
      schema,
      standing,
      foldedName: folded(name),
      foldedPath: path.map(folded).join(''),
      ...this.proseOf(schema),
    };
  }

  proseOf(schema: Schema): Pick<Slot, 'description' | 'words' | 'notice'> {
    return cached(this.#prose, schema, () => {
      const written = schema.annotation('description');
      const description = this.typeDescriptions.has(written) ? '' : plainText(written);
      const message = NOTICE_KEYWORDS.map((keyword) => plainText(schema.annotation(keyword)))
        .join(' ')
        .trim();
      const isDeprecated =
        message !== '' || schema.annotation('deprecated') === true || RETIREMENT.test(description);
      return {
        description,
        words: tellingWords(description),
        notice: isDeprecated ? `${message} ${description}` : '',
      };
    });
  }
}

const NOTICE_KEYWORDS = [
  'x-deprecatedMessage',
  'x-deprecated-message',
  'x-deprecation-message',
  'x-deprecation-reason',
];

/** The declared fields of the variants. Of several with one name, the first. */
export function declaredIn(variants: readonly Variant[]): [string, Schema][] {
  const fields = new Map<string, Schema>();
  for (const variant of variants) {
    for (const [key, { schema }] of variant.properties ?? [])
      if (fieldOf(variant, key)) cached(fields, key, () => schema);
  }
  return [...fields];
}

export function keysOf(variants: readonly Variant[]): Set<string> {
  return new Set(declaredIn(variants).map(([key]) => key));
}

export function withoutNull({ variants }: Schema): Variant[] {
  return variants.filter(({ type }) => type !== 'null');
}

/** Whether two schemas have a type in common, apart from null. Lists must also have that in their items. */
export function shareType(a: Schema, b: Schema, depth = 0): boolean {
  const fit = (one: Variant, other: Variant): boolean =>
    one.type === other.type &&
    (!one.items || !other.items || depth > 0 || shareType(one.items, other.items, 1));
  return withoutNull(a).some((one) => b.variants.some((other) => fit(one, other)));
}

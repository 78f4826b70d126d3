import { valuesOf } from '../../../core/openapi/branch-tests.js';
import { cached } from '../../../core/openapi/cached.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import { entriesOf, memberOf } from '../../../core/openapi/json.js';
import { fieldOf, type Schema, type Variant } from '../../../core/openapi/schema.js';
import { folded, hasSubject, overlap, plainText, RETIREMENT, tellingWords } from './prose.js';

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
  /** Its description says what it means, and not merely what kind of value it is. */
  readonly isDistinctive: boolean;
  /** What the document says of its deprecation, if it is deprecated. */
  readonly notice: string;
}

type Prose = Pick<Slot, 'description' | 'words' | 'isDistinctive' | 'notice'>;

/** Lists the fields of objects. */
export class Slots {
  readonly #prose = new Map<Schema, Prose>();
  /** The descriptions of named schemas. They describe a type, and say nothing of one field. */
  readonly #ofTypes = new Set<unknown>();
  /** The descriptions that one document gives to fields of different names. */
  readonly #reused = new Set<unknown>();

  constructor(documents: readonly OpenApiDocument[]) {
    for (const { definitions } of documents) {
      const firstNames = new Map<unknown, string>();
      for (const schema of definitions.schemas.values()) {
        this.#ofTypes.add(schema.description);
        for (const [name, field] of entriesOf(schema.properties)) {
          const description = memberOf(field, 'description');
          if (cached(firstNames, description, () => name) !== name) this.#reused.add(description);
        }
      }
    }
  }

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
      ...this.#proseOf(schema),
    };
  }

  #proseOf(schema: Schema): Prose {
    return cached(this.#prose, schema, () => {
      const written = schema.annotation('description');
      const description = this.#ofTypes.has(written) ? '' : plainText(written);
      const message = NOTICE_KEYWORDS.map((keyword) => plainText(schema.annotation(keyword)))
        .join(' ')
        .trim();
      const isDeprecated =
        message !== '' || schema.annotation('deprecated') === true || RETIREMENT.test(description);
      return {
        description,
        words: tellingWords(description),
        isDistinctive: hasSubject(description) && !this.#reused.has(written),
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

/** The keys without their case and punctuation, to compare between versions. */
export function fieldsOf(variants: readonly Variant[]): Set<string> {
  return new Set([...keysOf(variants)].map(folded));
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

/** Whether both list their values, and have none in common even in another case. */
export function haveNoCommonValue(a: Schema, b: Schema): boolean {
  const [ours, theirs] = [a, b].map((schema) => valuesOf(schema)?.map((value) => folded(`${value}`)));
  return ours !== undefined && theirs !== undefined && overlap(new Set(ours), new Set(theirs)) === 0;
}

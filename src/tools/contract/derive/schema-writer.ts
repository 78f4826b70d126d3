import { cached, identityOf } from '../../../core/openapi/cached.js';
import { isScalar, type Json } from '../../../core/openapi/json.js';
import { allows } from '../../../core/openapi/scalars.js';
import { ANY, type Schema, typeOf, type Variant } from '../../../core/openapi/schema.js';
import { EDITED_EXAMPLE } from '../effects/paths.js';
import { MADE_UP } from '../effects/variants.js';
import { retagged, subtypeOf, writeFamily } from './discriminators.js';
import { isMapping, listOf, type Mapping, mappingOf, plain, withKeys, without } from './exact.js';
import { PendingExamples } from './examples.js';
import {
  boundKeywords,
  CONSTRAINTS,
  notNull,
  onlyNull,
  orNull,
  scalarKeywords,
  withProse,
  withUnits,
} from './keywords.js';
import { ObjectWriter } from './object-writer.js';
import { originOf, wasAnything } from './originals.js';
import { referenceTo } from './structure.js';
import type { Undone } from './undo.js';
import { unknown } from './unknowns.js';
import type { Writer, WriterSetup } from './writer.js';

/** Writes schemas that effects have changed. It edits what the newest document has, so that all else stays as written. */
export class SchemaWriter implements Writer {
  readonly #written = new Map<Schema, Mapping>();

  constructor(readonly setup: WriterSetup) {}

  /** `written` is how the newest document has the schema. */
  write(schema: Schema, written = this.setup.originals.of(schema)?.written): Mapping {
    const { cases, originals, dialect } = this.setup;
    if (written && cases.isUnchangedSchema(schema)) return written;
    const write = (): Mapping => {
      const variants = cases.variantsOf(schema);
      const own = new Set(originals.of(schema)?.schema.variants);
      if (written && variants.some((each) => own.has(originOf(each))))
        return this.edit(written, variants, schema);
      // The value has been wrapped or unwrapped. What was said of its place still holds.
      const prose = this.#withSamples(
        without(written ?? {}, [...CONSTRAINTS, 'title', 'xml']),
        variants,
        schema,
      );
      return withProse(this.#compose(variants), prose, dialect);
    };
    return written === originals.of(schema)?.written ? cached(this.#written, schema, write) : write();
  }

  /** `written`, edited to allow `variants`. They are those of `schema`, if that is given. */
  edit(written: Mapping, variants: readonly Variant[], schema?: Schema): Mapping {
    if (this.#covers(written, variants) && variants.every((each) => this.setup.cases.isUnchanged(each)))
      return written;
    if (variants.length > 3 && variants.some(wasAnything) && !variants.some((each: Undone) => each.hooks))
      return written;
    return withUnits(
      this.#withSamples(this.#editConstraints(written, variants, schema), variants, schema),
      variants,
    );
  }

  /** Those of `variants` that come from `written`. */
  from(written: unknown, variants: readonly Variant[]): Variant[] {
    return variants.filter((variant) => this.#closeness(written, variant) >= 0);
  }

  #editConstraints(written: Mapping, variants: readonly Variant[], schema: Schema | undefined): Mapping {
    const { originals, dialect } = this.setup;
    const others = variants.filter(({ type }) => type !== 'null');
    const hasNull = others.length < variants.length;
    const nullable = (result: Mapping): Mapping => (hasNull ? orNull(result, dialect) : result);
    const [first] = others;
    if (!first) return { ...without(written, CONSTRAINTS), ...(hasNull ? onlyNull(dialect) : { not: {} }) };

    const inner = innerSchema(written);
    if (inner) {
      const target = inner === written ? originals.components.get(`${inner.$ref}`)?.content : inner;
      const takesNull = originals.schemaOf(target).variants.some(({ type }) => type === 'null');
      const own = takesNull ? variants : others;
      const isRetyped = others.some(({ type }) => type !== originOf(first).type);
      const outer = without(notNull(written), isRetyped ? ['type'] : []);
      const edited =
        inner !== written
          ? {
              allOf: listOf(written.allOf).flatMap((each) =>
                each === inner ? this.edit(inner, own, schema) : mappingOf(each).nullable ? [] : [each],
              ),
            }
          : { $ref: this.#component(`${inner.$ref}`, own, schema) };
      return takesNull ? { ...outer, ...edited } : nullable({ ...outer, ...edited });
    }
    const keyword = ['oneOf', 'anyOf'].find((each) => Array.isArray(written[each]));
    if (keyword && !written.properties && !written.allOf) return this.#editUnion(written, keyword, variants);
    if (others.length === 1) return nullable(this.#editOne(notNull(written), first));
    const branches = others.map((each) =>
      this.#editOne(without(notNull(written), Object.keys(without(written, CONSTRAINTS))), each),
    );
    return nullable({ ...without(written, CONSTRAINTS), anyOf: branches });
  }

  #component(reference: string, variants: readonly Variant[], schema: Schema | undefined): string {
    const { components, originals } = this.setup;
    const target = mappingOf(originals.components.get(reference)?.content);
    const isFamily =
      isMapping(target.discriminator) &&
      !target.oneOf &&
      !target.anyOf &&
      variants.some((each) => subtypeOf(each, reference));
    const write = (_: unknown, own: string): Mapping =>
      isFamily
        ? writeFamily(this, target, variants, { original: reference, derived: own })
        : this.edit(target, variants, schema);
    return components.add(reference, identityOf([this, ...variants]), write, isFamily);
  }

  #editUnion(written: Mapping, keyword: string, variants: readonly Variant[]): Mapping {
    const branches = listOf(written[keyword]).map(mappingOf);
    const shares = branches.map((): Variant[] => []);
    const rest: Variant[] = [];
    for (const variant of variants) {
      const closeness = branches.map((branch) => this.#closeness(branch, variant));
      const best = Math.max(...closeness);
      (best < 0 ? rest : (shares[closeness.indexOf(best)] as Variant[])).push(variant);
    }
    const edited = branches.flatMap((branch, at) => {
      const own = shares[at] as Variant[];
      return own.length === 0 ? [] : { branch, variants: own, result: this.edit(branch, own) };
    });
    const added = rest.filter(({ type }) => type !== 'null');
    const list = [...edited.map(({ result }) => result), ...added.map((each) => this.#compose([each]))];
    const isRetyped = variants.some((each) => each.type !== originOf(each).type || each.origin === MADE_UP);
    // Branches that values have been mapped or converted in may overlap.
    const mayOverlap =
      isRetyped || variants.some((each) => !each.properties && !this.setup.cases.isUnchanged(each));
    const renamed = mayOverlap && !written.discriminator ? 'anyOf' : keyword;
    const result = withKeys(
      without(notNull(written), [...(isRetyped ? ['type'] : []), ...(renamed === keyword ? [] : [keyword])]),
      {
        [renamed]: list,
        discriminator: written.discriminator && retagged(this, mappingOf(written.discriminator), edited),
      },
    );
    if (added.length === rest.length) return result;
    return written.nullable === true ? { ...result, nullable: true } : orNull(result, this.setup.dialect);
  }

  #editOne(written: Mapping, variant: Undone): Mapping {
    const { dialect, isInText, cases } = this.setup;
    const isRetyped = variant.type !== originOf(variant).type || variant.origin === MADE_UP;
    const base = isRetyped ? without(written, CONSTRAINTS) : written;
    const result = variant.properties
      ? new ObjectWriter(this, variant).write(base)
      : variant.items
        ? this.#editList(base, variant, variant.items)
        : scalarKeywords(written, variant, { dialect, isInText, isStrict: cases.isStrict });
    const sentences = [...new Set(variant.hooks)].map(
      (reason) => `Its shape in this version is not known, as ${reason}. This is the later shape.`,
    );
    return sentences.reduce(unknown, result);
  }

  #editList(written: Mapping, variant: Variant, items: Schema): Mapping {
    const { cases, dialect } = this.setup;
    const origin = originOf(variant);
    const isPlain = !['$ref', 'allOf', 'anyOf', 'oneOf', 'enum', 'const'].some(
      (keyword) => keyword in written,
    );
    const isTuple = written.prefixItems !== undefined;
    const base = without(
      written,
      isPlain
        ? cases.isUnchangedSchema(items)
          ? []
          : ['contains', 'minContains', 'maxContains']
        : CONSTRAINTS,
    );
    const variants = cases.variantsOf(items);
    const position = (each: unknown): unknown => {
      const own = isMapping(each) ? this.from(each, variants) : [];
      return own.length > 0 ? this.edit(mappingOf(each), own) : each;
    };
    const isResized =
      !isPlain || variant.min !== origin.min || variant.max !== origin.max || origin.type !== 'array';
    return withKeys(base, {
      type: 'array',
      ...(isTuple && isPlain
        ? { prefixItems: listOf(written.prefixItems).map(position), items: position(written.items) }
        : { items: this.write(items) }),
      ...(isResized && boundKeywords(variant, dialect)),
      uniqueItems:
        variant.isUnique && origin.isUnique ? true : written.uniqueItems === false ? false : undefined,
    });
  }

  /** Writes variants that have no written schema of their own, by the name of a component where one has them. */
  #compose(variants: readonly Variant[]): Mapping {
    const { originals, dialect } = this.setup;
    if (variants.length === ANY.variants.length && variants.every(wasAnything)) return {};
    const others = variants.filter(({ type }) => type !== 'null');
    const [first] = others;
    if (!first) return variants.length > 0 ? onlyNull(dialect) : { not: {} };
    for (const name of originOf(first).names ?? []) {
      const $ref = referenceTo('schemas', name);
      const reference = cached(references, originals.components.get($ref) ?? this, () => ({ $ref }));
      if (originals.components.has($ref) && this.#covers(reference, variants, false))
        return this.edit(reference, variants);
    }
    const branches = others.map((each) => {
      if (others.length > 1) return this.#compose([each]);
      const sources = originals.sourcesOf(each);
      const source = sources.length === 1 && each.type === originOf(each).type ? (sources[0] as Mapping) : {};
      return this.#withSamples(
        this.#editOne(notNull(without(source, ['allOf', 'anyOf', 'oneOf', '$ref'])), each),
        [each],
        undefined,
      );
    });
    const result = branches.length === 1 ? (branches[0] as Mapping) : { anyOf: branches };
    return others.length < variants.length ? orNull(result, dialect) : result;
  }

  /** Whether `variants` come from `written`, and some come from each of its variants. */
  #covers(written: Mapping, variants: readonly Variant[], countsNull = true): boolean {
    const counts = ({ type }: Variant): boolean => countsNull || type !== 'null';
    const own = this.setup.originals.schemaOf(written).variants.filter(counts);
    const given = variants.filter(counts);
    return (
      own.every((each) => given.some((variant) => this.#comesFrom(variant, each))) &&
      given.every((variant) => own.some((each) => this.#comesFrom(variant, each)))
    );
  }

  /** How many written schemas a variant shares with `written`, or -1 if it does not come from there. */
  #closeness(written: unknown, variant: Variant): number {
    const { originals } = this.setup;
    const own = originals.schemaOf(written).variants.filter((each) => this.#comesFrom(variant, each));
    return Math.max(-1, ...own.map((each) => originals.sourcesOf(each).length));
  }

  /** A schema's variants are made anew for each union that has it, so they are told by what they are made from. */
  #comesFrom(variant: Variant, original: Variant): boolean {
    const { originals } = this.setup;
    if (originOf(variant) === original) return true;
    if (variant.origin === MADE_UP || originOf(variant).type !== original.type) return false;
    const sources = originals.sourcesOf(variant);
    return originals.sourcesOf(original).every((each) => sources.includes(each));
  }

  /** `written` with its default and examples in the old shape. */
  #withSamples(written: Mapping, variants: readonly Variant[], schema: Schema | undefined): Mapping {
    const fits = (value: unknown): boolean =>
      isScalar(value) &&
      variants.some((each) => allows(each, value) || (each.isText && typeof value === 'string'));
    const single = (value: unknown, keyword: string): unknown => {
      const edited = schema ? schema.annotation(keyword) : plain(value);
      if (!fits(edited)) return undefined;
      const isSpelled = !this.setup.isInText && edited !== null && variants.some(({ isText }) => isText);
      return isSpelled ? `${edited}` : edited === plain(value) ? value : edited;
    };
    const sample = (keyword: 'default' | 'example' | 'examples'): unknown => {
      const value = written[keyword];
      if (value === undefined || value instanceof PendingExamples) return value;
      const [first] = keyword === 'examples' ? listOf(value) : [value];
      // Generators give `default: {}` to every object, whether or not it is valid.
      const isEmpty = typeof first === 'object' && /^(\{\}|\[\])$/.test(JSON.stringify(first));
      if (isEmpty && keyword === 'default')
        return variants.some(({ type }) => type === typeOf(first as Json)) ? value : undefined;
      if (!isScalar(plain(first)))
        return new PendingExamples(
          value,
          keyword === 'examples',
          schema && this.setup.rewinding.stepsTo(schema),
        );
      const edited = single(first, keyword === 'default' ? keyword : EDITED_EXAMPLE);
      return keyword === 'examples' && edited !== undefined ? [edited] : edited;
    };
    return withKeys(written, {
      default: sample('default'),
      example: sample('example'),
      examples: sample('examples'),
    });
  }
}

/** One `{ $ref }` for each component, so that it is modelled once. */
const references = new WeakMap<object, Mapping>();

/** The one schema that `written` only refers to or wraps, to add prose or null. */
function innerSchema(written: Mapping): Mapping | undefined {
  const constraintsOf = (schema: unknown): string[] =>
    Object.keys(mappingOf(schema)).filter((key) => CONSTRAINTS.includes(key) && !key.endsWith('nullable'));
  const own = constraintsOf(written).filter((key) => key !== 'type');
  if (own.join() === '$ref') return written;
  const members = listOf(written.allOf).filter((each) => constraintsOf(each).length > 0);
  return own.join() === 'allOf' && members.length === 1 ? mappingOf(members[0]) : undefined;
}

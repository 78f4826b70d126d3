import { cached, identityOf } from '../../../core/openapi/cached.js';
import type { JsonSchema } from '../../../core/openapi/definitions.js';
import { OpenApiDocument } from '../../../core/openapi/document.js';
import { DocumentFile } from '../../../core/openapi/document-file.js';
import { isScalar, itemsOf, type Json } from '../../../core/openapi/json.js';
import { Model } from '../../../core/openapi/model.js';
import { ANY, NEVER, Schema, type Variant } from '../../../core/openapi/schema.js';
import { Node, Source } from '../../../core/openapi/source.js';
import { EDITED_EXAMPLE } from '../effects/paths.js';
import { isMapping, type Mapping, mappingOf } from './exact.js';
import { type Kind, referenceTo, SECTIONS, type Section, transform } from './structure.js';

/** A schema of the newest document: as it is written, and as the model has it. */
export interface Original {
  readonly written: Mapping;
  readonly schema: Schema;
}

export interface Component {
  readonly section: Section;
  readonly name: string;
  readonly content: unknown;
}

/** The keyword that numbers each written schema in the copy which the model reads. */
const WRITTEN = 'x-written';
/** The annotation that numbers each Original. Effects hand annotations on, so it follows a field that moves. */
const ORIGINAL = 'x-original';

export function documentOf(name: string, content: unknown): OpenApiDocument {
  const file = new DocumentFile(name, JSON.stringify(content));
  return new OpenApiDocument(new Source(new Node(file, file.content)));
}

/** The model of a bundled document, with a way back from each schema to how it is written. */
export class Originals {
  /** By the reference to each. */
  readonly components = new Map<string, Component>();
  readonly #written: Mapping[] = [];
  readonly #numbers = new Map<Mapping, number>();
  readonly #originals: Original[] = [];
  readonly #byConstraints = new Map<string, Schema>();
  readonly #byWritten = new Map<unknown, Schema>();
  readonly #document: OpenApiDocument;
  readonly #model: Model;

  constructor(name: string, bundled: Mapping) {
    for (const section of SECTIONS) {
      for (const [name, content] of Object.entries(mappingOf(mappingOf(bundled.components)[section])))
        this.components.set(referenceTo(section, name), { section, name, content });
    }
    this.#document = documentOf(name, this.#numbered({ ...bundled, paths: {} }, 'document'));
    const track = this.#track.bind(this);
    // Without a direction, `readOnly` fields are edited in requests too, so both uses of a component come out alike.
    this.#model = new (class extends Model {
      override schemaOf(...schemas: readonly JsonSchema[]): Schema {
        return track(schemas, super.schemaOf(...schemas));
      }
    })(this.#document.definitions, {});
  }

  /** `written` need not be in the document. */
  schemaOf(written: unknown): Schema {
    return cached(this.#byWritten, written, () => {
      const { definitions, source } = this.#document;
      const value: Json = JSON.parse(JSON.stringify(this.#numbered(written ?? {}, 'schemas')));
      const node = new Node(source.root.file, value, source.root, `schema ${this.#byWritten.size}`);
      return this.#model.schemaOf(definitions.add(node));
    });
  }

  /** The schema that effects made `schema` from. */
  of(schema: Schema): Original | undefined {
    return this.#originals[schema.annotation(ORIGINAL) as number];
  }

  /** The written schemas whose keywords a variant met before any effect. */
  sourcesOf(variant: Variant): Mapping[] {
    return (originOf(variant).sources ?? [])
      .map((each) => this.#written[each[WRITTEN] as number])
      .filter(isMapping);
  }

  /** The object itself, or the end of the chain of references that starts at it. */
  follow(object: unknown): Mapping {
    let current = mappingOf(object);
    for (const passed = new Set<Mapping>(); typeof current.$ref === 'string' && !passed.has(current); ) {
      passed.add(current);
      current = mappingOf(this.components.get(current.$ref)?.content);
    }
    return current;
  }

  #numbered(value: unknown, kind: Kind): unknown {
    return transform(value, kind, (copy, own, written) => {
      if (own !== 'schemas' || Object.keys(copy).length === 0) return copy;
      return { ...copy, [WRITTEN]: cached(this.#numbers, written, () => this.#written.push(written) - 1) };
    });
  }

  #track(constraints: readonly JsonSchema[], modelled: Schema): Schema {
    const { definitions } = this.#document;
    const annotation = (keyword: string): Json | undefined =>
      constraints.map((each) => definitions.annotation(each, keyword)).findLast((each) => each !== undefined);
    const written = this.#written[annotation(WRITTEN) as number];
    if (modelled === NEVER || !isMapping(written)) return modelled;
    return cached(this.#byConstraints, identityOf(constraints), () => {
      const number = this.#originals.length;
      const schema = new Schema(
        () => modelled.variants,
        (keyword) => {
          if (keyword !== EDITED_EXAMPLE) return keyword === ORIGINAL ? number : annotation(keyword);
          return [annotation('example'), ...itemsOf(annotation('examples'))].find(isScalar);
        },
      );
      this.#originals.push({ written, schema });
      return schema;
    });
  }
}

export function originOf(variant: Variant): Variant {
  return variant.origin ?? variant;
}

/** Whether the schema that a variant comes from said nothing of its values. */
export function wasAnything(variant: Variant): boolean {
  return ANY.variants.includes(originOf(variant));
}

import { cached, identityOf } from './cached.js';
import { ANY, childrenOf, Schema, type Variant } from './schema.js';

/** A schema made of parts of another. It is taken to hold whatever that one does. */
export class DerivedSchema extends Schema {
  readonly origin: Schema;

  constructor(source: Schema, variants: () => readonly Variant[]) {
    super(variants);
    this.origin = originOf(source);
  }
}

function originOf(schema: Schema): Schema {
  return schema instanceof DerivedSchema ? schema.origin : schema;
}

/** Leaves out the bounds and formats of plain scalars, which neither hold a resource nor tell branches apart. */
function signatureOf({ variants }: Schema): string {
  const isPlain = ({ type, names, values }: Variant): boolean =>
    type !== 'object' && type !== 'array' && !names && (!values || type === 'null');
  return variants.map((variant) => (isPlain(variant) ? variant.type : identityOf([variant]))).join();
}

/** Tells which named schemas occur at or below each schema. It takes one walk over all that `roots` lead to. */
export class Survey {
  readonly #parents = new Map<Schema, Schema[]>([[ANY, []]]);
  readonly #instances = new Map<string, Schema[]>();
  readonly #holders = new Map<string, ReadonlySet<Schema>>();
  readonly #recursive = new Map<string, boolean>();
  readonly #representatives = new Map<Schema, Schema>();

  constructor(roots: readonly Schema[]) {
    for (const root of roots) this.#parents.set(root, []);
    const bySignature = new Map<string, Schema>();
    for (const schema of this.#parents.keys()) {
      this.#representatives.set(
        schema,
        cached(bySignature, signatureOf(schema), () => schema),
      );
      for (const variant of schema.variants) {
        for (const name of variant.names ?? []) cached(this.#instances, name, () => []).push(schema);
        for (const [, child] of childrenOf(variant)) cached(this.#parents, child, () => []).push(schema);
      }
    }
  }

  /**
   * One schema for all in which resources are found alike. Each `$ref` to a name is a schema of its own, and taking every
   * one of them back through every operation would fill the heap.
   */
  representative(schema: Schema): Schema {
    return this.#representatives.get(schema) ?? schema;
  }

  holds(schema: Schema, name: string): boolean {
    return cached(this.#holders, name, () => this.#holdersOf(name)).has(originOf(schema));
  }

  isRecursive(name: string): boolean {
    const holdsAnother = (variant: Variant): boolean =>
      variant.names?.includes(name) === true &&
      childrenOf(variant).some(([, child]) => this.holds(child, name));
    return cached(this.#recursive, name, () =>
      (this.#instances.get(name) ?? []).some(({ variants }) => variants.some(holdsAnother)),
    );
  }

  #holdersOf(name: string): Set<Schema> {
    const holders = new Set(this.#instances.get(name));
    for (const schema of holders) for (const parent of this.#parents.get(schema) ?? []) holders.add(parent);
    return holders;
  }
}

import { cached } from '../../../core/openapi/cached.js';
import { ANY, childrenOf, type Schema, type Variant } from '../../../core/openapi/schema.js';

const containers = new WeakMap<Schema, Schema[]>();

function schemasIn({ variants }: Schema): Schema[] {
  return variants.flatMap(childrenOf).map(([, child]) => child);
}

/** The lists and objects directly in a schema. A search for objects need not look at the many other fields. */
export function containersIn(schema: Schema): Schema[] {
  return cached(containers, schema, () => schemasIn(schema).filter(isContainer));
}

export function isContainer({ variants }: Schema): boolean {
  return variants.some(({ properties, items }) => properties ?? items);
}

/** Tells which schemas have a certain kind of variant at any depth. Each schema is looked at once. */
export class Reach {
  readonly #seen = new Set<Schema>([ANY]);
  readonly #reaching = new Set<Schema>();

  constructor(
    private readonly isSought: (variant: Variant) => boolean,
    private readonly below: (schema: Schema) => readonly Schema[] = schemasIn,
  ) {}

  has(root: Schema): boolean {
    if (!this.#seen.has(root)) this.#explore(root);
    return this.#reaching.has(root);
  }

  #explore(root: Schema): void {
    const parents = new Map<Schema, Schema[]>();
    const found = new Set<Schema>();
    const queue = [root];
    this.#seen.add(root);
    for (const schema of queue) {
      if (schema.variants.some(this.isSought)) found.add(schema);
      for (const child of this.below(schema)) {
        if (this.#reaching.has(child)) found.add(schema);
        cached(parents, child, () => []).push(schema);
        if (!this.#seen.has(child)) queue.push(child);
        this.#seen.add(child);
      }
    }
    for (const schema of found) {
      this.#reaching.add(schema);
      for (const parent of parents.get(schema) ?? []) found.add(parent);
    }
  }
}

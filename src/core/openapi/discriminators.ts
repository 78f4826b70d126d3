import { cached } from './cached.js';
import type { Node, Source } from './source.js';

/** One of the schemas that a discriminator chooses between. */
export interface Subtype {
  readonly node: Node;
  /** The values of the discriminating field that choose it. */
  readonly tags: readonly string[];
  /** The tag is only the schema's name, which the field's own `enum` overrules. */
  readonly isImplicit: boolean;
}

/** Finds what each `discriminator` of a document chooses between. */
export class Discriminators {
  readonly #subtypes = new Map<string, Subtype[]>();
  /** By the address of a schema: the components that have it in their `allOf`. */
  readonly #heirs = new Map<string, Node[]>();

  constructor(private readonly source: Source) {
    for (const [, entry] of source.root.at('components').at('schemas').entries()) {
      const component = source.follow(entry);
      for (const parent of this.#targets(component.at('allOf').items()))
        cached(this.#heirs, parent.address, () => []).push(component);
    }
  }

  /** The branches of `oneOf` or `anyOf` that are references; without those, the schemas that extend `node`. */
  subtypesOf(node: Node): readonly Subtype[] {
    if (typeof node.at('discriminator').at('propertyName').value !== 'string') return [];
    return cached(this.#subtypes, node.address, () => {
      const mapped = node
        .at('discriminator')
        .at('mapping')
        .entries()
        .map(([tag, target]) => ({ tag, node: this.#mappedBy(target) }));
      const branches = [...node.at('oneOf').items(), ...node.at('anyOf').items()];
      const nodes =
        branches.length > 0
          ? this.#targets(branches)
          : [...mapped.map((each) => each.node), ...(this.#heirs.get(node.address) ?? [])];
      return [...new Map(nodes.map((each) => [each.address, each])).values()].map((subtype) => {
        const tags = mapped.filter((each) => each.node.address === subtype.address).map(({ tag }) => tag);
        const isImplicit = tags.length === 0;
        return { node: subtype, tags: isImplicit ? [String(subtype.key)] : tags, isImplicit };
      });
    });
  }

  /** A mapping gives a reference, or the bare name of a component. */
  #mappedBy(target: Node): Node {
    const text = String(target.value);
    const reference = /[#/]|\.(json|ya?ml)$/.test(text) ? text : `#/components/schemas/${text}`;
    return this.source.follow(this.source.resolve(target, reference));
  }

  #targets(members: readonly Node[]): Node[] {
    return members
      .filter((each) => each.at('$ref').value !== undefined)
      .map((each) => this.source.follow(each));
  }
}

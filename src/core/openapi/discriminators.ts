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
      // With a mapping, a schema that extends a subtype and is not listed is taken to be that subtype.
      const heirs = mapped.length > 0 ? (this.#heirs.get(node.address) ?? []) : this.#descendantsOf(node);
      const nodes =
        branches.length > 0 ? this.#targets(branches) : [...mapped.map((each) => each.node), ...heirs];
      return [...new Map(nodes.map((each) => [each.address, each])).values()].map((subtype) => {
        const tags = mapped.filter((each) => each.node.address === subtype.address).map(({ tag }) => tag);
        const isImplicit = tags.length === 0;
        return { node: subtype, tags: isImplicit ? [String(subtype.key)] : tags, isImplicit };
      });
    });
  }

  /**
   * The tags that its ancestors' mappings give a schema and those that extend it. They hold wherever it is used:
   * springdoc lists subtypes in a `oneOf` that has no discriminator of its own.
   */
  mappedTagsOf(node: Node): { field: string; tags: string[] }[] {
    if (node.at('discriminator').value !== undefined) return [];
    return this.#ancestorsOf(node).flatMap((ancestor) => {
      const subtypes = this.subtypesOf(ancestor);
      if (!subtypes.some((each) => each.node.address === node.address && !each.isImplicit)) return [];
      const family = new Set([node, ...this.#descendantsOf(node)].map(({ address }) => address));
      return {
        field: String(ancestor.at('discriminator').at('propertyName').value),
        tags: subtypes.flatMap((each) => (family.has(each.node.address) ? each.tags : [])),
      };
    });
  }

  /** The components that extend `node`, at any remove. One with a discriminator stands for its own. */
  #descendantsOf(node: Node): Node[] {
    return reachedFrom(node, (each) =>
      each === node || each.at('discriminator').value === undefined
        ? (this.#heirs.get(each.address) ?? [])
        : [],
    );
  }

  #ancestorsOf(node: Node): Node[] {
    return reachedFrom(node, (each) => this.#targets(each.at('allOf').items()));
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

/** Each node that `next` leads to from `start`, in one step or more. */
function reachedFrom(start: Node, next: (node: Node) => readonly Node[]): Node[] {
  const reached = new Map([[start.address, start]]);
  for (const node of reached.values())
    for (const each of next(node)) cached(reached, each.address, () => each);
  return [...reached.values()].slice(1);
}

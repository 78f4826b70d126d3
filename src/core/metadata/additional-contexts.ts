import type { Place } from '../../config/place.js';
import type { ContextConfig } from '../../config/schema/metadata.js';
import type { Attributes } from '../rules/context.js';
import type { RequestContext } from './request-metadata.js';

/** The context kinds of `context.also`. */
export class AdditionalContexts {
  /** The attributes that serve as the keys of these contexts. */
  readonly keys: readonly string[];
  readonly #kinds: [string, ContextConfig['also'][string]][];

  constructor({ kind: own, also }: ContextConfig, declared: readonly string[], place: Place) {
    this.#kinds = Object.entries(also);
    this.keys = this.#kinds.map(([, { key }]) => key).filter((key) => declared.includes(key));
    for (const [kind, { key, attributes }] of this.#kinds) {
      if (kind === own)
        place.at(kind).error(`${kind} is already context.kind`, 'Choose another kind.', { onKey: true });
      if (!declared.includes(key)) place.at(kind, 'key').unknown('attribute', key, declared);
      for (const [index, name] of attributes.entries())
        if (!declared.includes(name))
          place.at(kind, 'attributes', index).unknown('attribute', name, declared);
    }
  }

  /** The additional contexts of a request, by kind. A kind is left out if the request lacks its key. */
  of(context: RequestContext): Record<string, Attributes> | undefined {
    let also: Record<string, Attributes> | undefined;
    for (const [kind, { key, attributes }] of this.#kinds) {
      if (context[key] === undefined) continue;
      const member: { key: string; [name: string]: unknown } = { kind, key: String(context[key]) };
      for (const name of attributes) member[name] = context[name];
      also ??= {};
      also[kind] = member;
    }
    return also;
  }
}

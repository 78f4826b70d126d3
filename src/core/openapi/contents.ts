import { overlaps, type Pattern } from '../../http/pattern.js';
import type { Direction } from '../shape/resource.js';
import type { ConfigPaths } from './config-paths.js';
import type { OpenApiDocument } from './document.js';
import type { DocumentedEndpoint } from './endpoints.js';
import { bodySchema, routeOf } from './newest-document.js';
import { requestContent } from './patches.js';
import { childrenOf, type Schema, type Variant } from './schema.js';

/** One version's document, looked up in the terms of a config. */
export class Contents {
  readonly #routes: readonly { route: Pattern; endpoint: DocumentedEndpoint }[];
  #variants: readonly Variant[] | undefined;

  constructor(
    private readonly document: OpenApiDocument,
    paths: ConfigPaths,
  ) {
    this.#routes = document.endpoints.flatMap((endpoint) => {
      const route = routeOf(endpoint.method, paths.pathOf(endpoint));
      return route ? { route, endpoint } : [];
    });
  }

  endpointsOn(pattern: Pattern): DocumentedEndpoint[] {
    return this.#routes.filter(({ route }) => overlaps(route, pattern)).map(({ endpoint }) => endpoint);
  }

  bodiesOf(endpoint: DocumentedEndpoint, direction: Direction): Schema[] {
    const contents =
      direction === 'request'
        ? [...new Set([endpoint.body?.content, requestContent(this.document, endpoint)])]
        : [...endpoint.responses.values()].map(({ content }) => content);
    return contents.map((each) => bodySchema(this.document, each, direction));
  }

  /** Everything that a body can hold, at any depth. */
  get variants(): readonly Variant[] {
    if (this.#variants) return this.#variants;
    const { document } = this;
    const schemas = new Set([
      ...document.endpoints.flatMap((each) => [
        ...this.bodiesOf(each, 'request'),
        ...this.bodiesOf(each, 'response'),
      ]),
      ...[...document.definitions.components.keys()].flatMap(
        (name) => document.component(name, { direction: 'response' }) ?? [],
      ),
    ]);
    for (const { variants } of schemas)
      for (const [, child] of variants.flatMap(childrenOf)) schemas.add(child);
    this.#variants = [...schemas].flatMap(({ variants }) => variants);
    return this.#variants;
  }
}

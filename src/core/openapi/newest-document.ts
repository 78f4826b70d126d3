import type { ConfigFiles } from '../../config/files.js';
import { type Place, suggest } from '../../config/place.js';
import type { Config } from '../../config/schema/config.js';
import { covers, overlaps, type Pattern, parsePattern } from '../../http/pattern.js';
import { formatOf } from '../shape/formats/table.js';
import type { Direction, DocumentedApi, Location } from '../shape/resource.js';
import type { Site } from '../shape/site.js';
import type { Versions } from '../versions/versions.js';
import { cached } from './cached.js';
import { type ConfigPaths, configPaths } from './config-paths.js';
import type { OpenApiDocument } from './document.js';
import type { Content, DocumentedEndpoint } from './endpoints.js';
import { loadDocument } from './load.js';
import { Outlines, type SchemaOutline } from './outlines.js';
import { requestContent } from './patches.js';
import { segmentsOf } from './paths.js';
import { type Schema, union } from './schema.js';
import { Survey } from './survey.js';

/** A request body, or the response body of one status. */
interface DocumentedBody {
  readonly route: Pattern;
  readonly direction: Direction;
  readonly schema: Schema;
  readonly response?: Site['response'];
}

interface Surveyed {
  readonly bodies: readonly DocumentedBody[];
  readonly components: ReadonlyMap<string, Schema>;
  readonly outlines: Outlines;
}

/** What the newest document tells the gateway: which endpoints there are, and where each schema occurs. */
export class NewestDocument implements DocumentedApi {
  readonly #routes = new Map<DocumentedEndpoint, Pattern>();
  /** By the number of segments. */
  readonly #byLength = new Map<number, Pattern[]>();
  readonly #narrower = new Map<string, Pattern[]>();
  #surveyed: Surveyed | undefined;

  static async load(
    path: string,
    config: Config,
    versions: Versions,
    files: ConfigFiles,
  ): Promise<NewestDocument> {
    const document = await loadDocument(files, path);
    return new NewestDocument(document, configPaths(document, config, versions));
  }

  private constructor(
    readonly document: OpenApiDocument,
    readonly paths: ConfigPaths,
  ) {
    for (const endpoint of document.endpoints) {
      const route = routeOf(endpoint.method, paths.pathOf(endpoint));
      if (!route) continue;
      this.#routes.set(endpoint, route);
      cached(this.#byLength, route.parts.length, () => []).push(route);
    }
  }

  has(pattern: Pattern): boolean {
    const path = { ...pattern, method: undefined };
    return this.#peersOf(pattern).some(
      (route) => covers(path, route) && covers({ ...route, method: undefined }, path),
    );
  }

  moreSpecific(pattern: Pattern): readonly Pattern[] {
    return cached(this.#narrower, JSON.stringify([pattern.method, pattern.open, pattern.parts]), () =>
      this.#peersOf(pattern).filter((route) => overlaps(route, pattern) && isMoreSpecific(route, pattern)),
    );
  }

  locate(name: string, place: Place): Location[] {
    const names = [...new Set(this.document.definitions.names.values())];
    if (!names.includes(name)) {
      place.error(`${this.document.file} has no schema ${JSON.stringify(name)}`, suggest(name, names));
      return [];
    }
    return this.occurrences(name).map(({ route, direction, response, outline }) => ({
      route,
      direction,
      site: { path: [], where: [], outline, ...(response && { response }) },
    }));
  }

  /** The bodies that hold the schema `name`. */
  occurrences(name: string): (DocumentedBody & { outline: SchemaOutline })[] {
    const { bodies, outlines } = this.#survey();
    return bodies
      .filter(({ schema }) => outlines.survey.holds(schema, name))
      .map((body) => ({ ...body, outline: outlines.of(outlines.survey.representative(body.schema), name) }));
  }

  outlineIn(container: string, name: string): SchemaOutline | undefined {
    const { components, outlines } = this.#survey();
    const schema = components.get(container);
    return schema && outlines.survey.holds(schema, name) ? outlines.of(schema, name) : undefined;
  }

  #peersOf({ open, parts }: Pattern): readonly Pattern[] {
    return open ? [] : (this.#byLength.get(parts.length) ?? []);
  }

  /** Left until a resource names a schema: it is most of the work. */
  #survey(): Surveyed {
    if (this.#surveyed) return this.#surveyed;
    const { document } = this;
    const bodies = [...this.#routes].flatMap(([endpoint, route]): DocumentedBody[] => {
      const { responses } = endpoint;
      const documented = [...responses.keys()];
      return [
        {
          route,
          direction: 'request',
          schema: requestSchema(document, endpoint),
        },
        ...[...responses].map(
          ([status, { content }]): DocumentedBody => ({
            route,
            direction: 'response',
            schema: bodySchema(document, content, 'response'),
            response: { status, documented },
          }),
        ),
      ];
    });
    const components = new Map(
      [...document.definitions.components.keys()].map((name) => [
        name,
        document.component(name, { direction: 'response' }) as Schema,
      ]),
    );
    const outlines = new Outlines(
      new Survey([...bodies.map(({ schema }) => schema), ...components.values()]),
    );
    this.#surveyed = { bodies, components, outlines };
    return this.#surveyed;
  }
}

/** The schema of the bodies that the gateway can reshape. Generated documents often give JSON a range of types. */
export function bodySchema(
  document: OpenApiDocument,
  content: Content | undefined,
  direction: Direction,
): Schema {
  const reshaped = [...(content ?? [])].filter(([type]) => type.includes('*') || formatOf(type));
  return union(reshaped.map(([, schema]) => document.schemaOf(schema, { direction })));
}

/** A patch may also test the fields that only responses have. */
function requestSchema(document: OpenApiDocument, endpoint: DocumentedEndpoint): Schema {
  const content = requestContent(document, endpoint);
  const isOwn = [...(content ?? [])].every(([type, schema]) => endpoint.body?.content.get(type) === schema);
  return bodySchema(document, content, isOwn ? 'request' : 'response');
}

/** The pattern for a path template. A segment that no pattern can spell, like `{name}.{type}`, matches any. */
export function routeOf(method: string, template: string): Pattern | undefined {
  const segments = segmentsOf(template.replace(/[?#].*/s, '')).map((segment, at) => {
    const spelt = segment.replace(/^\{([^}]*)\}/, (whole, name) =>
      /^[\w.-]+$/.test(name) ? whole : `{p${at}}`,
    );
    return !spelt.includes('*') && parsePattern(`/${spelt}`) ? spelt : `{p${at}}`;
  });
  return parsePattern(`${method} /${segments.join('/')}`);
}

/** As in TemplateTable, the first segment in which they differ decides. */
function isMoreSpecific(route: Pattern, other: Pattern): boolean {
  const ranks = ({ parts }: Pattern): number[] =>
    parts.map(({ literal, suffix }) => (literal === undefined ? suffix.length : Number.MAX_SAFE_INTEGER));
  const theirs = ranks(other);
  const differences = ranks(route).map((rank, at) => rank - (theirs[at] as number));
  return (differences.find((each) => each !== 0) ?? 0) > 0;
}

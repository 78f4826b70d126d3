import { isDeepStrictEqual } from 'node:util';
import { formatOf } from '../shape/formats/table.js';
import type { Definitions, JsonSchema } from './definitions.js';
import { isObject } from './json.js';
import type { Node, Source } from './source.js';

export const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query'];

export const PARAMETER_PLACES = ['path', 'query', 'header', 'cookie'] as const;

export type ParameterPlace = (typeof PARAMETER_PLACES)[number];

/** OpenAPI has these described by `content` and `security`, and says to ignore them as parameters. */
const IGNORED_HEADERS = new Set(['accept', 'content-type', 'authorization']);

/** One method on one path: what OpenAPI calls an operation. */
export interface DocumentedEndpoint {
  /** In upper case. */
  readonly method: string;
  /** As `paths` has it, like `/widgets/{id}`. */
  readonly path: string;
  /** The path of its first server, like `/api/v2`, or empty. */
  readonly base: string;
  readonly parameters: readonly Parameter[];
  readonly body: DocumentedBody | undefined;
  /** By status: `200`, `4xx` or `default`. */
  readonly responses: ReadonlyMap<string, DocumentedResponse>;
  /** Each way to authenticate, as the credentials and scopes that it needs. */
  readonly security: readonly (readonly string[])[];
  readonly node: Node;
}

export interface Parameter {
  readonly in: ParameterPlace;
  /** In lower case for a header. */
  readonly name: string;
  readonly isRequired: boolean;
  readonly schema: JsonSchema;
  /** How a list or an object is written, like `form, exploded`, or the media type of `content`. */
  readonly style: string;
  /** Where the document declares it, if it does. */
  readonly node?: Node;
}

export interface DocumentedBody {
  readonly isRequired: boolean;
  readonly content: Content;
  /** The `style` of each field of a form that states one. */
  readonly styles: ReadonlyMap<string, string>;
}

export interface DocumentedResponse {
  readonly headers: readonly Parameter[];
  readonly content: Content;
}

/** Schemas by media type, which is in lower case and has no parameters. */
export type Content = ReadonlyMap<string, JsonSchema>;

export class EndpointReader {
  constructor(
    private readonly source: Source,
    private readonly definitions: Definitions,
  ) {}

  readAll(): DocumentedEndpoint[] {
    const paths = this.source.follow(this.source.root.at('paths')).entries();
    return paths.flatMap(([path, entry]) => {
      if (path.startsWith('x-')) return [];
      const item = this.source.follow(entry);
      return item
        .entries()
        .filter(([method]) => METHODS.includes(method.toLowerCase()))
        .map(([method, node]) => this.#endpoint(method.toUpperCase(), path, item, this.source.follow(node)));
    });
  }

  #endpoint(method: string, path: string, item: Node, node: Node): DocumentedEndpoint {
    const { root } = this.source;
    const listed = [...item.at('parameters').items(), ...node.at('parameters').items()];
    const parameters = listed.flatMap((each) => this.#parameter(this.source.follow(each)));
    const body = this.source.follow(node.at('requestBody'));
    const responses = node
      .at('responses')
      .entries()
      .filter(([status]) => !status.startsWith('x-'));
    const server = [node, item, root].map((each) => each.at('servers').at(0)).find(({ value }) => value);
    return {
      method,
      path: path.startsWith('/') ? path : `/${path}`,
      base: server ? basePath(server) : '',
      // The operation's own parameters override those of its path.
      parameters: [...new Map(parameters.map((each) => [`${each.in} ${each.name}`, each])).values()],
      body: isObject(body.value)
        ? {
            isRequired: body.at('required').flag === true,
            content: this.#content(body),
            styles: formStyles(body),
          }
        : undefined,
      responses: new Map(responses.map(([status, each]) => [status.toLowerCase(), this.#response(each)])),
      security: this.#security((node.at('security').value ? node : root).at('security'), listed),
      node,
    };
  }

  #parameter(node: Node, written = node.at('in').value, name = node.at('name').value): Parameter[] {
    const place = PARAMETER_PLACES.find((each) => each === String(written).toLowerCase());
    if (!place) {
      const fix = `Set "in" to one of: ${PARAMETER_PLACES.join(', ')}. A body goes under requestBody.`;
      throw node.at('in').error('this parameter has no valid place', fix);
    }
    if (name === undefined) throw node.error('this parameter has no name', 'Add "name".');
    if (place === 'header' && IGNORED_HEADERS.has(String(name).toLowerCase())) return [];
    const [encoded] = node.at('content').value ? this.#content(node) : [];
    // As in Swagger 2, a parameter may be its own schema.
    const hasOwnType = node.at('schema').value === undefined && node.at('type').value !== undefined;
    return [
      {
        in: place,
        name: place === 'header' ? String(name).toLowerCase() : String(name),
        isRequired: place === 'path' || node.at('required').flag === true,
        schema: encoded?.[1] ?? this.definitions.add(hasOwnType ? node : node.at('schema')),
        style: encoded?.[0] ?? styleOf(node, place === 'query' || place === 'cookie' ? 'form' : 'simple'),
        node,
      },
    ];
  }

  #response(entry: Node): DocumentedResponse {
    const node = this.source.follow(entry);
    const headers = node.at('headers').entries();
    return {
      headers: headers.flatMap(([name, header]) =>
        this.#parameter(this.source.follow(header), 'header', name),
      ),
      content: this.#content(node),
    };
  }

  #content(holder: Node): Content {
    const content = new Map<string, JsonSchema>();
    const stray = holder.at('schema');
    if (stray.value !== undefined && holder.at('content').value === undefined)
      throw stray.error(
        'this schema has no media type',
        'Put it under content and a media type, like application/json.',
      );
    for (const [written, entry] of holder.at('content').entries()) {
      const type = (written.split(';')[0] as string).trim().toLowerCase();
      const node = this.source.follow(entry).at('schema');
      const schema = this.definitions.add(formatOf(type)?.kind === 'stream' ? this.#recordOf(node) : node);
      // Types that differ only in their parameters are one to the gateway.
      const other = content.get(type);
      content.set(type, other && !isDeepStrictEqual(other, schema) ? { anyOf: [other, schema] } : schema);
    }
    return content;
  }

  /** A stream's schema may describe one record or, as springdoc writes it, the list of all. */
  #recordOf(schema: Node): Node {
    const target = this.source.follow(schema);
    return target.at('type').value === 'array' && isObject(target.at('items').value)
      ? target.at('items')
      : schema;
  }

  /** A scheme counts by what is sent for it, so that renaming it changes nothing. */
  #security(list: Node, parameters: readonly Node[]): string[][] {
    const schemes = this.source.root.at('components').at('securitySchemes');
    const ways = list.items().map((way) =>
      way.entries().flatMap(([name, scopes]) => {
        const scheme = this.source.follow(schemes.at(name));
        const words = ['type', 'scheme', 'in'].flatMap((key) => scheme.at(key).value ?? []);
        const kind = words.join(' ').toLowerCase();
        const key = String(scheme.at('name').value ?? '');
        return [
          `${kind} ${kind.endsWith('header') ? key.toLowerCase() : key}`.trim() || name,
          ...scopes.items().map(({ value }) => `scope ${value}`),
        ];
      }),
    );
    if (ways.length > 0) return ways;
    // Generators write a header that the handler reads as a parameter, although OpenAPI says to ignore this one.
    const isAuthorization = (node: Node): boolean =>
      `${node.at('in').value} ${node.at('name').value}`.toLowerCase() === 'header authorization' &&
      node.at('required').flag === true;
    return parameters.some((each) => isAuthorization(this.source.follow(each)))
      ? [['apikey header authorization']]
      : [[]];
  }
}

function styleOf(node: Node, otherwise: string): string {
  const style = node.at('style').value ?? otherwise;
  const isExploded = style === 'deepObject' || (node.at('explode').flag ?? style === 'form');
  return `${style}${isExploded ? ', exploded' : ''}`;
}

function formStyles(body: Node): Map<string, string> {
  const form = body
    .at('content')
    .entries()
    .find(([type]) => /^application\/x-www-form-urlencoded/i.test(type));
  return new Map(
    form?.[1]
      .at('encoding')
      .entries()
      .map(([field, node]) => [field, styleOf(node, 'form')]),
  );
}

function basePath(server: Node): string {
  const url = String(server.at('url').value ?? '').replace(/\{([^}]*)\}/g, (_, name) =>
    String(server.at('variables').at(name).at('default').value ?? ''),
  );
  // A host may come with a scheme, with `//` alone, or by a common slip with neither.
  const path = url.replace(/^([^/]*\/\/)?[^/]*/, '');
  return path.replace(/[?#].*/, '').replace(/\/+$/, '');
}

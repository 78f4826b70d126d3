import type { VersionsConfig } from '../../../config/schema/versions.js';
import { METHODS } from '../../../core/openapi/endpoints.js';
import { segmentsOf } from '../../../core/openapi/paths.js';
import type { Version } from '../../../core/versions/version.js';
import type { Versions } from '../../../core/versions/versions.js';
import { isMapping, listOf, type Mapping, mappingOf, mapValues, withKeys } from './exact.js';
import { freeName, type Kind, referenceTo, transform } from './structure.js';

const SERVER_ORIGIN = /^([^/]*\/\/)?[^/]*/;

/** Writes an old version's name wherever a document has the newest one's. */
export class VersionSpelling {
  #hasParameter = false;

  constructor(
    private readonly versions: Versions,
    private readonly config: VersionsConfig | undefined,
    private readonly version: Version,
  ) {}

  /** A key of `paths`. `base` is the path of its server. */
  path(base: string, path: string): string {
    const respelled = this.#withVersion(base + path).split('/');
    return `/${respelled.slice(segmentsOf(base).length + 1).join('/')}`;
  }

  /** `hasPrefix` tells whether the document's paths have a version prefix. */
  document(newest: Mapping, hasPrefix: boolean): Mapping {
    const respelled = transform(newest, 'document', (copy, kind) => this.#respell(copy, kind)) as Mapping;
    const document = { ...respelled, info: this.#info(mappingOf(respelled.info)) };
    if (this.#hasParameter || hasPrefix || this.versions.fields.mediaTypes.length > 0) return document;
    // The service's own document need not say how callers name a version, as the gateway reads that.
    const [{ path, header, query, pattern } = {}] = this.config?.from ?? [];
    if (path !== undefined) return this.#withPrefix(document, path);
    const name = header ?? query;
    return name === undefined || pattern
      ? document
      : this.#withParameter(document, name, header ? 'header' : 'query');
  }

  #respell(object: Mapping, kind: Kind): Mapping {
    const { config, label } = this.version;
    if (kind === 'media*')
      return Object.fromEntries(
        Object.entries(object).map(([type, media]) => [this.#mediaType(type), media]),
      );
    if (kind === 'parameters' && this.#namesVersion(object.in, object.name)) {
      this.#hasParameter = true;
      return withVersionValue(object, label, this.#isNeeded);
    }
    if (kind === 'headers*')
      return mapValues(object, (header, name) =>
        this.#namesVersion('header', name) && isMapping(header) && !header.$ref
          ? withVersionValue(header, label, false)
          : header,
      );
    if (!['document', 'pathItem', 'operation'].includes(kind)) return object;
    const isDeprecated = kind === 'operation' && config.deprecated !== undefined;
    return withKeys(object, {
      servers: object.servers && listOf(object.servers).map((server) => this.#server(mappingOf(server))),
      ...(isDeprecated && { deprecated: true }),
    });
  }

  get #isNeeded(): boolean {
    return this.versions.default !== this.version || this.versions.defaultFlag !== undefined;
  }

  #namesVersion(place: unknown, name: unknown): boolean {
    const { fields } = this.versions;
    return place === 'header'
      ? fields.headers.includes(`${name}`.toLowerCase())
      : place === 'query' && fields.parameters.includes(`${name}`);
  }

  #mediaType(type: string): string {
    const headers = { 'content-type': type };
    this.versions.fields.setInRequest(headers, this.version.label);
    return headers['content-type'];
  }

  #withVersion(path: string): string {
    return this.versions.prefixes.withVersion(path, this.version.label);
  }

  #server(server: Mapping): Mapping {
    const url = `${server.url}`;
    const origin = SERVER_ORIGIN.exec(url)?.[0] ?? '';
    const respelled = origin + this.#withVersion(url.slice(origin.length));
    const variables = withKeys(
      {},
      mapValues(server.variables, (each, name) =>
        respelled.includes(`{${name}}`) || !url.includes(`{${name}}`) ? each : undefined,
      ),
    );
    return withKeys(server, {
      url: respelled,
      variables: Object.keys(variables).length > 0 ? variables : undefined,
    });
  }

  #info(info: Mapping): Mapping {
    const {
      label,
      config: { deprecated, sunset, link },
    } = this.version;
    const day = (instant: number): string => new Date(instant).toISOString().slice(0, 10);
    const notice = [
      deprecated !== undefined && `Version ${label} is deprecated as of ${day(deprecated)}.`,
      sunset !== undefined &&
        `${deprecated === undefined ? `Version ${label}` : 'It'} ends on ${day(sunset)}.`,
      link !== undefined && (deprecated ?? sunset) !== undefined && `See the [migration guide](${link}).`,
    ]
      .filter(Boolean)
      .join(' ');
    return withKeys(info, {
      version: label,
      description: notice ? [notice, info.description].filter(Boolean).join('\n\n') : info.description,
    });
  }

  #withPrefix(document: Mapping, source: string): Mapping {
    const prefix = source.replace(/:version\b|\{version\}/, this.version.label);
    const servers = listOf(document.servers).map(mappingOf);
    const prefixed = (server: Mapping): Mapping => ({
      ...server,
      url: `${server.url ?? ''}`.replace(/\/$/, '') + prefix,
    });
    return { ...document, servers: (servers.length > 0 ? servers : [{}]).map(prefixed) };
  }

  /** Where leaving the parameter out gives this version, the document is right without it. */
  #withParameter(document: Mapping, name: string, place: string): Mapping {
    if (!this.#isNeeded) return document;
    const components = mappingOf(document.components);
    const key = freeName('ApiVersion', new Set(Object.keys(mappingOf(components.parameters))));
    const parameter = withVersionValue(
      { name, in: place, description: 'The version of the API.' },
      this.version.label,
      true,
    );
    const paths = mapValues(document.paths, (item) =>
      isMapping(item) && METHODS.some((method) => method in item)
        ? { ...item, parameters: [...listOf(item.parameters), { $ref: referenceTo('parameters', key) }] }
        : item,
    );
    return {
      ...document,
      paths,
      components: { ...components, parameters: { ...mappingOf(components.parameters), [key]: parameter } },
    };
  }
}

function withVersionValue(parameter: Mapping, label: string, isRequired: boolean): Mapping {
  return withKeys(parameter, {
    ...(isRequired && { required: true }),
    schema: { type: 'string', enum: [label], default: label },
    content: undefined,
    example: parameter.example === undefined ? undefined : label,
    examples: undefined,
  });
}

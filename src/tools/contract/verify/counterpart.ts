import { cached } from '../../../core/openapi/cached.js';
import type { JsonSchema } from '../../../core/openapi/definitions.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { Content, DocumentedEndpoint, Parameter } from '../../../core/openapi/endpoints.js';
import { parameterNames, parameterValues, TemplateTable } from '../../../core/openapi/paths.js';
import type { Variant } from '../../../core/openapi/schema.js';
import { takes } from '../comparison/text.js';
import { EndpointPair, type Problem, type Side } from './endpoint.js';
import type { Translator } from './translation.js';

/** Stands for the value of a path parameter while the path goes through the gateway. No literal segment has it. */
const placeholder = (index: number): string => `~${index}~`;

/** Endpoints by method and path. */
type Tables = Map<string, TemplateTable<DocumentedEndpoint>>;

type Paired = Pick<EndpointPair, 'passages' | 'problems'>;

/** Finds the endpoint of the newest document at which each old one arrives. */
export class Counterparts {
  readonly #older: Tables;
  readonly #newest: Tables;

  constructor(
    private readonly older: OpenApiDocument,
    private readonly newest: OpenApiDocument,
    private readonly translator: Translator,
  ) {
    this.#older = tablesOf(older, translator.oldPath);
    this.#newest = tablesOf(newest, translator.newPath);
  }

  /** One pair, and one more for each value of a path parameter that the config treats in its own way. */
  pairsOf(endpoint: DocumentedEndpoint): Paired[] {
    const template = this.translator.oldPath(endpoint);
    const reachesEndpoint = (path: string): boolean =>
      this.#older.get(endpoint.method)?.match(path) === endpoint && this.#allows(endpoint, template, path);
    const special = this.translator.specialPaths(endpoint.method, template).filter(reachesEndpoint);
    const [only, ...others] = parameterNames(template);
    // If the config names each value of an enum, no request is left for the general case.
    const listed =
      others.length === 0
        ? this.#variants(endpoint, only).map(({ values }) => values?.length ?? Number.NaN)
        : [];
    const isExhausted = listed.length === 1 && listed[0] === special.length;
    return [...(isExhausted ? [] : [template]), ...special].map((path) => this.#pair(endpoint, path));
  }

  #allows(endpoint: DocumentedEndpoint, template: string, path: string): boolean {
    const names = parameterNames(template);
    return parameterValues(template, path).every(
      (value, at) =>
        value.startsWith('{') || this.#variants(endpoint, names[at]).some((each) => takes(each, value, each)),
    );
  }

  #variants({ parameters }: DocumentedEndpoint, name: string | undefined): readonly Variant[] {
    const schema = parameters.find((each) => each.in === 'path' && each.name === name)?.schema ?? {
      type: ['string'],
    };
    return this.older.schemaOf(schema, { isText: true }).variants;
  }

  #pair(endpoint: DocumentedEndpoint, template: string): Paired {
    const names = parameterNames(template);
    const path = template.replace(/\{([^}]*)\}/g, (_, name) => placeholder(names.indexOf(name)));
    const translation = this.translator.translate(endpoint.method, path);
    if ('refusal' in translation) {
      return missing(
        'error',
        `the gateway refuses this endpoint: ${translation.refusal}`,
        'Correct the config',
      );
    }
    const counterpart = this.#newest.get(translation.method)?.match(translation.path);
    if (!counterpart && translation.isRetired) {
      const message =
        'old callers are still sent to this endpoint, but the newest document no longer describes it.';
      return missing('warning', message, 'Make sure that the service still serves it as it was', 'and');
    }
    if (!counterpart) {
      const hasMoved = translation.path !== path || translation.method !== endpoint.method;
      const message = hasMoved
        ? 'this endpoint is moved to one that the newest document does not have.'
        : 'this endpoint is gone.';
      return missing('error', message, 'In a change, write `moved: { from: OLD, to: NEW }`');
    }

    const inPath = pathParameters(endpoint, names, this.translator.newPath(counterpart), translation.path);
    const sent = [
      ...endpoint.parameters.filter(
        (each) => each.in !== 'path' || !parameterNames(endpoint.path).includes(each.name),
      ),
      ...inPath,
    ];
    // Documents often leave path parameters undeclared, or declare some that the path does not have.
    const side = (document: OpenApiDocument, own: DocumentedEndpoint, others: readonly Parameter[]): Side => {
      const isShared = ({ name }: Parameter): boolean =>
        others.some((each) => each.in === 'path' && each.name === name);
      const parameters = own.parameters.filter(
        (each) => (each.in !== 'path' || isShared(each)) && !this.translator.isOwnParameter(each),
      );
      return { document, endpoint: withMediaTypes({ ...own, parameters }, this.translator) };
    };
    return new EndpointPair(
      side(this.older, { ...endpoint, parameters: sent }, counterpart.parameters),
      side(this.newest, counterpart, sent),
      translation,
    );
  }
}

function tablesOf({ endpoints }: OpenApiDocument, pathOf: (endpoint: DocumentedEndpoint) => string): Tables {
  const tables: Tables = new Map();
  for (const endpoint of endpoints)
    cached(tables, endpoint.method, () => new TemplateTable()).add(pathOf(endpoint), endpoint);
  return tables;
}

/** The old endpoint's path parameters, matched by position and under their new names. `names` are the old ones. */
function pathParameters(
  old: DocumentedEndpoint,
  names: readonly string[],
  template: string,
  path: string,
): Parameter[] {
  const values = parameterValues(template, path);
  return parameterNames(template).map((name, at) => {
    const value = values[at] ?? '';
    const oldName = names.find((_, index) => value === placeholder(index));
    const declared = old.parameters.find((each) => each.in === 'path' && each.name === oldName);
    // Where the old path has a literal, that is the parameter's only value.
    const schema: JsonSchema = declared?.schema ?? (value.includes('~') ? {} : { enum: [value] });
    return { in: 'path', name, isRequired: true, schema, style: declared?.style ?? 'simple' };
  });
}

/** Where media types name the version, the gateway translates it, so both sides are compared with the newest. */
function withMediaTypes(endpoint: DocumentedEndpoint, translator: Translator): DocumentedEndpoint {
  const respell = <Holder extends { content: Content }>(holder: Holder): Holder => ({
    ...holder,
    content: new Map([...holder.content].map(([type, schema]) => [translator.mediaTypeFor(type), schema])),
  });
  const responses = new Map([...endpoint.responses].map(([status, response]) => [status, respell(response)]));
  return { ...endpoint, body: endpoint.body && respell(endpoint.body), responses };
}

function missing(severity: Problem['severity'], message: string, remedy: string, conjunction = 'or'): Paired {
  const fix = `${remedy}, ${conjunction} list the route under accept.`;
  return { passages: [], problems: [{ severity, kind: 'endpoint', direction: 'request', message, fix }] };
}

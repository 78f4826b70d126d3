import { cached } from '../../../core/openapi/cached.js';
import type { JsonSchema } from '../../../core/openapi/definitions.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { Content, DocumentedEndpoint, Parameter } from '../../../core/openapi/endpoints.js';
import {
  hasFinalSlash,
  parameterNames,
  parameterValues,
  TemplateTable,
  withSlashOf,
} from '../../../core/openapi/paths.js';
import type { Variant } from '../../../core/openapi/schema.js';
import { takes } from '../comparison/text.js';
import { listed } from '../comparison/words.js';
import { EndpointPair } from './endpoint.js';
import type { Problem } from './finding.js';
import type { Side, Translator } from './translation.js';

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
    this.#older = tablesOf(older.endpoints, translator.oldPath);
    const rank = (endpoint: DocumentedEndpoint): number => Number(translator.isOutdated(endpoint));
    this.#newest = tablesOf(
      newest.endpoints.toSorted((a, b) => rank(a) - rank(b)),
      translator.newPath,
    );
  }

  /** One pair, and one more for each value of a path parameter that the config treats in its own way. */
  pairsOf(endpoint: DocumentedEndpoint): Paired[] {
    const template = this.translator.oldPath(endpoint);
    const reachesEndpoint = (path: string): boolean =>
      this.#older.get(endpoint.method)?.match(withSlashOf(endpoint, path)) === endpoint &&
      this.#allows(endpoint, template, path);
    const special = this.translator.specialPaths(endpoint.method, template).filter(reachesEndpoint);
    const [only, ...others] = parameterNames(template);
    // If the config names each value of an enum, no request is left for the general case.
    const counts =
      others.length === 0
        ? this.#variants(endpoint, only).map(({ values }) => values?.length ?? Number.NaN)
        : [];
    const isExhausted = counts.length === 1 && counts[0] === special.length;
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
    const path = withSlashOf(endpoint, template).replace(/\{([^}]*)\}/g, (_, name) =>
      placeholder(names.indexOf(name)),
    );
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
      // What carries the version has a check of its own. Here the service takes anything in it.
      const parameters = own.parameters
        .filter((each) => each.in !== 'path' || isShared(each))
        .flatMap((each) => {
          if (!this.translator.isOwnParameter(each)) return each;
          return own === counterpart ? { ...each, isRequired: false, schema: {} } : [];
        });
      return { document, endpoint: withMediaTypes({ ...own, parameters }, this.translator) };
    };
    const { passages, problems } = new EndpointPair(
      side(this.older, { ...endpoint, parameters: sent }, counterpart.parameters),
      side(this.newest, counterpart, sent),
      translation,
    );
    const [older, newer] = [
      { document: this.older, endpoint },
      { document: this.newest, endpoint: counterpart },
    ];
    return {
      passages,
      problems: [
        ...this.translator.versionProblems(older, newer, translation),
        ...checkSlash(translation.path, counterpart),
        ...checkOrder(names, this.translator.newPath(counterpart), translation.path),
        ...problems,
      ],
    };
  }
}

function tablesOf(
  endpoints: readonly DocumentedEndpoint[],
  pathOf: (endpoint: DocumentedEndpoint) => string,
): Tables {
  const tables: Tables = new Map();
  for (const endpoint of endpoints)
    cached(tables, endpoint.method, () => new TemplateTable()).add(
      withSlashOf(endpoint, pathOf(endpoint)),
      endpoint,
    );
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

function checkSlash(arriving: string, counterpart: DocumentedEndpoint): Problem[] {
  const hasSlash = hasFinalSlash(arriving);
  if (hasSlash === hasFinalSlash(counterpart.path) || arriving === '/' || counterpart.path === '/') return [];
  return missing(
    'warning',
    `old callers' path has ${hasSlash ? 'a' : 'no'} final slash, unlike the service's, which may redirect or refuse it.`,
    `In a change, write \`moved: { from: PATH${hasSlash ? '/' : ''}, to: PATH${hasSlash ? '' : '/'} }\``,
  ).problems;
}

/** Path parameters match by position, which is doubtful where their names have changed places. */
function checkOrder(names: readonly string[], template: string, path: string): Problem[] {
  const values = parameterValues(template, path);
  const newNames = parameterNames(template);
  const swapped = newNames.filter((name, at) => {
    const oldName = names.find((_, index) => values[at] === placeholder(index));
    return oldName !== undefined && oldName !== name && names.includes(name) && newNames.includes(oldName);
  });
  if (swapped.length === 0) return [];
  const message = `the path parameters ${listed(swapped, 'and')} have changed places.`;
  return missing('warning', message, 'In a change, write `moved: { from: OLD, to: NEW }`').problems;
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

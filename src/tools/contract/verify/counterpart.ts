import { cached } from '../../../core/openapi/cached.js';
import type { JsonSchema } from '../../../core/openapi/definitions.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { DocumentedEndpoint, Parameter } from '../../../core/openapi/endpoints.js';
import { parameterNames, parameterValues, TemplateTable } from '../../../core/openapi/paths.js';
import { EndpointPair, type Problem, type Side } from './endpoint.js';
import type { Translator } from './translation.js';

/** Stands for the value of a path parameter while the path goes through the gateway. No literal segment has it. */
const placeholder = (index: number): string => `~${index}~`;

/** Finds the endpoint of the newest document at which each old one arrives. */
export class Counterparts {
  readonly #byMethod = new Map<string, TemplateTable<DocumentedEndpoint>>();

  constructor(
    private readonly older: OpenApiDocument,
    private readonly newest: OpenApiDocument,
    private readonly translator: Translator,
  ) {
    for (const endpoint of newest.endpoints)
      cached(this.#byMethod, endpoint.method, () => new TemplateTable()).add(
        translator.newPath(endpoint),
        endpoint,
      );
  }

  /** `template` is the endpoint's path, or a special case of it. */
  pair(endpoint: DocumentedEndpoint, template: string): Pick<EndpointPair, 'passages' | 'problems'> {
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
    const counterpart = this.#byMethod.get(translation.method)?.match(translation.path);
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
      return { document, endpoint: { ...own, parameters } };
    };
    return new EndpointPair(
      side(this.older, { ...endpoint, parameters: sent }, counterpart.parameters),
      side(this.newest, counterpart, sent),
      translation,
    );
  }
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

function missing(
  severity: Problem['severity'],
  message: string,
  remedy: string,
  conjunction = 'or',
): Pick<EndpointPair, 'passages' | 'problems'> {
  const fix = `${remedy}, ${conjunction} list the route under accept.`;
  return { passages: [], problems: [{ severity, kind: 'endpoint', direction: 'request', message, fix }] };
}

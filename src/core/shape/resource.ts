import type { Place } from '../../config/place.js';
import type { ResourceConfig } from '../../config/schema/changes.js';
import { covers, overlaps, type Pattern } from '../../http/pattern.js';
import { Key } from './json/key.js';
import { Literal } from './json/literal.js';
import { compilePath, isKeys } from './path.js';
import type { Condition, Outline, Site } from './site.js';

export type Direction = 'request' | 'response';

export const DIRECTIONS: readonly Direction[] = ['request', 'response'];

/** A site in one of the two bodies of an endpoint. */
export interface Location {
  /** Undefined means every endpoint. */
  readonly route: Pattern | undefined;
  /** The endpoints that `route` does not mean. */
  readonly except?: readonly Pattern[];
  readonly direction: Direction;
  readonly site: Site;
}

/** What a change edits: a named resource, or the whole body of a route. */
export interface Resource {
  readonly locations: readonly Location[];
  /** Its name in the newest OpenAPI document. */
  readonly schemaName?: string | undefined;
}

/** The newest version's OpenAPI document. The code behind this is loaded only if the config names one. */
export interface DocumentedApi {
  /** Whether it has the pattern's path, with any method. */
  has(pattern: Pattern): boolean;
  /** Its endpoints that take some of the pattern's requests, as `/widgets/stats` does from `/widgets/:id`. */
  moreSpecific(pattern: Pattern): readonly Pattern[];
  /** The bodies that hold the schema `name`. Reports a name that the document does not have. */
  locate(name: string, place: Place): Location[];
  /** Where the schema `name` is in a value of the schema `container`. */
  outlineIn(container: string, name: string): Outline | undefined;
}

/** The endpoints that the addresses of one route do not mean: if it is documented, those that are more specific. */
export function impliedExceptions(addresses: readonly Pattern[], api: DocumentedApi | undefined): Pattern[] {
  return addresses.some((each) => api?.has(each))
    ? addresses.flatMap((each) => api?.moreSpecific(each) ?? [])
    : [];
}

export function compileResource(
  { at = [], where, skip, schema }: ResourceConfig,
  place: Place,
  api: DocumentedApi | undefined,
): Resource {
  if (at.length === 0 && !where && schema === undefined) {
    place.error(
      'nothing says where this resource is found',
      'Add at: [{ route: GET /things/:id, response: $ }], where: { object: thing } or schema: Thing.',
      { onKey: true },
    );
  }
  const locations = at.flatMap((entry, index): Location[] => {
    const here = place.at('at', index);
    if (entry.request === undefined && entry.response === undefined) {
      here.error('it names no path in a body', 'Add request or response, like response: $.');
    }
    checkExceptions(entry.except, [entry.route], here.at('except'));
    return DIRECTIONS.flatMap((direction) => {
      const text = entry[direction];
      const path = text === undefined ? undefined : compilePath(text, here.at(direction));
      return path ? { route: entry.route, except: entry.except, direction, site: { path, where: [] } } : [];
    });
  });
  if (skip && !where) place.at('skip').error('skip goes only with where', 'Remove it.');
  const site = {
    skip: skip?.map((key) => new Key(key)),
    arePatchesListed: at.some(
      ({ route, request }) => request !== undefined && (route.method ?? 'PATCH') === 'PATCH',
    ),
    path: undefined,
    where: where ? compileWhere(where, place.at('where')) : [],
  };
  if (site.where.length > 0) {
    locations.push(...DIRECTIONS.map((direction) => ({ route: undefined, direction, site })));
  }
  if (schema !== undefined && !api) {
    place
      .at('schema')
      .error(
        'the newest version has no OpenAPI document to find this schema in',
        'Name it under versions.supported, like { version: 2.0.0, openapi: v2.yaml }.',
      );
  }
  const found = schema === undefined ? [] : (api?.locate(schema, place.at('schema')) ?? []);
  return { locations: [...locations, ...found], schemaName: schema };
}

/** Reports each entry of `except` that takes nothing, or everything, from `routes`. */
export function checkExceptions(
  except: readonly Pattern[] = [],
  routes: readonly Pattern[],
  place: Place,
): void {
  const texts = [...new Set(routes.map(({ text }) => text))].join(' or ');
  for (const [index, pattern] of except.entries()) {
    if (!routes.some((route) => overlaps(route, pattern)))
      place
        .at(index)
        .error(`no request matches both ${pattern.text} and ${texts}`, 'Correct it, or remove it.');
    else if (routes.every((route) => covers(pattern, route)))
      place.at(index).error(`${pattern.text} leaves nothing of ${texts}`, 'Name fewer endpoints.');
  }
}

function compileWhere(where: NonNullable<ResourceConfig['where']>, place: Place): Condition[] {
  const entries = Object.entries(where);
  if (entries.length === 0) place.error('it would match every object', 'Name a field, like object: invoice.');
  return entries.flatMap(([field, value]) => {
    const keys = compilePath(field, place.at(field));
    if (!keys) return [];
    if (keys.length > 0 && isKeys(keys)) return { keys, values: [new Literal(value)] };
    place.at(field).error(`${JSON.stringify(field)} is not one field`, 'Name it like object or meta.type.', {
      onKey: true,
    });
    return [];
  });
}

export function wholeBody(route: Pattern, directions: readonly Direction[]): Resource {
  return { locations: directions.map((direction) => ({ route, direction, site: { path: [], where: [] } })) };
}

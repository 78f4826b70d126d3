import type { Place } from '../../config/place.js';
import type { ResourceConfig } from '../../config/schema/changes.js';
import { covers, overlaps, type Pattern } from '../../http/pattern.js';
import { Key } from './json/key.js';
import { Literal } from './json/literal.js';
import { compilePath, isKeys } from './path.js';
import type { Condition, Site } from './site.js';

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
}

export function compileResource({ at = [], where, skip }: ResourceConfig, place: Place): Resource {
  if (at.length === 0 && !where) {
    place.error(
      'nothing says where this resource is found',
      'Add at: [{ route: GET /things/:id, response: $ }] or where: { object: thing }.',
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
    path: undefined,
    where: where ? compileWhere(where, place.at('where')) : [],
  };
  if (site.where.length > 0) {
    locations.push(...DIRECTIONS.map((direction) => ({ route: undefined, direction, site })));
  }
  return { locations };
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

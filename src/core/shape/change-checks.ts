import type { Place } from '../../config/place.js';
import type { ChangeConfig } from '../../config/schema/changes.js';
import type { Operation } from './operations/operation.js';
import { isKeys, samePath } from './path.js';
import { checkExceptions, type Resource } from './resource.js';

/* Checks that a change suits the places where its resource is found. */

export function checkHeadTarget({ ops }: ChangeConfig, { locations }: Resource, place: Place): void {
  const editsHead = ops.some(
    ({ status, query, header, endpoint, rename }) =>
      status ??
      query ??
      header ??
      endpoint ??
      (typeof rename?.from === 'object' || typeof rename?.to === 'object'),
  );
  if (!editsHead || locations.every(({ route }) => route)) return;
  place
    .at('resource')
    .error('a resource with where is on every endpoint, so this would change them all', 'Target a route.');
}

/** Checks `in` and `except` against where the resource is. */
export function checkLimits(config: ChangeConfig, { locations }: Resource, place: Place): void {
  if (locations.length === 0) return;
  if (config.in && !locations.some(({ direction }) => direction === config.in)) {
    place
      .at('in')
      .error(
        `this change can apply nowhere: its resource is in no ${config.in}`,
        `Add ${config.in} under at.`,
      );
  }
  const routes = locations.flatMap(({ route }) => route ?? []);
  if (routes.length < locations.length) return;
  const moved = config.ops.flatMap(({ moved }) => (moved ? [moved.from, moved.to] : []));
  checkExceptions(config.except, [...routes, ...moved], place.at('except'));
}

export function checkWhereFields(
  { locations }: Resource,
  operations: readonly Operation[],
  place: Place,
): void {
  if (locations.some(({ site }) => site.path)) return;
  const conditions = locations.flatMap(({ site }) => site.where);
  const addsWhereField = ({ history }: Operation): boolean =>
    history?.kind === 'added' && conditions.some(({ keys }) => samePath(keys, history.path));
  if (!operations.some(addsWhereField)) return;
  place.warn(
    'unrecognised-resource',
    'this adds a field that where relies on, so the resource cannot be recognised in older shapes',
    'Also list under at where the resource is found.',
  );
}

export function checkTransfers(
  config: ChangeConfig,
  { locations }: Resource,
  operations: readonly Operation[],
  place: Place,
): void {
  for (const { slot, config: rename } of operations.flatMap(({ transfer }) => transfer ?? [])) {
    const here = place.at(
      'ops',
      config.ops.findIndex((each) => each.rename === rename),
      'rename',
    );
    const used = locations.filter(
      ({ direction }) =>
        direction === (config.in ?? direction) && (direction === 'request' || slot.part === 'header'),
    );
    if (used.length === 0) {
      here.error('only requests have a query, and this change applies to none', 'Apply it to a request.');
    } else if (used.some(({ site }) => site.outline)) {
      here.error(
        `a schema can be anywhere in a body, but the ${slot.part} has one value`,
        'Target a route, or a resource that is found by at.',
      );
    } else if (used.some(({ site }) => site.path && !isKeys(site.path))) {
      here.error(
        `a body can hold this resource many times, but the ${slot.part} has one value`,
        'Target a route, or limit the change with in.',
      );
    }
  }
}

import { createHash } from 'node:crypto';
import type { CompareSettings } from '../../core/decision/compare-settings.js';
import type { Route } from '../../core/decision/routes.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { addTally, type Store, type Tally } from '../state/store.js';
import type { DifferenceKind, SkipReason } from './types.js';

/*
 * The stored form of comparisons: a table for each route, keyed by the JSON arrays below, and one document with the
 * latest request id of each `field` row.
 */

export type Result = 'same' | 'different' | SkipReason;

export type RowKey =
  | [row: 'result', version: string | null, result: Result]
  | [
      row: 'field',
      version: string | null,
      path: string,
      kind: DifferenceKind,
      noise: boolean,
      detail: string,
    ];

export type RouteWithCompare = Route & { readonly compare: CompareSettings };

export const TABLE_PREFIX = 'compare-';

/** Each route that has `compare`, with its table. The name changes with all that could alter a verdict. */
export function tablesOf(snapshot: Snapshot): Map<RouteWithCompare, string> {
  const routes = snapshot.routes.all.filter(
    (route): route is RouteWithCompare => route.compare !== undefined,
  );
  return new Map(
    routes.map((route) => {
      const { with: other, ignore, maps } = route.compare;
      const setup = [
        [
          route.host,
          route.pattern.text,
          snapshot.config.routes[snapshot.routes.all.indexOf(route)]?.rewrite?.text,
        ],
        [other, ...route.upstreams].map(({ config, speaks }) => [config.urls.toSorted(), speaks?.normalised]),
        route.versioned ? snapshot.changes.contentAt(route.pattern) : [],
        [ignore, maps].map((paths) =>
          paths.map((path) => path.map((key) => (typeof key === 'string' ? 0 : key.text))),
        ),
        snapshot.config.links,
      ];
      return [route, `${TABLE_PREFIX}${digest(route.id)}-${digest(JSON.stringify(setup))}`];
    }),
  );
}

/** Whether two tables are of one route, perhaps with different setups. */
export function isOfSameRoute(table: string, other: string): boolean {
  return table.startsWith(other.slice(0, other.lastIndexOf('-') + 1));
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 12);
}

export function addRow(rows: Map<string, Tally>, key: string, tally: Readonly<Tally>): void {
  const sum = rows.get(key);
  if (sum) addTally(sum, tally);
  else rows.set(key, { ...tally });
}

export async function readTable(store: Store, table: string): Promise<Map<string, Tally>> {
  const rows = new Map<string, Tally>();
  for await (const chunk of store.rows(table)) for (const [key, tally] of chunk) addRow(rows, key, tally);
  return rows;
}

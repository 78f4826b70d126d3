import { addTally, type Store, type Tally } from '../state/store.js';
import { mergeTally } from './batch.js';
import { dayOf, visitRows } from './tables.js';

type Grouped<Inner> = Map<string, Map<Inner, Tally>>;

/** The summary tables of some days, added up. */
export interface Summary {
  /** Requests, by version and hour. */
  readonly requests: Grouped<number>;
  /** When gateways were recording, by version and by the start of each run. */
  readonly watched: Grouped<number>;
  /** The requests in which each change applied, ran on a body, and altered a body. */
  readonly changes: Map<string, Tally>;
  readonly ranOnBody: Map<string, Tally>;
  readonly alteredBody: Map<string, Tally>;
  /** Evaluations, by flag and variation. */
  readonly evaluations: Grouped<string>;
  /** When each definition of a flag was in use, by flag and digest. */
  readonly definitions: Grouped<string>;
}

/**
 * Adds up the summary tables from `since`. Requests, changes and evaluations are counted only from
 * `countSince`. Earlier evaluations still contribute their first and last times.
 */
export async function readSummary(
  store: Store | undefined,
  since: number,
  countSince = since,
): Promise<Summary> {
  const summary: Summary = {
    requests: new Map(),
    watched: new Map(),
    changes: new Map(),
    ranOnBody: new Map(),
    alteredBody: new Map(),
    evaluations: new Map(),
    definitions: new Map(),
  };
  if (!store) return summary;
  await visitRows(store, 'summary', since, (key, tally) => {
    const isCounted = tally.last >= countSince;
    if (key[0] === 'version' && isCounted) group(summary.requests, key[1], key[2], tally);
    if (key[0] === 'watched') group(summary.watched, key[1], key[2] ?? dayOf(tally.first), tally);
    if (key[0] === 'change' && isCounted) mergeTally(summary.changes, key[1], tally);
    if (key[0] === 'ran' && isCounted) mergeTally(summary.ranOnBody, key[1], tally);
    if (key[0] === 'altered' && isCounted) mergeTally(summary.alteredBody, key[1], tally);
    if (key[0] === 'evaluated')
      group(summary.evaluations, key[1], key[2], isCounted ? tally : { ...tally, count: 0 });
    if (key[0] === 'flag') group(summary.definitions, key[1], key[2], tally);
  });
  return summary;
}

function group<Inner>(groups: Grouped<Inner>, outer: string, inner: Inner, tally: Tally): void {
  groups.set(outer, mergeTally(groups.get(outer) ?? new Map(), inner, tally));
}

/** The sum of tallies. If there are none, `first` is Infinity and `last` is -Infinity. */
export function total(tallies: Iterable<Tally> = []): Tally {
  const sum = { count: 0, first: Number.POSITIVE_INFINITY, last: Number.NEGATIVE_INFINITY };
  for (const tally of tallies) addTally(sum, tally);
  return sum;
}

export function timeOf(milliseconds: number | undefined): string | null {
  return Number.isFinite(milliseconds) ? new Date(milliseconds as number).toISOString() : null;
}

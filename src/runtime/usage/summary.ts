import { addTally, type Store, type Tally } from '../state/store.js';
import { merge } from './batch.js';
import { dayOf, visitRows } from './tables.js';

type Grouped<Inner> = Map<string, Map<Inner, Tally>>;

/** The summary tables of some days, added up. */
export interface Summary {
  /** By version and hour. */
  readonly requests: Grouped<number>;
  /** By version and unbroken run. */
  readonly watched: Grouped<number>;
  readonly changes: Map<string, Tally>;
  /** By flag and variation. */
  readonly evaluations: Grouped<string>;
  /** By flag and digest. */
  readonly contents: Grouped<string>;
}

/** `countSince` leaves out earlier requests and changes, and the counts, though not the times, of earlier evaluations. */
export async function readSummary(
  store: Store | undefined,
  since: number,
  countSince = since,
): Promise<Summary> {
  const summary: Summary = {
    requests: new Map(),
    watched: new Map(),
    changes: new Map(),
    evaluations: new Map(),
    contents: new Map(),
  };
  if (!store) return summary;
  await visitRows(store, 'summary', since, (key, tally) => {
    const isCounted = tally.last >= countSince;
    if (key[0] === 'version' && isCounted) group(summary.requests, key[1], key[2], tally);
    if (key[0] === 'watched') group(summary.watched, key[1], key[2] ?? dayOf(tally.first), tally);
    if (key[0] === 'change' && isCounted) merge(summary.changes, key[1], tally);
    if (key[0] === 'evaluated')
      group(summary.evaluations, key[1], key[2], isCounted ? tally : { ...tally, count: 0 });
    if (key[0] === 'flag') group(summary.contents, key[1], key[2], tally);
  });
  return summary;
}

function group<Inner>(groups: Grouped<Inner>, outer: string, inner: Inner, tally: Tally): void {
  groups.set(outer, merge(groups.get(outer) ?? new Map(), inner, tally));
}

/** With nothing to add up, `first` is Infinity and `last` is -Infinity. */
export function total(tallies: Iterable<Tally> = []): Tally {
  const sum = { count: 0, first: Number.POSITIVE_INFINITY, last: Number.NEGATIVE_INFINITY };
  for (const tally of tallies) addTally(sum, tally);
  return sum;
}

export function timeOf(milliseconds: number | undefined): string | null {
  return Number.isFinite(milliseconds) ? new Date(milliseconds as number).toISOString() : null;
}

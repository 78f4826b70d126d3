import type { Outcome } from '../../core/rules/rule-set.js';
import type { Change } from '../../core/shape/change-set.js';
import type { Tally } from '../state/store.js';
import { type Row, type RowBudget, type UsageLabels, UsageRows } from './usage-rows.js';

/** The most rows that stay in memory after a write, for their callers' next requests. */
const MAX_KEPT_ROWS = 20_000;

/** One day's counts that are not yet in the store. */
export class PendingCounts {
  /** The rows with a count above zero. */
  readonly counted: Row[] = [];
  readonly outcomes = new Map<Outcome, Tally>();
  readonly changes = new Map<Change, Tally>();
  readonly ranOnBody = new Map<Change, Tally>();
  readonly alteredBody = new Map<Change, Tally>();

  constructor(
    readonly day: number,
    readonly rows = new UsageRows(),
  ) {}

  /** Takes over when these counts are written. A row goes on counting here until the write has set it to zero. */
  successor(): PendingCounts {
    const { day, rows } = this;
    return new PendingCounts(day, rows.size > MAX_KEPT_ROWS ? new UsageRows(rows.limiter) : rows);
  }

  countCall(labels: UsageLabels, now: number, budget: RowBudget): void {
    const row = this.rows.rowFor(labels, budget);
    if (row.count++ === 0) {
      row.first = now;
      this.counted.push(row);
    }
    row.last = now;
  }
}

export function increment<Key>(tallies: Map<Key, Tally>, key: Key, now: number): void {
  const tally = tallies.get(key);
  if (!tally) {
    tallies.set(key, { count: 1, first: now, last: now });
    return;
  }
  tally.count++;
  tally.last = now;
}

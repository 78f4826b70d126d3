import { hash, randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DAY_MS } from '../../config/schema/usage.js';
import type { Flag } from '../../core/rules/model.js';
import { addTally, type Batch, type Tallies, type Tally } from '../state/store.js';
import type { PendingCounts } from './pending-counts.js';
import { dayOf, HOUR_MS, type SummaryKey, tableOf } from './tables.js';
import { TallyList } from './tally-list.js';

const ROWS_PER_TURN = 1000;

const digests = new WeakMap<Flag, string>();

/** A hash of a flag's definition, which shows when the flag was edited. */
export function digestOf(flag: Flag): string {
  const digest = digests.get(flag) ?? hash('sha256', JSON.stringify(flag)).slice(0, 12);
  digests.set(flag, digest);
  return digest;
}

/** Turns counts from memory into rows for the store. */
export class UsageBatch implements Batch {
  readonly id = randomUUID();
  readonly tables = new Map<string, Tallies>();
  /** The `summary` tables again, by day. */
  readonly #summaries = new Map<number, Map<string, Tally>>();

  /**
   * Adds one day's counts, and sets its rows to zero. Yields to the event loop now and then, so that a large batch does
   * not delay requests.
   */
  async addCounts({ day, counted, outcomes, changes, ranOnBody, alteredBody }: PendingCounts): Promise<void> {
    const usage = new TallyList(counted.length);
    const hours = new Map<string, Map<number, Tally>>();
    for (const row of counted) {
      usage.add(row.key, row);
      const byHour = hours.get(row.version) ?? new Map();
      hours.set(row.version, mergeTally(byHour, Math.floor(row.last / HOUR_MS), row));
      row.count = 0;
      if (usage.size % ROWS_PER_TURN === 0) await nextTurn();
    }
    this.tables.set(tableOf('usage', day), usage);
    for (const [version, byHour] of hours)
      for (const [hour, tally] of byHour) this.#summarise(day, ['version', version, hour], tally);
    for (const [{ id }, tally] of changes) this.#summarise(day, ['change', id], tally);
    for (const [{ id }, tally] of ranOnBody) this.#summarise(day, ['ran', id], tally);
    for (const [{ id }, tally] of alteredBody) this.#summarise(day, ['altered', id], tally);
    for (const [{ flag, variation }, tally] of outcomes)
      if (flag !== undefined) this.#summarise(day, ['evaluated', flag, variation], tally);
  }

  /** Records that `version` was in the config from `from` to `to`, within a run that began at `start`. */
  addObservedSpan(version: string, start: number, from: number, to: number): void {
    for (let day = dayOf(from); day <= dayOf(to); day++) {
      const span = {
        count: 0,
        first: Math.max(from, day * DAY_MS),
        last: Math.min(to, (day + 1) * DAY_MS - 1),
      };
      this.#summarise(day, ['watched', version, start], span);
    }
  }

  /** Records that the flag had this definition from `from` to `to`. */
  addFlag(key: string, flag: Flag, from: number, to: number): void {
    this.#summarise(dayOf(to), ['flag', key, digestOf(flag)], { count: 0, first: from, last: to });
  }

  #summarise(day: number, key: SummaryKey, tally: Tally): void {
    let summary = this.#summaries.get(day);
    if (!summary) {
      summary = new Map();
      this.#summaries.set(day, summary);
      this.tables.set(tableOf('summary', day), summary);
    }
    mergeTally(summary, JSON.stringify(key), tally);
  }
}

export function mergeTally<Key>(
  tallies: Map<Key, Tally>,
  key: Key,
  { count, first, last }: Readonly<Tally>,
): Map<Key, Tally> {
  const sum = tallies.get(key);
  if (sum) addTally(sum, { count, first, last });
  else tallies.set(key, { count, first, last });
  return tallies;
}

import { DAY_MS, KEPT_DAYS } from '../../config/schema/usage.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Flag } from '../../core/rules/model.js';
import type { Store } from '../state/store.js';
import { digestOf } from './batch.js';
import type { FlagStatus, FlagUsage } from './report-types.js';
import { readSummary, type Summary, timeOf, total } from './summary.js';

const WEEK_MS = 7 * DAY_MS;

/** The status and the observed split of every flag. */
export async function flagUsage(
  store: Store | undefined,
  { rules }: Snapshot,
): Promise<Map<string, FlagUsage>> {
  const now = Date.now();
  const summary = await readSummary(store, now - KEPT_DAYS * DAY_MS, now - WEEK_MS);
  return new Map(
    Object.entries(rules.data.flags).map(([key, flag]) => {
      const evaluations = summary.evaluations.get(key);
      const variations = rules
        .variations(key)
        .map(({ name }) => ({ name, evaluations: evaluations?.get(name)?.count ?? 0 }));
      const lastEvaluated = timeOf(total(evaluations?.values()).last);
      const status = statusOf(key, flag, summary, now - WEEK_MS);
      return [key, { status, firstSeen: timeOf(firstSeen(key, summary)), lastEvaluated, variations }];
    }),
  );
}

function firstSeen(key: string, { definitions, evaluations }: Summary): number {
  return Math.min(total(definitions.get(key)?.values()).first, total(evaluations.get(key)?.values()).first);
}

function statusOf(key: string, flag: Flag, summary: Summary, weekAgo: number): FlagStatus {
  const evaluations = [...(summary.evaluations.get(key)?.values() ?? [])];
  const definitions = [...(summary.definitions.get(key) ?? [])];
  const variationsServed = evaluations.filter(({ last }) => last >= weekAgo).length;
  const isOld = firstSeen(key, summary) < weekAgo;
  if (variationsServed === 0) return isOld ? 'inactive' : 'new';
  const digest = digestOf(flag);
  const isUnedited =
    definitions.some(([each, { first }]) => each === digest && first < weekAgo) &&
    definitions.every(([each, { last }]) => each === digest || last < weekAgo);
  return flag.on && variationsServed === 1 && isUnedited ? 'launched' : 'active';
}

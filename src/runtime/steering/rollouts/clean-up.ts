import type { Journal } from '../journal.js';
import { EXPOSURES_PREFIX, tablePrefixOf, takesEvents } from './exposures.js';
import { EVIDENCE_PREFIX } from './step-evidence.js';

/** Drops the counts of steps that have ended, and the consumers of rollouts that take no more events. */
export async function dropOldEvidence(journal: Journal): Promise<void> {
  const tables = (await journal.store.tables()).filter(
    (table) => table.startsWith(EVIDENCE_PREFIX) || table.startsWith(EXPOSURES_PREFIX),
  );
  // Refresh after listing the tables, so that a step that another replica has just begun keeps its table.
  await journal.refresh();
  const inUse = [...(journal.document?.rollouts ?? [])].flatMap(([id, state]) => [
    EVIDENCE_PREFIX + state.stepId,
    ...(takesEvents(state, Date.now()) ? [tablePrefixOf(id)] : []),
  ]);
  for (const table of tables)
    if (!inUse.some((prefix) => table.startsWith(prefix))) await journal.store.drop(table);
}

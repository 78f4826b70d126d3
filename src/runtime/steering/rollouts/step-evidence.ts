import { randomUUID } from 'node:crypto';
import type { Batch, Store } from '../../state/store.js';
import { CohortStats } from './cohorts.js';

/** The time between checkpoints. `recent` covers between one and two such periods. */
const RECENT_MS = 10_000;

export const EVIDENCE_PREFIX = 'evidence-';

/** The counts of one rollout step, from all replicas. */
export class StepEvidence {
  /** This replica's counts that have not been sent to the store. */
  unsent = new CohortStats();
  /** The counts last read from the store, plus those that this replica has moved out of `unsent` since. */
  #total = new CohortStats();
  #unconfirmed: Batch | undefined;
  #checkpoints = [new CohortStats(), new CohortStats()];
  #checkpointAt: number;

  constructor(
    readonly stepId: string,
    now: number,
  ) {
    this.#checkpointAt = now;
  }

  get step(): CohortStats {
    return this.#total.plus(this.unsent);
  }

  /**
   * The part of `step` since the older checkpoint. Call this once for each check, as it also moves the
   * checkpoints.
   */
  recent(step: CohortStats, now: number): CohortStats {
    if (now - this.#checkpointAt >= RECENT_MS) {
      this.#checkpoints = [this.#checkpoints[1] as CohortStats, step];
      this.#checkpointAt = now;
    }
    return step.plus(this.#checkpoints[0] as CohortStats, -1);
  }

  /**
   * Writes this replica's counts and reads the total. If the store is down, `step` still includes our own
   * counts.
   */
  async sync(store: Store): Promise<void> {
    const table = EVIDENCE_PREFIX + this.stepId;
    if (this.#unconfirmed) await store.add(this.#unconfirmed);
    const now = Date.now();
    const rows = [...this.unsent.values.entries()].flatMap(([slot, count]) =>
      count === 0 ? [] : [[String(slot), { count, first: now, last: now }] as const],
    );
    this.#unconfirmed = { id: randomUUID(), tables: new Map([[table, new Map(rows)]]) };
    this.#total = this.step;
    this.unsent = new CohortStats();
    if (rows.length > 0) await store.add(this.#unconfirmed);
    this.#unconfirmed = undefined;

    const total = new CohortStats();
    for await (const chunk of store.rows(table))
      for (const [slot, { count }] of chunk) (total.values[Number(slot)] as number) += count;
    this.#total = total;
  }
}

import { randomUUID } from 'node:crypto';
import type { Batch, Store } from '../../state/store.js';
import { Cells } from './cells.js';

/** `recent` reaches back between one and two of these. */
const RECENT_MS = 10_000;

export const EVIDENCE_PREFIX = 'evidence-';

/** What all replicas have seen of one step. */
export class StepEvidence {
  /** What this replica has seen and not yet sent. */
  unsent = new Cells();
  /** As last read, and with what this replica has taken from `unsent` since. */
  #pooled = new Cells();
  #unsure: Batch | undefined;
  #marks = [new Cells(), new Cells()];
  #markedAt: number;

  constructor(
    readonly stepId: string,
    now: number,
  ) {
    this.#markedAt = now;
  }

  get step(): Cells {
    return this.#pooled.plus(this.unsent);
  }

  /** Call it once for each look. */
  recent(step: Cells, now: number): Cells {
    if (now - this.#markedAt >= RECENT_MS) {
      this.#marks = [this.#marks[1] as Cells, step];
      this.#markedAt = now;
    }
    return step.plus(this.#marks[0] as Cells, -1);
  }

  /** Sends its own and reads everyone's. If the store is away, `step` still has this replica's part. */
  async pool(store: Store): Promise<void> {
    const table = EVIDENCE_PREFIX + this.stepId;
    if (this.#unsure) await store.add(this.#unsure);
    const now = Date.now();
    const rows = [...this.unsent.values.entries()].flatMap(([slot, count]) =>
      count === 0 ? [] : [[String(slot), { count, first: now, last: now }] as const],
    );
    this.#unsure = { id: randomUUID(), tables: new Map([[table, new Map(rows)]]) };
    this.#pooled = this.step;
    this.unsent = new Cells();
    if (rows.length > 0) await store.add(this.#unsure);
    this.#unsure = undefined;

    const pooled = new Cells();
    for await (const some of store.rows(table))
      for (const [slot, { count }] of some) (pooled.values[Number(slot)] as number) += count;
    this.#pooled = pooled;
  }
}

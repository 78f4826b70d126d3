import { randomUUID } from 'node:crypto';
import { isObject } from '../../core/rules/context.js';
import type { Store } from '../state/store.js';

const DOCUMENT_NAME = 'replicas';
const FORMAT = 1;
const MAX_TRIES = 5;

/** A replica counts as gone once we have reported this often without seeing it report. No clocks are compared. */
const MISSED_REPORTS = 8;

/** Stands for the replicas that the store may have forgotten, until they have had time to report again. */
const UNKNOWN = 'unknown';

interface Report {
  /** Rises with every report. */
  count: number;
  /** The stored items that the replica's config does not have, by `itemName`. */
  lacks: string[];
}

/**
 * Tells the replicas that share a store which stored items their configs lack. During a rolling deploy they
 * hold different configs, and an item has left only when all of them lack it.
 */
export class Replicas {
  readonly #id = randomUUID();
  #count = 0;
  #lastSeen = new Map<string, { count: number; atOurCount: number }>();

  constructor(private readonly store: Store) {}

  /**
   * Reports what this replica lacks, and returns what every running replica lacks. `hasState` says whether
   * anything is stored, which means that other replicas have run before.
   */
  async report(lacks: string[], hasState: boolean): Promise<string[]> {
    const reports = await this.#update((reports, isMissing) => {
      const wasLost =
        this.#count === 0 ? isMissing && hasState : (reports.get(this.#id)?.count ?? 0) < this.#count;
      if (wasLost) reports.set(`${UNKNOWN}-${this.#id}`, { count: this.#count, lacks: [] });
      for (const [id, { count }] of reports) {
        const seen = this.#lastSeen.get(id);
        if (seen?.count === count && this.#count - seen.atOurCount >= MISSED_REPORTS) reports.delete(id);
      }
      reports.set(this.#id, { count: this.#count + 1, lacks });
    });
    this.#count++;
    this.#lastSeen = new Map(
      [...reports].map(([id, { count }]) => {
        const seen = this.#lastSeen.get(id);
        return [id, seen?.count === count ? seen : { count, atOurCount: this.#count }];
      }),
    );
    return lacks.filter((name) => [...reports.values()].every((report) => report.lacks.includes(name)));
  }

  /** Withdraws this replica's report, so that the others need not wait for it to expire. */
  async leave(): Promise<void> {
    if (this.#count === 0) return;
    await this.#update((reports) => {
      if (!reports.delete(this.#id)) reports.set(`${UNKNOWN}-${this.#id}`, { count: this.#count, lacks: [] });
    });
  }

  async #update(
    edit: (reports: Map<string, Report>, isMissing: boolean) => void,
  ): Promise<Map<string, Report>> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const text = await this.store.read(DOCUMENT_NAME);
      const stored = parseReports(text);
      const reports = stored ?? new Map<string, Report>();
      edit(reports, !stored);
      const next = JSON.stringify({ format: FORMAT, replicas: Object.fromEntries(reports) });
      if (await this.store.swap(DOCUMENT_NAME, text, next)) return reports;
    }
    throw new Error('other replicas kept reporting at the same time');
  }
}

/** Undefined if the document is missing or unreadable. It can be replaced, as every replica soon reports again. */
function parseReports(text: string | undefined): Map<string, Report> | undefined {
  try {
    const { format, replicas } = JSON.parse(text ?? '');
    if (format !== FORMAT || !isObject(replicas)) return undefined;
    const reports = new Map(Object.entries(replicas as Record<string, Report>));
    return [...reports.values()].every(({ lacks }) => Array.isArray(lacks)) ? reports : undefined;
  } catch {
    return undefined;
  }
}

import type { Degradation, Severity } from './degradation-types.js';
import type { Metrics } from './metrics.js';

/** One case of a kind of degradation. */
export type Finding = Pick<Degradation, 'subject' | 'message'>;

/** How long a degradation that only requests can show stays on the list after the last of them. */
export const RECENT_MS = 5 * 60_000;

/**
 * The ways in which a gateway is not working as it was configured to. Each feature registers its own kinds, and
 * the list feeds `versiongate_degraded` and the dashboard's top bar. A feature logs a degradation itself, at the
 * moment it begins, because the list is computed only when it is read.
 */
export class Degradations {
  readonly #kinds = new Map<string, { severity: Severity; find: () => readonly Finding[] }>();

  constructor(metrics: Metrics, signal: AbortSignal) {
    metrics
      .gauge('degraded', '1 for each way in which the gateway is not working as configured.')
      .readFrom(signal, () =>
        this.list().map(({ kind, subject = '' }) => ({ labels: { kind, subject }, value: 1 })),
      );
  }

  get kinds(): string[] {
    return [...this.#kinds.keys()];
  }

  /** Registers a kind. `find` gives its current cases. */
  watch(kind: string, severity: Severity, find: () => readonly Finding[]): void {
    this.#kinds.set(kind, { severity, find });
  }

  /**
   * Registers a kind that shows only in single events, such as failed requests, and returns the function that
   * reports one.
   */
  watchEvents(kind: string, severity: Severity): (finding: Finding) => void {
    const latest = new Map<string | undefined, { finding: Finding; at: number }>();
    this.watch(kind, severity, () =>
      [...latest.values()].flatMap(({ finding, at }) => (performance.now() - at < RECENT_MS ? finding : [])),
    );
    return (finding) => void latest.set(finding.subject, { finding, at: performance.now() });
  }

  /** Errors first, and otherwise in the order in which their kinds were registered. */
  list(): Degradation[] {
    const all = [...this.#kinds].flatMap(([kind, { severity, find }]) =>
      find().map((finding): Degradation => ({ kind, severity, ...finding })),
    );
    return all.sort((a, b) => Number(b.severity === 'error') - Number(a.severity === 'error'));
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { RuleData } from '../../core/rules/model.js';
import { MemoryStore } from '../state/memory-store.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import type { Metrics } from '../telemetry/metrics.js';
import { Events } from './events.js';
import { Journal } from './journal.js';
import { overrideConflicts } from './override-conflicts.js';
import { Overrides } from './overrides.js';
import { Reconciler } from './reconciler.js';
import { Replicas } from './replicas.js';
import { CHECK_EVERY_MS } from './rollouts/guard.js';
import { Rollouts } from './rollouts/rollouts.js';
import type { OverrideConflict, StoreStatus } from './types.js';
import { Webhooks } from './webhooks.js';

/** How often a shared store is polled, so that an edit reaches every replica within a second. */
const SHARED_POLL_MS = 250;
const RECONCILE_EVERY_MS = 2000;
const DEFAULT_WAIT_MS = 2000;
/** How long a running replica may need to refill an empty Redis: it reconnects within a second, then polls. */
const REFILL_MS = 1500;

interface SteeringHost {
  readonly snapshot: Snapshot;
  readonly store: Store | undefined;
  readonly usage: { readonly problem: string | undefined } | undefined;
  readonly logger: Logger;
  readonly metrics: Metrics;
}

/**
 * Everything that changes flags while the gateway runs: overrides, rollouts, and their audit log and
 * webhooks.
 */
export class Steering {
  readonly journal: Journal;
  readonly overrides: Overrides;
  readonly rollouts: Rollouts;
  readonly events: Events;
  readonly webhooks: Webhooks;
  conflicts: readonly OverrideConflict[] = [];
  readonly #reconciler: Reconciler;
  readonly #isShared: boolean;
  readonly #waitMs: number;
  #hasWaited = false;
  #loops: Promise<unknown> | undefined;

  constructor(private readonly gateway: SteeringHost) {
    const { state } = gateway.snapshot.config;
    const store = gateway.store ?? new MemoryStore();
    this.#isShared = state?.redis !== undefined;
    this.#waitMs = state?.wait ?? DEFAULT_WAIT_MS;
    this.journal = new Journal(store, gateway.logger, {
      isShared: this.#isShared,
      emptyReadsNeeded: 1 + Math.floor(Math.min(this.#waitMs, REFILL_MS) / SHARED_POLL_MS),
    });
    this.webhooks = new Webhooks(gateway.logger);
    this.journal.onEntry = (entry) => this.webhooks.post(entry, gateway.snapshot.config);
    this.overrides = new Overrides(this.journal, gateway);
    this.rollouts = new Rollouts(this.journal, gateway.logger, this.#isShared);
    this.events = new Events(gateway, this.rollouts);
    this.#reconciler = new Reconciler(
      this.journal,
      this.#isShared ? new Replicas(store) : undefined,
      gateway,
    );
  }

  /** Whether the store has been read, or `state.wait` has passed. */
  get isReady(): boolean {
    return this.journal.document !== undefined || this.#hasWaited;
  }

  get storeStatus(): StoreStatus {
    const problem = this.gateway.usage?.problem ?? this.journal.problem;
    return { isHealthy: problem === undefined, isLoaded: this.journal.document !== undefined, problem };
  }

  /**
   * Loads the stored state and starts new rollouts. Then polls the store and checks rollouts until `signal`
   * aborts. `startedAt` is the `performance.now()` from which `state.wait` counts.
   */
  async start(signal: AbortSignal, startedAt: number): Promise<void> {
    const { journal } = this;
    await journal.refresh();
    // A shared store that answers but is empty is read a few times before the journal believes it.
    while (!journal.document && !journal.problem) await sleep(SHARED_POLL_MS).then(() => journal.refresh());
    await this.reconcile();
    await this.rollouts.tick();
    await this.rollouts.syncExposures();
    this.#loops = Promise.all([
      this.#limitWait(this.#waitMs - (performance.now() - startedAt), signal),
      repeat(SHARED_POLL_MS, signal, () =>
        this.#isShared || !journal.document ? journal.refresh() : undefined,
      ),
      repeat(CHECK_EVERY_MS, signal, () => this.rollouts.tick()),
      // A large table is slow to read, and must not delay the guard.
      repeat(CHECK_EVERY_MS, signal, () => this.rollouts.syncExposures()),
      // Only this process writes to a state directory, but it is read now and then in case it was emptied.
      repeat(RECONCILE_EVERY_MS, signal, () => journal.refresh().then(() => this.reconcile())),
    ]);
  }

  /** Takes note of the gateway's new snapshot. */
  update(): void {
    const { snapshot, logger } = this.gateway;
    this.rollouts.update(snapshot.layers[0]?.data as RuleData, snapshot.customMetrics);
    const reported = new Set(this.conflicts.map(({ message }) => message));
    this.conflicts = overrideConflicts(snapshot, this.journal.document);
    for (const { kind, key, message } of this.conflicts)
      if (!reported.has(message)) logger.warn({ [kind]: key }, message);
  }

  /** Records which overridden items and rollouts have left the config or returned to it. Never rejects. */
  reconcile(): Promise<void> {
    return this.#reconciler.run();
  }

  /** Call this after the signal that was passed to `start` has aborted. */
  async close(): Promise<void> {
    await this.#loops;
    // This may be the last replica that holds a switch-off or rollback which the store lacks.
    if (this.journal.document) await this.journal.refresh();
    await this.rollouts.close();
    await this.#reconciler.close();
    await this.journal.settle();
    await this.webhooks.close();
  }

  /** Lets the gateway become ready without the store, once `remainingMs` have passed. */
  async #limitWait(remainingMs: number, signal: AbortSignal): Promise<void> {
    const { journal } = this;
    if (journal.document) return;
    const { logger } = this.gateway;
    if (remainingMs > 0) {
      logger.warn(
        { problem: journal.problem },
        'not ready until the store answers, or state.wait has passed',
      );
      if (remainingMs === Number.POSITIVE_INFINITY) return;
      await sleep(remainingMs, undefined, { signal, ref: false }).catch(() => {});
      if (signal.aborted || journal.document) return;
    }
    this.#hasWaited = true;
    logger.error(
      { problem: journal.problem },
      'serving without the store: flags have no overrides, and rollouts serve their old side',
    );
    journal.onChange();
  }
}

async function repeat(
  pauseMs: number,
  signal: AbortSignal,
  work: () => Promise<void> | undefined,
): Promise<void> {
  while (await sleep(pauseMs, true, { signal, ref: false }).catch(() => false)) await work();
}

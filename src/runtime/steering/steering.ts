import { setTimeout as sleep } from 'node:timers/promises';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { MemoryStore } from '../state/memory-store.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { Journal } from './journal.js';
import { Overrides } from './overrides.js';
import { CHECK_EVERY_MS } from './rollouts/guard.js';
import { Rollouts } from './rollouts/rollouts.js';
import { Webhooks } from './webhooks.js';

/** How often a shared store is polled, so that an edit reaches every replica within a second. */
const SHARED_POLL_MS = 250;

interface SteeringHost {
  readonly snapshot: Snapshot;
  readonly store: Store | undefined;
  readonly logger: Logger;
}

/**
 * Everything that changes flags while the gateway runs: overrides, rollouts, and their audit log and
 * webhooks.
 */
export class Steering {
  readonly journal: Journal;
  readonly overrides: Overrides;
  readonly rollouts: Rollouts;
  readonly #webhooks: Webhooks;
  #loops: Promise<unknown> | undefined;

  constructor(private readonly gateway: SteeringHost) {
    this.journal = new Journal(gateway.store ?? new MemoryStore(), gateway.logger);
    this.#webhooks = new Webhooks(gateway.logger);
    this.journal.onEntry = (entry) => this.#webhooks.post(entry, gateway.snapshot.config);
    this.overrides = new Overrides(this.journal, gateway);
    this.rollouts = new Rollouts(this.journal, gateway.logger);
  }

  /**
   * Loads the stored state and starts new rollouts. Then polls the store and checks rollouts until `signal`
   * aborts.
   */
  async start(signal: AbortSignal): Promise<void> {
    await this.journal.refresh();
    if (this.journal.document) await this.rollouts.tick();
    const isShared = this.gateway.snapshot.config.state?.redis !== undefined;
    this.#loops = Promise.all([
      // Only this process writes to a state directory, so it need not be polled once it has been read.
      repeat(SHARED_POLL_MS, signal, () =>
        isShared || !this.journal.document ? this.journal.refresh() : undefined,
      ),
      repeat(CHECK_EVERY_MS, signal, () => this.rollouts.tick()),
    ]);
  }

  /** Call this after the signal that was passed to `start` has aborted. */
  async close(): Promise<void> {
    await this.#loops;
    await this.journal.settle();
    await this.#webhooks.close();
  }
}

async function repeat(
  pauseMs: number,
  signal: AbortSignal,
  work: () => Promise<void> | undefined,
): Promise<void> {
  while (await sleep(pauseMs, true, { signal, ref: false }).catch(() => false)) await work();
}

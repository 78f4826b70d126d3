import type { Snapshot } from '../decision/snapshot.js';
import type { Rollouts } from '../rollouts/rollouts.js';
import type { Logger } from '../telemetry/logger.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { UsageWriter } from '../usage/writer.js';
import type { MemoryBudget } from './held-body.js';

/** What outlives a request. */
export interface Services {
  /** The current one. A request reads it once. */
  readonly snapshot: Snapshot;
  readonly metrics: Metrics;
  readonly logger: Logger;
  /** Undefined where there is no store. */
  readonly usage: UsageWriter | undefined;
  readonly steering: { readonly rollouts: Rollouts };
  readonly memory: MemoryBudget;
}

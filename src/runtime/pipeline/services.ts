import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Logger } from '../telemetry/logger.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { MemoryBudget } from './body/held-body.js';
import type { RequestObserver } from './observer.js';

/** What outlives a request. */
export interface Services {
  /** The current one. A request reads it once. */
  readonly snapshot: Snapshot;
  readonly metrics: Metrics;
  readonly logger: Logger;
  readonly observers: readonly RequestObserver[];
  readonly memory: MemoryBudget;
}

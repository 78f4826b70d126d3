import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Finding } from '../telemetry/degradations.js';
import type { Logger } from '../telemetry/logger.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { MemoryBudget } from './body/held-body.js';
import type { RequestObserver } from './observer.js';

/** The parts of the gateway that all requests share. */
export interface Services {
  /** The current snapshot. A request reads it once, and keeps that one until it ends. */
  readonly snapshot: Snapshot;
  readonly metrics: Metrics;
  readonly logger: Logger;
  readonly observers: readonly RequestObserver[];
  readonly memory: MemoryBudget;
  /** Reports a request that the gateway itself failed, through no fault of the caller's. */
  readonly reportFailure: (finding: Finding) => void;
}

// Types only: no server code reaches the browser.

export type { ComparisonReport } from '../../../runtime/compare/types.js';
export type {
  GuardedMetric,
  IgnoredEvent,
  RolloutView,
  Side,
  Sides,
} from '../../../runtime/steering/types.js';
export type { UsageReport } from '../../../runtime/usage/report-types.js';
export type { Explanation } from '../../../tools/explain/explanation.js';
export type { AuditLog, FlagList, FlagSummary, Overview, Split } from '../api-types.js';

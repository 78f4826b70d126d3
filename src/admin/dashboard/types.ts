// Types only: no server code reaches the browser.
export type { Explanation } from '../../decision/explanation.js';
export type { RolloutView, Side, Sides } from '../../steering/types.js';
export type { UsageReport } from '../../usage/report-types.js';
export type { AuditLog, FlagList, FlagSummary, Overview, Split } from '../api-types.js';

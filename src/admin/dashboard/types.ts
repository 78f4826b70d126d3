// Types only: no server code reaches the browser.
export type { Explanation } from '../../decision/explanation.js';
export type { UsageReport } from '../../usage/report-types.js';
export type { FlagList, Overview } from '../api-types.js';

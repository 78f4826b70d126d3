import type { Overview } from './types.js';

/**
 * One page of the dashboard. It is built once, so its inputs keep their values while another page is shown.
 */
export interface View {
  readonly element: HTMLElement;
  /** Brings the page up to date. The shell calls it on arrival and every few seconds, and shows its errors. */
  refresh?(overview: Overview): void | Promise<void>;
}

/** `refresh` asks the shell to refresh at once. */
export type ViewClass = new (refresh: () => Promise<void>) => View;

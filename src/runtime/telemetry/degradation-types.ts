/* These types stand apart because the dashboard is compiled against them, without Node's. */

/** `error`: callers may get a failure or the wrong behaviour, or a release has stopped. `warning`: not yet. */
export type Severity = 'error' | 'warning';

/** One way in which a gateway is not working as it was configured to. */
export interface Degradation {
  /** Like `store-down`. */
  kind: string;
  severity: Severity;
  /** Which upstream, flag or source it is. This is a metric's label, so it must never be a caller's text. */
  subject?: string | undefined;
  /** For the person on call: what is wrong, and what the gateway does meanwhile. */
  message: string;
}

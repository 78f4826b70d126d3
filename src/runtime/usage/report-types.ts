/* The output of the usage API and of `versiongate usage --json`. Times are RFC 3339. */

export interface ConsumerUsage {
  key: string;
  /** Set where the row stands for many callers: those without a key, or those past the cap. */
  group?: 'anonymous' | 'other';
  requests: number;
  firstSeen: string;
  lastSeen: string;
  routes: string[];
  /** Like `ios 3.5.0`. */
  clients: string[];
}

export interface VersionUsage {
  version: string;
  requests: number;
  lastSeen: string | null;
  safeToRetire: boolean;
  /** Why the version is not safe to retire. */
  reasons: string[];
  isDefault: boolean;
  deprecated: string | null;
  sunset: string | null;
  /** How many consumers match the filters. `consumers` is one page of them. */
  consumerCount: number;
  consumers: ConsumerUsage[];
}

export interface ChangeUsage {
  id: string;
  description: string;
  /** The requests that the change applied to. */
  uses: number;
  lastUsed: string | null;
  /** Those of them in which it altered the request's or the response's body. */
  altered: number;
  /** It ran on bodies in the window, and altered none. Its field may be mistyped. */
  neverAltered: boolean;
}

export interface UsageReport {
  window: { from: string; to: string };
  limit: number;
  offset: number;
  maxConsumers: number;
  /** Whether some consumers are summed as `other`. */
  isCapped: boolean;
  notes: string[];
  /** Busiest first. */
  versions: VersionUsage[];
  /** The consumers of the version that the query's `focus` chose. */
  focus?: Pick<VersionUsage, 'version' | 'consumerCount' | 'consumers'>;
  /** By day, or by hour in a window of up to two days. Oldest first. */
  traffic: { from: string; requests: Record<string, number> }[];
  changes: ChangeUsage[];
}

export type FlagStatus = 'new' | 'active' | 'launched' | 'inactive';

export interface FlagUsage {
  status: FlagStatus;
  /** The oldest record of the flag that the state still keeps. */
  firstSeen: string | null;
  lastEvaluated: string | null;
  /** In the last seven days. */
  variations: { name: string; evaluations: number }[];
}

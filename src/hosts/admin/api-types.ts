import type { AuditEntry, StoreStatus } from '../../runtime/steering/types.js';
import type { Degradation } from '../../runtime/telemetry/degradation-types.js';
import type { FlagUsage } from '../../runtime/usage/report-types.js';

/* The admin API's responses. The dashboard is compiled against these types too. */

export type Role = 'reader' | 'writer' | 'admin';

export interface User {
  name: string;
  role: Role;
}

export type PeerState = 'healthy' | 'failing' | 'ejected' | 'unused';

/** One address of an upstream. */
export interface PeerSummary {
  url: string;
  /** For a URL with a host name, the IP address. Unset while the name has none. */
  address?: string | undefined;
  state: PeerState;
  /** Why the last look-up of the host name failed, if it did. */
  lookupProblem?: string | undefined;
}

export interface Overview {
  environment: string;
  user: User;
  /** False for a gate in an app whose config has no `state`. */
  isRecording: boolean;
  state: StoreStatus;
  /** Errors first. */
  degraded: Degradation[];
  sources: {
    name: string;
    state: 'waiting' | 'fresh' | 'stale';
    ageSeconds?: number | undefined;
    problem?: string | undefined;
  }[];
  upstreams: { name: string; speaks?: string | undefined; peers: PeerSummary[] }[];
  /** The bodies that changes applied to, but that passed as they were, since this replica started. */
  unreshaped: { route: string; direction: string; type: string; count: number }[];
}

export interface FlagSummary extends FlagUsage {
  key: string;
  description?: string | undefined;
  /** `config`, or the name of a source. */
  source: string;
  /** False for a flag that comes from a rule source. */
  isEditable: boolean;
  on: boolean;
  /** Whether the flag has been edited through the API, and so differs from the config file. */
  overridden: boolean;
  /** The flag's targeting in plain words, in order, ending with the default. */
  rules: string[];
  /** What it serves when it is off. */
  offVariation?: string | undefined;
  /** The splits that can be edited by hand. A rollout's split is not among them. */
  splits: Split[];
}

export interface Split {
  /** Absent for the split of the flag's default. */
  ruleIndex?: number | undefined;
  /** The split's position in `FlagSummary.rules`, counted from 1. */
  line: number;
  /** One for each variation, in the flag's order. A weight is in thousandths of a percent. */
  shares: { name: string; weight: number }[];
}

export interface AuditLog {
  /**
   * Newest first. `inWords` describes `before` and `after` in plain words, one line for each targeting step.
   */
  entries: (AuditEntry & { inWords: { before: string[]; after: string[] } })[];
}

export interface FlagList {
  flags: FlagSummary[];
  overriddenSegments: string[];
}

import type { AuditEntry } from '../../runtime/steering/types.js';
import type { FlagUsage } from '../../runtime/usage/report-types.js';

/* What the admin API gives. The dashboard is compiled against these too. */

export type Role = 'reader' | 'writer' | 'admin';

export interface User {
  name: string;
  role: Role;
}

export type PeerState = 'healthy' | 'failing' | 'ejected' | 'unused';

export interface Overview {
  environment: string;
  user: User;
  /** False for a gate in an app whose config has no `state`. */
  isRecording: boolean;
  state: { isHealthy: boolean; problem?: string | undefined };
  sources: {
    name: string;
    state: 'waiting' | 'fresh' | 'stale';
    ageSeconds?: number | undefined;
    problem?: string | undefined;
  }[];
  upstreams: { name: string; speaks?: string | undefined; peers: { url: string; state: PeerState }[] }[];
}

export interface FlagSummary extends FlagUsage {
  key: string;
  description?: string | undefined;
  /** `config`, or the name of a source. */
  source: string;
  /** False for a source's flag. */
  isEditable: boolean;
  on: boolean;
  /** It has been edited through the API, and differs from the config file. */
  overridden: boolean;
  /** In plain words and in order, ending with the default. */
  rules: string[];
  /** What it serves when it is off. */
  offVariation?: string | undefined;
  /** Those that a person sets, and so not a rollout's. */
  splits: Split[];
}

export interface Split {
  /** Absent for the default's. */
  ruleIndex?: number | undefined;
  /** Its place in the flag's `rules`, from 1. */
  line: number;
  /** One for each variation, in the flag's order. A weight is in thousandths of a percent. */
  shares: { name: string; weight: number }[];
}

export interface AuditLog {
  /** Newest first. `inWords` tells `before` and `after`, a line for each step. */
  entries: (AuditEntry & { inWords: { before: string[]; after: string[] } })[];
}

export interface FlagList {
  flags: FlagSummary[];
  overriddenSegments: string[];
}

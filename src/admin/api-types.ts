import type { FlagUsage } from '../usage/report-types.js';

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
  on: boolean;
  /** It has been edited through the API, and differs from the config file. */
  overridden: boolean;
  /** In plain words and in order, ending with the default. */
  rules: string[];
}

export interface FlagList {
  flags: FlagSummary[];
  overriddenSegments: string[];
}

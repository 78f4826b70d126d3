export interface SourceStatus {
  readonly name: string;
  /** `waiting`: the source has no rules yet. `stale`: its last rules are served, but may be out of date. */
  readonly state: 'waiting' | 'fresh' | 'stale';
  /** The time since the rules were last known to be current. */
  readonly ageSeconds: number | undefined;
  /** Why the last attempt failed. */
  readonly problem: string | undefined;
}

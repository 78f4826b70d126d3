export interface SourceStatus {
  readonly name: string;
  /** `waiting` has no rules yet. `stale` serves the last ones. */
  readonly state: 'waiting' | 'fresh' | 'stale';
  /** Since the rules were last known to be current. */
  readonly ageSeconds: number | undefined;
  /** Why the last attempt failed. */
  readonly problem: string | undefined;
}

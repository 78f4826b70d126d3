/* Edits and rollouts, as they are stored and as the API shows them. Times are epoch milliseconds. */

export interface Actor {
  /** A token's name, or `versiongate` for what the gateway does by itself. */
  name: string;
  comment?: string | undefined;
}

export const SYSTEM_ACTOR: Actor = { name: 'versiongate' };

export const ITEM_KINDS = ['flag', 'segment'] as const;

export type ItemKind = (typeof ITEM_KINDS)[number];

/** An override that hides a later edit of the config file, or names something that the config has dropped. */
export interface OverrideConflict {
  kind: ItemKind;
  key: string;
  /** What is wrong, and how to reset the override. */
  message: string;
}

export interface StoreStatus {
  isHealthy: boolean;
  /** False until the store has been read once. Until then, flags are served without their overrides. */
  isLoaded: boolean;
  problem?: string | undefined;
}

export interface AuditEntry {
  id: string;
  date: number;
  by: string;
  comment?: string | undefined;
  kind: ItemKind | 'rollout' | 'comparison';
  /** The key of the flag or segment. For a rollout, the key of its flag, and for a comparison, the id of its route. */
  key: string;
  action: 'update' | 'reset' | 'start' | 'advance' | 'complete' | 'pause' | 'resume' | 'rollback' | 'restart';
  /** The flag, the segment, the rollout's state or the comparison's totals. Null where there was none. */
  before: unknown;
  after: unknown;
}

/** How one side of a rollout has done. */
export interface Side {
  requests: number;
  errors: number;
  /** The geometric mean of the latencies. */
  latencyMs: number;
  /** The guard's custom metrics, by name. They cover the step until then, also in a point of the chart. */
  metrics?: Record<string, MetricFigures>;
}

/** One custom metric on one side of a step. */
export interface MetricFigures {
  /** The consumers that have a figure. For an average, those are the ones with an event. */
  consumers: number;
  events: number;
  /** The mean of the consumers' figures. Null if there are none. */
  value: number | null;
}

/** One of `guard.metrics`, with its definition. */
export interface GuardedMetric {
  name: string;
  measure: 'count' | 'occurrence' | 'average' | 'sum';
  better: 'higher' | 'lower';
  unit: string | undefined;
  /** Whether its value is a share, from 0 to 1. */
  isShare: boolean;
  tolerated: number;
}

/** A kind of event that no metric could use. */
export interface IgnoredEvent {
  /** The event's name, or the text of a malformed header. */
  event: string;
  reason: 'unknown' | 'no-value' | 'no-request' | 'malformed-header';
  message: string;
  count: number;
  lastSeenAt: number;
}

export interface Sides {
  from: Side;
  to: Side;
}

export interface Evidence extends Sides {
  /** `errorRate`, `latency`, `maxErrorRate`, or the name of a custom metric. */
  metric: string;
  /**
   * The rise in the error rate, the ratio of latencies, the new side's error rate, or a custom metric's relative
   * worsening. That is null if the old side's value is 0.
   */
  observed: number | null;
  tolerated: number;
  /**
   * An upper bound on the p-value: the chance of so large a difference at this check if the sides were equal.
   * Absent for `maxErrorRate`, which is a plain limit.
   */
  chance?: number;
}

export interface RolloutState {
  status: 'running' | 'paused' | 'rolled-back' | 'completed';
  /** The percentage of consumers who get the variation `to`. */
  percent: number;
  startedAt: number;
  stepStartedAt: number;
  /** Identifies the table that holds this step's evidence. */
  stepId: string;
  /** The steps that have ended. */
  history: (Sides & { percent: number; endedAt: number })[];
  /** Why it was rolled back. */
  reason?: string | undefined;
  evidence?: Evidence | undefined;
}

/** A rollout as the API shows it. */
export interface RolloutView extends Omit<RolloutState, 'stepId'> {
  flag: string;
  /** The name of the release, if the config gives one. */
  id: string | undefined;
  from: string;
  to: string;
  steps: readonly number[];
  everyMs: number;
  guard:
    | {
        errorRate: number;
        maxErrorRate?: number | undefined;
        latency?: number | undefined;
        metrics?: Readonly<Record<string, number>> | undefined;
        minRequests: number;
      }
    | undefined;
  metrics: GuardedMetric[];
  /** When the next step is due, which is in the past while it holds. Absent unless a step is still to come. */
  nextStepAt: number | undefined;
  /** Why a step that is due has not been taken. */
  holding: string | undefined;
  /** This step so far, on all replicas. */
  sides: Sides;
  /** The chart of the last few minutes, oldest first. Each point covers the time since the one before. */
  series: (Sides & { at: number })[];
}

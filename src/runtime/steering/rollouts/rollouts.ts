import type { Caller } from '../../../core/decision/caller.js';
import type { CustomMetrics } from '../../../core/decision/custom-metrics.js';
import type { Decision } from '../../../core/decision/decision.js';
import { isRecord } from '../../../core/decision/models/ai-config.js';
import type { RuleData } from '../../../core/rules/model.js';
import { Refusal } from '../../../http/refusal.js';
import type { RequestObserver, RequestResult } from '../../pipeline/observer.js';
import type { Logger } from '../../telemetry/logger.js';
import { flagKeyOf, rolloutId } from '../apply-overrides.js';
import { itemName, type SteeringDocument } from '../document.js';
import type { Journal } from '../journal.js';
import { confirmStop, recordChange, recordDecision } from '../merge.js';
import { type Actor, type AuditEntry, type RolloutState, type RolloutView, SYSTEM_ACTOR } from '../types.js';
import { dropOldEvidence } from './clean-up.js';
import { type MetricEvent, takesEvents } from './exposures.js';
import { RolloutMonitor } from './monitor.js';
import {
  type Action,
  advance,
  applyAction,
  isLive,
  nextShare,
  rollBack,
  startRollout,
} from './transitions.js';

/** What a rollout does when nothing is wrong. In a merge, these never outrank a decision. */
const AUTOMATIC_ACTIONS: ReadonlySet<AuditEntry['action']> = new Set(['start', 'advance', 'complete']);

/** The gRPC statuses that say the service failed, as a 5xx does. */
const GRPC_FAILURES = new Set(['UNKNOWN', 'INTERNAL', 'UNAVAILABLE', 'DATA_LOSS', 'DEADLINE_EXCEEDED']);

/**
 * Runs the rollouts of the config's flags. Every replica runs them, and compare-and-swap lets only one take
 * each step.
 */
export class Rollouts implements RequestObserver {
  /** Rollbacks that are in effect on this replica but not yet in the store, by rollout id. */
  readonly unsavedRollbacks = new Map<string, RolloutState>();
  #monitors = new Map<string, RolloutMonitor>();
  /** The monitors that follow their consumers, for custom metrics. */
  #following: RolloutMonitor[] = [];

  constructor(
    private readonly journal: Journal,
    private readonly logger: Logger,
    private readonly isShared: boolean,
  ) {}

  /** Brings the monitors in line with the flags that are now served. */
  update({ flags }: RuleData, metrics: CustomMetrics): void {
    const monitors = new Map<string, RolloutMonitor>();
    for (const [key, flag] of Object.entries(flags)) {
      const id = rolloutId(flag);
      if (id === undefined) continue;
      const known = this.#monitors.get(key);
      const monitor = known?.id === id ? known : new RolloutMonitor(id, this.isShared);
      const state = this.unsavedRollbacks.get(id) ?? this.journal.document?.rollouts.get(id);
      // The replica whose guard decided on the rollback has logged it already, with the evidence.
      if (
        state?.status === 'rolled-back' &&
        monitor.state?.status !== state.status &&
        !this.unsavedRollbacks.has(id)
      )
        this.logger.warn({ flag: key, reason: state.reason }, 'a rollout is rolled back');
      monitor.update(flag, state, metrics);
      monitors.set(key, monitor);
    }
    this.#monitors = monitors;
    this.#following = [...monitors.values()].filter(({ exposures }) => exposures);
  }

  /** Notes each side as soon as it is served, because the service may report an event before it answers. */
  onDecision(decision: Decision): void {
    if (this.#following.length === 0 || decision.isPreflight) return;
    decision.onEvaluation((_snapshot, flag, outcome) => this.#monitors.get(flag)?.expose(outcome, decision));
  }

  /**
   * Gives an event to every rollout that follows its consumers, and returns whether there is one. A model's figures
   * say nothing of another model, so they pass by the rollouts of other AI Configs than `modelFlag`.
   */
  record(source: string | Caller, event: MetricEvent, modelFlag?: string): boolean {
    const monitors = this.#following.filter(
      ({ flag }) => modelFlag === undefined || modelFlag === flag.key || !flag.variations?.some(isRecord),
    );
    for (const monitor of monitors) monitor.record(source, event);
    return monitors.length > 0;
  }

  /** Shares with the store whom each rollout has served. Never rejects: the next call tries again. */
  async syncExposures(): Promise<void> {
    const hasExpired = ({ state }: RolloutMonitor): boolean =>
      !takesEvents(state as RolloutState, Date.now());
    if (this.#following.some(hasExpired)) {
      this.journal.onChange();
      await dropOldEvidence(this.journal).catch(() => {});
    }
    await Promise.allSettled(this.#following.map(({ exposures }) => exposures?.sync(this.journal.store)));
  }

  /** Counts a request for every rollout that assigned it to a side. */
  onRequest(caller: Caller, { status, isUnanswered, seconds }: RequestResult): void {
    if (this.#monitors.size === 0) return;
    // An unanswered request is an error, whether the caller or the gateway timed out first.
    const isError = isUnanswered || (typeof status === 'number' ? status >= 500 : GRPC_FAILURES.has(status));
    for (const outcome of caller.outcomes)
      this.#monitors.get(outcome.flag as string)?.observe(outcome, caller, isError, seconds);
  }

  /**
   * Requests without a route count too, because an app's handler can evaluate a rollout's flag on any path.
   */
  onUnrouted(caller: Caller, result: RequestResult): void {
    this.onRequest(caller, result);
  }

  list(): RolloutView[] {
    return [...this.#monitors.values()].flatMap((monitor) =>
      monitor.state ? monitor.view(monitor.state) : [],
    );
  }

  async act(flag: string, action: Action, actor: Actor): Promise<void> {
    const monitor = this.#monitors.get(flag);
    if (!monitor) throw new Refusal('no-route', `The flag ${JSON.stringify(flag)} has no rollout.`);
    const { id, placed } = monitor;
    await this.#saveRollback(id);
    // The rollout's start may not be stored yet, and a rollback or a pause must hold all the same.
    await this.#transition(id, actor, action, (state = startRollout(placed.plan, Date.now())) =>
      applyAction(action, state, placed.plan, monitor.sides, actor.name),
    );
  }

  /** Checks every rollout once. Never rejects: a failed write is retried at the next tick. */
  async tick(): Promise<void> {
    if (!this.journal.document) return;
    await this.#saveRollbacks();
    await Promise.all(
      [...this.#monitors.values()].map((monitor) =>
        this.#tick(monitor).catch((error) => this.#noteFailure(monitor, error)),
      ),
    );
  }

  /** Makes a last attempt to store the rollbacks and exposures that only this replica holds. */
  async close(): Promise<void> {
    await this.#saveRollbacks();
    await Promise.allSettled(this.#following.map(({ exposures }) => exposures?.write(this.journal.store)));
    for (const id of this.unsavedRollbacks.keys())
      this.logger.error({ flag: flagKeyOf(id) }, 'a rollback could not be stored, and is lost');
  }

  async #tick(monitor: RolloutMonitor): Promise<void> {
    const { id, state, placed } = monitor;
    if (!state)
      await this.#transition(id, SYSTEM_ACTOR, 'start', (known) =>
        known ? undefined : startRollout(placed.plan, Date.now()),
      );
    if (!state || !isLive(state)) return;
    // Go on if the store is down, so that this replica's own evidence can still roll back a broken canary.
    const failure = await monitor.evidence.sync(this.journal.store).catch((error: Error) => error);
    if (monitor.state?.stepId !== state.stepId) return;
    const now = Date.now();
    const verdict = monitor.check(monitor.state, now);
    if (verdict?.kind === 'regression') {
      this.unsavedRollbacks.set(monitor.id, rollBack(state, monitor.sides, now, verdict));
      this.journal.onChange();
      this.logger.error(
        { flag: monitor.flag.key, evidence: verdict.evidence },
        `a rollout was rolled back: ${verdict.reason}`,
      );
      await this.#saveRollback(id).catch(({ message: problem }: Error) =>
        this.logger.error(
          { flag: monitor.flag.key, problem },
          'a rollback cannot be stored; it is held in memory',
        ),
      );
      return;
    }
    if (failure) throw failure;
    this.#setHolding(monitor, verdict?.kind === 'hold' ? verdict.reason : undefined);
    if (verdict?.kind !== 'pass') return;
    const percent = nextShare(placed.plan, state) as number;
    await this.#transition(id, SYSTEM_ACTOR, percent === 100 ? 'complete' : 'advance', (known) =>
      known?.stepId === state.stepId && known.status === 'running'
        ? advance(known, percent, monitor.sides, now)
        : undefined,
    );
  }

  /** Tries to store each pending rollback, including those of rollouts that have since left the config. */
  async #saveRollbacks(): Promise<void> {
    for (const id of this.unsavedRollbacks.keys()) await this.#saveRollback(id).catch(() => {});
  }

  /** Stores a pending rollback. It overrides any step taken meanwhile, but not a restart by an operator. */
  async #saveRollback(id: string): Promise<void> {
    const rollback = this.unsavedRollbacks.get(id);
    if (!rollback) return;
    await this.#transition(
      id,
      { ...SYSTEM_ACTOR, comment: rollback.reason },
      'rollback',
      (known, { decidedAt }) => {
        // A replica that found the store empty also starts a new run, but that is no decision.
        const wasRestarted =
          known &&
          known.status !== 'paused' &&
          known.startedAt !== rollback.startedAt &&
          (decidedAt.get(itemName('rollout', id)) ?? 0) >= known.startedAt;
        return wasRestarted || known?.status === 'rolled-back' ? undefined : rollback;
      },
    );
    this.unsavedRollbacks.delete(id);
    this.journal.onChange();
  }

  async #transition(
    id: string,
    actor: Actor,
    action: AuditEntry['action'],
    next: (state: RolloutState | undefined, document: SteeringDocument) => RolloutState | undefined,
  ): Promise<void> {
    await this.journal.amend(actor, (document, date) => {
      const before = document.rollouts.get(id);
      const after = next(before, document);
      if (!after) {
        if (action === 'rollback') confirmStop(document, 'rollout', id, date);
        return undefined;
      }
      document.rollouts.set(id, after);
      if (AUTOMATIC_ACTIONS.has(action)) recordChange(document, 'rollout', id);
      else recordDecision(document, 'rollout', id, date);
      return { kind: 'rollout', key: flagKeyOf(id), action, before: before ?? null, after };
    });
    // Evidence is needed only during its step. If dropping it fails, the next transition tries again.
    await dropOldEvidence(this.journal).catch(() => {});
  }

  #noteFailure(monitor: RolloutMonitor, error: Error): void {
    this.#setHolding(monitor, `its state cannot be stored: ${error.message}`);
  }

  /**
   * Sets why a rollout is holding. Only the start of a hold is logged, because its figures change at every
   * check.
   */
  #setHolding(monitor: RolloutMonitor, reason: string | undefined): void {
    if (reason && !monitor.holding)
      this.logger.warn({ flag: monitor.flag.key, reason }, 'a rollout is holding');
    monitor.holding = reason;
  }
}

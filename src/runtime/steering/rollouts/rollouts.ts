import type { Caller } from '../../../core/decision/caller.js';
import type { RuleData } from '../../../core/rules/model.js';
import { Refusal } from '../../../http/refusal.js';
import type { RequestObserver, RequestResult } from '../../pipeline/observer.js';
import type { Logger } from '../../telemetry/logger.js';
import { rolloutId } from '../apply-overrides.js';
import type { Journal } from '../journal.js';
import type { Actor, AuditEntry, RolloutState, RolloutView } from '../types.js';
import { EVIDENCE_PREFIX } from './step-evidence.js';
import { type Action, acted, advanced, isLive, nextShare, rolledBack, started } from './transitions.js';
import { Watch } from './watch.js';

const ITSELF = 'versiongate';

/** The gRPC statuses that say the service failed, as a 5xx does. */
const GRPC_FAILURES = new Set(['UNKNOWN', 'INTERNAL', 'UNAVAILABLE', 'DATA_LOSS', 'DEADLINE_EXCEEDED']);

/** Runs the rollouts of the config's flags. Every replica does; the store lets one of them take each step. */
export class Rollouts implements RequestObserver {
  /** By rollout id: rollbacks that hold on this replica already, and are not yet in the store. */
  readonly halted = new Map<string, RolloutState>();
  #watches = new Map<string, Watch>();

  constructor(
    private readonly journal: Journal,
    private readonly logger: Logger,
  ) {}

  /** Takes up the flags as they are now served. */
  follow({ flags }: RuleData): void {
    const watches = new Map<string, Watch>();
    for (const [key, flag] of Object.entries(flags)) {
      const id = rolloutId(flag);
      if (id === undefined) continue;
      const known = this.#watches.get(key);
      const watch = known?.id === id ? known : new Watch(id);
      watch.follow(flag, this.halted.get(id) ?? this.journal.document?.rollouts.get(id));
      watches.set(key, watch);
    }
    this.#watches = watches;
  }

  /** Counts a request for every rollout that gave it a side. */
  onRequest(caller: Caller, { status, isUnanswered, seconds }: RequestResult): void {
    if (this.#watches.size === 0) return;
    // A side that hangs has failed, whether the caller or the gateway gave up first.
    const isError = isUnanswered || (typeof status === 'number' ? status >= 500 : GRPC_FAILURES.has(status));
    for (const outcome of caller.outcomes)
      this.#watches.get(outcome.flag as string)?.observe(outcome, caller, isError, seconds);
  }

  /** An app's handler can read a rollout's flag on any path. */
  onUnrouted(caller: Caller, result: RequestResult): void {
    this.onRequest(caller, result);
  }

  list(): RolloutView[] {
    return [...this.#watches.values()].flatMap((watch) => (watch.state ? watch.view(watch.state) : []));
  }

  async act(flag: string, action: Action, actor: Actor): Promise<void> {
    const watch = this.#watches.get(flag);
    if (!watch) throw new Refusal('no-route', `The flag ${JSON.stringify(flag)} has no rollout.`);
    await this.#storeHalt(watch);
    await this.#move(
      watch,
      actor,
      action,
      (state) => state && acted(action, state, watch.placed.plan, watch.sides, actor.name),
    );
  }

  /** One look at every rollout. Never rejects: what the store could not take is tried at the next. */
  async tick(): Promise<void> {
    await Promise.all(
      [...this.#watches.values()].map((watch) =>
        this.#tick(watch).catch((error) => this.#noteFailure(watch, error)),
      ),
    );
  }

  async #tick(watch: Watch): Promise<void> {
    const { state, placed } = watch;
    await this.#storeHalt(watch);
    if (!state)
      await this.#move(watch, { name: ITSELF }, 'start', (known) =>
        known ? undefined : started(placed.plan, Date.now()),
      );
    if (!state || !isLive(state)) return;
    // A broken canary must not outlast an outage of the store: this replica's own evidence can condemn it.
    const failure = await watch.evidence.pool(this.journal.store).catch((error: Error) => error);
    if (watch.state?.stepId !== state.stepId) return;
    const now = Date.now();
    const verdict = watch.look(watch.state, now);
    if (verdict?.kind === 'regression') {
      this.halted.set(watch.id, rolledBack(state, watch.sides, now, verdict));
      this.journal.onChange();
      this.logger.error(
        { flag: watch.flag.key, evidence: verdict.evidence },
        `a rollout was rolled back: ${verdict.reason}`,
      );
      await this.#storeHalt(watch);
      return;
    }
    if (failure) throw failure;
    this.#hold(watch, verdict?.kind === 'hold' ? verdict.reason : undefined);
    if (verdict?.kind !== 'pass') return;
    const percent = nextShare(placed.plan, state) as number;
    await this.#move(watch, { name: ITSELF }, percent === 100 ? 'complete' : 'advance', (known) =>
      known?.stepId === state.stepId && known.status === 'running'
        ? advanced(known, percent, watch.sides, now)
        : undefined,
    );
  }

  /** A rollback holds against whatever step was taken meanwhile, but not against a restart. */
  async #storeHalt(watch: Watch): Promise<void> {
    const halt = this.halted.get(watch.id);
    if (!halt) return;
    await this.#move(watch, { name: ITSELF, comment: halt.reason }, 'rollback', (known) =>
      !known || (known.startedAt === halt.startedAt && known.status !== 'rolled-back') ? halt : undefined,
    );
    this.halted.delete(watch.id);
    this.journal.onChange();
  }

  async #move(
    { id, flag }: Watch,
    actor: Actor,
    action: AuditEntry['action'],
    next: (state: RolloutState | undefined) => RolloutState | undefined,
  ): Promise<void> {
    const { journal } = this;
    await journal.amend(actor, ({ rollouts }) => {
      const before = rollouts.get(id);
      const after = next(before);
      if (after) rollouts.set(id, after);
      return after && { kind: 'rollout', key: flag.key, action, before: before ?? null, after };
    });
    // Evidence is of use only while its step lasts. What is left now goes at the next move.
    await this.#dropOldEvidence().catch(() => {});
  }

  async #dropOldEvidence(): Promise<void> {
    const { journal } = this;
    const tables = (await journal.store.tables()).filter((table) => table.startsWith(EVIDENCE_PREFIX));
    // Read after the list, so that the table of a step that has just begun elsewhere is known to be in use.
    await journal.refresh();
    const inUse = [...(journal.document?.rollouts.values() ?? [])].map(
      ({ stepId }) => EVIDENCE_PREFIX + stepId,
    );
    for (const table of tables) if (!inUse.includes(table)) await journal.store.drop(table);
  }

  #noteFailure(watch: Watch, error: Error): void {
    this.#hold(watch, `its state cannot be stored: ${error.message}`);
  }

  /** The reason's figures change with every look, so only its beginning is logged. */
  #hold(watch: Watch, reason: string | undefined): void {
    if (reason && !watch.holding) this.logger.warn({ flag: watch.flag.key, reason }, 'a rollout is holding');
    watch.holding = reason;
  }
}

import { DAY_MS, KEPT_DAYS } from '../../config/schema/usage.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Flag } from '../../core/rules/model.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { digestOf, UsageBatch } from './batch.js';
import { UsageRecorder } from './recorder.js';
import { dayOf, dayOfTable, visitRows } from './tables.js';

export const WRITE_EVERY_MS = 2000;

/** Writes the recorder's counts to the store at intervals, each exactly once, and drops expired tables. */
export class UsageWriter {
  readonly recorder: UsageRecorder;
  /** Why the last write failed, until one succeeds. */
  problem: string | undefined;
  readonly #timer: NodeJS.Timeout;
  /**
   * A batch whose write was not confirmed. It is retried unchanged, and the store recognises a repeat by its
   * id.
   */
  #unconfirmed: UsageBatch | undefined;
  #writing: Promise<void> = Promise.resolve();
  #queuedFlushes = 0;
  /** The rules at the time of the last batch, to find the flags that have changed since. */
  #previousRules: Snapshot['rules'] | undefined;
  #writtenUpTo = Date.now();
  /** By version: since when it has been in the config without a break. */
  #watchedSince = new Map<string, number>();
  #flagsRecordedDay: number | undefined;
  #prunedDay: number | undefined;

  constructor(
    private readonly store: Store,
    private readonly gateway: { readonly snapshot: Snapshot; readonly logger: Logger },
  ) {
    this.#trackVersions(this.#writtenUpTo);
    this.recorder = new UsageRecorder(() => gateway.snapshot.config.usage.maxConsumers);
    this.#timer = setInterval(() => this.#queuedFlushes > 0 || this.flush(), WRITE_EVERY_MS).unref();
  }

  /**
   * Loads today's consumers into the limiter, so that a restart does not reset the daily cap. Never rejects.
   */
  async restore(): Promise<void> {
    const { limiter } = this.recorder;
    const { maxConsumers } = this.gateway.snapshot.config.usage;
    await visitRows(
      this.store,
      'usage',
      dayOf(Date.now()) * DAY_MS,
      ([, , consumer, clientType, clientVersion]) => {
        limiter.register(limiter.consumer(consumer, maxConsumers), clientType, clientVersion);
      },
    ).catch(() => {});
  }

  /** Writes all that has been counted. Never rejects: on failure it sets `problem` and keeps the counts. */
  flush(): Promise<void> {
    this.#queuedFlushes++;
    this.#writing = this.#writing.then(async () => {
      this.#report(
        await this.#write().then(
          () => undefined,
          (error: Error) => error.message,
        ),
      );
      this.#queuedFlushes--;
    });
    return this.#writing;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.flush();
    if (this.problem) this.gateway.logger.error({ problem: this.problem }, 'the last usage counts are lost');
  }

  async #write(): Promise<void> {
    if (this.#unconfirmed) await this.store.add(this.#unconfirmed);
    this.#unconfirmed = await this.#nextBatch();
    await this.store.add(this.#unconfirmed);
    this.#unconfirmed = undefined;

    const today = dayOf(Date.now());
    if (today === this.#prunedDay) return;
    for (const table of await this.store.tables())
      if (dayOfTable(table) < today - KEPT_DAYS) await this.store.drop(table);
    this.#prunedDay = today;
  }

  async #nextBatch(): Promise<UsageBatch> {
    const batch = new UsageBatch();
    const { rules } = this.gateway.snapshot;
    const now = Date.now();
    const since = Math.min(Math.max(this.#writtenUpTo, now - KEPT_DAYS * DAY_MS), now);
    for (const pending of this.recorder.take()) await batch.addCounts(pending);
    this.#trackVersions(now);
    for (const [version, start] of this.#watchedSince)
      batch.addObservedSpan(version, start, Math.min(Math.max(start, since), now), now);
    // Record each flag's definition once a day, and whenever it changes. The first batch has nothing to
    // compare with, so loading overrides and rollouts at start-up does not count as a change.
    const isNewDay = this.#flagsRecordedDay !== dayOf(now);
    const previous = this.#previousRules ?? rules;
    for (const [key, flag] of isNewDay || rules !== previous ? Object.entries(rules.data.flags) : []) {
      const before: Flag | undefined = previous.data.flags[key];
      const isSame = before !== undefined && digestOf(before) === digestOf(flag);
      if (isNewDay || !isSame) batch.addFlag(key, flag, isSame ? since : now, now);
      if (before && !isSame) batch.addFlag(key, before, since, now);
    }
    this.#previousRules = rules;
    this.#writtenUpTo = now;
    this.#flagsRecordedDay = dayOf(now);
    return batch;
  }

  #trackVersions(now: number): void {
    const versions = this.gateway.snapshot.versions?.catalogue.all ?? [];
    this.#watchedSince = new Map(
      versions.map(({ normalised }) => [normalised, this.#watchedSince.get(normalised) ?? now]),
    );
  }

  /** An outage is logged when it begins and when it ends. */
  #report(problem: string | undefined): void {
    const { logger } = this.gateway;
    if (problem && !this.problem) logger.error({ problem }, 'usage cannot be stored; it is held in memory');
    if (!problem && this.problem) logger.info({}, 'usage is stored again');
    this.problem = problem;
  }
}

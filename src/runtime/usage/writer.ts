import { DAY_MS, KEPT_DAYS } from '../../config/schema/usage.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Flag } from '../../core/rules/model.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { digestOf, UsageBatch } from './batch.js';
import { UsageRecorder } from './recorder.js';
import { dayOf, dayOfTable, visitRows } from './tables.js';

export const WRITE_EVERY_MS = 2000;

/** Takes the recorder's counts to the store, each exactly once. */
export class UsageWriter {
  readonly recorder: UsageRecorder;
  /** Why the last write failed, until one succeeds. */
  problem: string | undefined;
  readonly #timer: NodeJS.Timeout;
  /** A batch that may or may not have arrived. It goes again as it is, and the store tells by its id. */
  #unsure: UsageBatch | undefined;
  #writing: Promise<void> = Promise.resolve();
  #waiting = 0;
  /** The rules of the last batch, and when that was made. */
  #earlier: Snapshot['rules'] | undefined;
  #writtenUpTo = Date.now();
  /** By version: since when it has been in the config without a break. */
  #watchedSince = new Map<string, number>();
  #notedDay: number | undefined;
  #tidiedDay: number | undefined;

  constructor(
    private readonly store: Store,
    private readonly gateway: { readonly snapshot: Snapshot; readonly logger: Logger },
  ) {
    this.#watch(this.#writtenUpTo);
    this.recorder = new UsageRecorder(() => gateway.snapshot.config.usage.maxConsumers);
    this.#timer = setInterval(() => this.#waiting > 0 || this.flush(), WRITE_EVERY_MS).unref();
  }

  /** Learns who has been seen today, so that a restart does not admit a second cap's worth. Never rejects. */
  async restore(): Promise<void> {
    const { limiter } = this.recorder;
    const { maxConsumers } = this.gateway.snapshot.config.usage;
    await visitRows(
      this.store,
      'usage',
      dayOf(Date.now()) * DAY_MS,
      ([, , consumer, clientType, clientVersion]) => {
        limiter.enter(limiter.consumer(consumer, maxConsumers), clientType, clientVersion);
      },
    ).catch(() => {});
  }

  /** Writes all that has been counted. Never rejects: `problem` tells of a failure, and the counts are kept. */
  flush(): Promise<void> {
    this.#waiting++;
    this.#writing = this.#writing.then(async () => {
      this.#report(
        await this.#write().then(
          () => undefined,
          (error: Error) => error.message,
        ),
      );
      this.#waiting--;
    });
    return this.#writing;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.flush();
    if (this.problem) this.gateway.logger.error({ problem: this.problem }, 'the last usage counts are lost');
  }

  async #write(): Promise<void> {
    if (this.#unsure) await this.store.add(this.#unsure);
    this.#unsure = await this.#nextBatch();
    await this.store.add(this.#unsure);
    this.#unsure = undefined;

    const today = dayOf(Date.now());
    if (today === this.#tidiedDay) return;
    for (const table of await this.store.tables())
      if (dayOfTable(table) < today - KEPT_DAYS) await this.store.drop(table);
    this.#tidiedDay = today;
  }

  async #nextBatch(): Promise<UsageBatch> {
    const batch = new UsageBatch();
    const { rules } = this.gateway.snapshot;
    const now = Date.now();
    const since = Math.min(Math.max(this.#writtenUpTo, now - KEPT_DAYS * DAY_MS), now);
    for (const pending of this.recorder.take()) await batch.addCounts(pending);
    this.#watch(now);
    for (const [version, start] of this.#watchedSince)
      batch.addWatch(version, start, Math.min(Math.max(start, since), now), now);
    // Each flag is noted once a day, and when it changes. Taking up overrides and shares at the start is no change.
    const isNewDay = this.#notedDay !== dayOf(now);
    const earlier = this.#earlier ?? rules;
    for (const [key, flag] of isNewDay || rules !== earlier ? Object.entries(rules.data.flags) : []) {
      const before: Flag | undefined = earlier.data.flags[key];
      const isSame = before !== undefined && digestOf(before) === digestOf(flag);
      if (isNewDay || !isSame) batch.addFlag(key, flag, isSame ? since : now, now);
      if (before && !isSame) batch.addFlag(key, before, since, now);
    }
    this.#earlier = rules;
    this.#writtenUpTo = now;
    this.#notedDay = dayOf(now);
    return batch;
  }

  #watch(now: number): void {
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

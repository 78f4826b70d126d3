import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RuleSourceConfig } from '../../config/schema/sources.js';
import type { RuleData } from '../../core/rules/model.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { CorruptRulesError, SavedRuleStore } from './saved-rules.js';
import { heedRetryAfter, type SourceClient } from './source-client.js';
import type { SourceStatus } from './status.js';

/**
 * How long new rules wait to be saved before they are served, so that a crash seldom brings back older ones.
 */
const SAVE_WAIT_MS = 30;
const STORE_RETRY_MS = 2000;

/**
 * Holds the latest rules of one remote source, and saves them so that they outlast its outages and a restart.
 */
export class RemoteSource {
  data: RuleData | undefined;
  /**
   * A hash of the client's identity: equal for two sources that serve the same rules, and free of secrets.
   */
  readonly id: string;
  readonly #client: SourceClient;
  readonly #savedRules: SavedRuleStore | undefined;
  readonly #shutdown = new AbortController();
  #savedAt: number | undefined;
  #problem: string | undefined;
  #restoreProblem: string | undefined;

  constructor(
    readonly name: string,
    readonly config: RuleSourceConfig,
    client: SourceClient,
    store: Store | undefined,
    private readonly logger: Logger,
  ) {
    this.#client = client;
    this.id = createHash('sha256').update(this.#client.identity).digest('hex').slice(0, 16);
    this.#savedRules = store && new SavedRuleStore(store, this.id);
  }

  status(now = Date.now()): SourceStatus {
    const confirmedAt = this.#client.confirmedAt(now) ?? this.#savedAt;
    const state = this.#client.isFresh(now) ? 'fresh' : 'stale';
    const ageSeconds = confirmedAt === undefined ? undefined : (now - confirmedAt) / 1000;
    return { name: this.name, state: this.data ? state : 'waiting', ageSeconds, problem: this.#problem };
  }

  /** Loads the saved rules, if there are any. Never rejects. */
  async restore(setAsideIfCorrupt: boolean): Promise<void> {
    try {
      const saved = await this.#savedRules?.load();
      // The source may have delivered newer rules while the store was read.
      if (this.data) return;
      this.data = saved?.data;
      this.#savedAt = saved?.savedAt;
    } catch (error) {
      const isCorrupt = error instanceof CorruptRulesError;
      const movedTo =
        setAsideIfCorrupt && isCorrupt
          ? await this.#savedRules?.setAside().catch(() => undefined)
          : undefined;
      const fields = { source: this.name, problem: (error as Error).message, movedTo };
      if (fields.problem === this.#restoreProblem) return;
      this.#restoreProblem = fields.problem;
      this.logger.error(fields, isCorrupt ? 'the saved rules are corrupt' : 'the saved rules cannot be read');
    }
  }

  /** Fetches rules until `close` is called, and retries after every failure. */
  async run(onChange: () => void): Promise<void> {
    const { signal } = this.#shutdown;
    if (this.#savedRules) void this.#retryStore(this.#savedRules, onChange);
    while (!signal.aborted) {
      const failure = await this.#client
        .attempt((data) => this.#accept(data, onChange))
        .then(
          () => undefined,
          (error: Error) => error,
        );
      if (signal.aborted) return;
      const delay = Math.round(heedRetryAfter(this.#client.delayAfter(failure), failure));
      this.#report(failure && (failure.message || (failure as NodeJS.ErrnoException).code), delay);
      await sleep(delay, undefined, { signal, ref: false }).catch(() => {});
    }
  }

  async close(): Promise<void> {
    this.#shutdown.abort();
    await Promise.all([this.#client.close(), this.#savedRules?.flush()]);
  }

  /**
   * Retries a failed load or save. The store may have been down at the time, and a source whose rules do not
   * change would never cause another attempt.
   */
  async #retryStore(savedRules: SavedRuleStore, onChange: () => void): Promise<void> {
    const { signal } = this.#shutdown;
    while (await sleep(STORE_RETRY_MS, true, { signal, ref: false }).catch(() => false)) {
      await savedRules.flush();
      if (this.data) continue;
      await this.restore(true);
      if (this.data && !signal.aborted) onChange();
    }
  }

  async #accept(data: RuleData, onChange: () => void): Promise<void> {
    const saved = this.#savedRules?.save(data).catch((error: Error) => {
      this.logger.error({ source: this.name, problem: error.message }, 'the rules could not be saved');
    });
    await Promise.race([saved, sleep(SAVE_WAIT_MS, undefined, { ref: false })]);
    if (this.#shutdown.signal.aborted) return;
    this.data = data;
    this.#report(undefined);
    onChange();
  }

  /** Logs a failure or a recovery. The same failure is not logged twice in a row. */
  #report(problem: string | undefined, retryInMs?: number): void {
    const source = this.name;
    if (problem === this.#problem) return;
    if (problem)
      this.logger.warn(
        { source, problem, retryInMs, hasRules: this.data !== undefined },
        'a rule source failed',
      );
    else this.logger.info({ source }, 'a rule source recovered');
    this.#problem = problem;
  }
}

import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RuleSourceConfig } from '../../config/schema/sources.js';
import type { RuleData } from '../../core/rules/model.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { LaunchDarklyStream } from './launchdarkly-stream.js';
import type { RuleOrigin } from './origin.js';
import { PolledUrl } from './polled-url.js';
import { RuleArchive, UnusableRules } from './saved-rules.js';
import type { SourceStatus } from './status.js';

/** New rules wait this long for their save, so that a crash seldom takes back an answer that was given. */
const SAVE_WAIT_MS = 30;
const STORE_RETRY_MS = 2000;

/** Keeps the rules of one remote source at hand, whatever becomes of the source. */
export class Feed {
  data: RuleData | undefined;
  /** The same for two feeds with the same rules. It reveals no secret. */
  readonly id: string;
  readonly #origin: RuleOrigin;
  readonly #archive: RuleArchive | undefined;
  readonly #life = new AbortController();
  #savedAt: number | undefined;
  #problem: string | undefined;
  #restoreProblem: string | undefined;

  constructor(
    readonly name: string,
    readonly config: RuleSourceConfig,
    store: Store | undefined,
    private readonly logger: Logger,
  ) {
    this.#origin = config.launchdarkly
      ? new LaunchDarklyStream(config.launchdarkly)
      : new PolledUrl(config.url as string, config);
    this.id = createHash('sha256').update(this.#origin.identity).digest('hex').slice(0, 16);
    this.#archive = store && new RuleArchive(store, this.id);
  }

  status(now = Date.now()): SourceStatus {
    const confirmedAt = this.#origin.confirmedAt(now) ?? this.#savedAt;
    const state = this.#origin.isFresh(now) ? 'fresh' : 'stale';
    const ageSeconds = confirmedAt === undefined ? undefined : (now - confirmedAt) / 1000;
    return { name: this.name, state: this.data ? state : 'waiting', ageSeconds, problem: this.#problem };
  }

  /** Takes up the saved rules, if there are any. With `mend`, an unusable document is set aside. */
  async restore(mend: boolean): Promise<void> {
    try {
      const saved = await this.#archive?.load();
      // The source may have answered meanwhile.
      if (this.data) return;
      this.data = saved?.data;
      this.#savedAt = saved?.savedAt;
    } catch (error) {
      const isUnusable = error instanceof UnusableRules;
      const movedTo = mend && isUnusable ? await this.#archive?.setAside().catch(() => undefined) : undefined;
      const fields = { source: this.name, problem: (error as Error).message, movedTo };
      if (fields.problem === this.#restoreProblem) return;
      this.#restoreProblem = fields.problem;
      this.logger.error(
        fields,
        isUnusable ? 'the saved rules are corrupt' : 'the saved rules cannot be read',
      );
    }
  }

  /** Follows the source until `close`. It never gives up. */
  async follow(onChange: () => void): Promise<void> {
    const { signal } = this.#life;
    if (this.#archive) void this.#followStore(this.#archive, onChange);
    while (!signal.aborted) {
      const failure = await this.#origin
        .attempt((data) => this.#accept(data, onChange))
        .then(
          () => undefined,
          (error: Error) => error,
        );
      if (signal.aborted) return;
      const delay = Math.round(this.#origin.delayAfter(failure));
      this.#report(failure && (failure.message || (failure as NodeJS.ErrnoException).code), delay);
      await sleep(delay, undefined, { signal, ref: false }).catch(() => {});
    }
  }

  async close(): Promise<void> {
    this.#life.abort();
    await Promise.all([this.#origin.close(), this.#archive?.flush()]);
  }

  /** The store may be away when rules are needed or arrive, and a quiet source gives no second occasion. */
  async #followStore(archive: RuleArchive, onChange: () => void): Promise<void> {
    const { signal } = this.#life;
    while (await sleep(STORE_RETRY_MS, true, { signal, ref: false }).catch(() => false)) {
      await archive.flush();
      if (this.data) continue;
      await this.restore(true);
      if (this.data && !signal.aborted) onChange();
    }
  }

  async #accept(data: RuleData, onChange: () => void): Promise<void> {
    const saved = this.#archive?.save(data).catch((error: Error) => {
      this.logger.error({ source: this.name, problem: error.message }, 'the rules could not be saved');
    });
    await Promise.race([saved, sleep(SAVE_WAIT_MS, undefined, { ref: false })]);
    if (this.#life.signal.aborted) return;
    this.data = data;
    this.#report(undefined);
    onChange();
  }

  /** A failure that only repeats is logged once. */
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

import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { ConfigError, type ConfigProblem } from '../../config/config-error.js';
import { ConfigFiles } from '../../config/files.js';
import type { ConfigSource } from '../../config/load.js';
import type { Config } from '../../config/schema/config.js';
import { watchFiles } from '../../config/watch.js';
import { type Host, type Loaded, loadSnapshot } from '../../core/decision/snapshot.js';
import type { Degradations } from '../telemetry/degradations.js';
import type { Logger } from '../telemetry/logger.js';
import type { Metrics } from '../telemetry/metrics.js';

/**
 * The config keys that take effect only at start-up. Only the first, `state`, applies to a gate in an app.
 */
const RESTART_KEYS: Readonly<Record<string, (config: Config) => unknown>> = {
  state: ({ state, environment }) => [state, state?.redis && environment],
  listen: ({ listen }) => listen,
  'admin.listen': ({ admin }) => admin.listen,
  'grpc.listen': ({ grpc }) => grpc?.listen,
  tls: ({ tls }) => tls === undefined,
  'limits.head': ({ limits }) => limits.head,
  'limits.headTimeout': ({ limits }) => limits.headTimeout,
  'limits.idleTimeout': ({ limits }) => limits.idleTimeout,
  'limits.keepAlive': ({ limits }) => limits.keepAlive,
};

export interface Reloadable {
  readonly logger: Logger;
  readonly metrics: Metrics;
  readonly degradations: Degradations;
  install(loaded: Loaded): Promise<void>;
}

/**
 * Reloads the config when its files change. An invalid config is rejected whole, and the last good one stays
 * in use.
 */
export class LiveConfig {
  /**
   * The files to watch: those that the last load read, even if it failed, since a fix may be in any of them.
   */
  #files: ConfigFiles;
  readonly #startupConfig: Config;
  #queue: Promise<void> = Promise.resolve();
  /** A sentence on why the last reload failed, if it did. */
  #rejection: string | undefined;
  /** The keys whose change has no effect until a restart. */
  #restartKeys: string[] = [];

  constructor(
    private readonly source: ConfigSource,
    private readonly host: Host,
    { snapshot }: Loaded,
    private readonly target: Reloadable,
    private readonly signal: AbortSignal,
  ) {
    this.#files = snapshot.files;
    this.#startupConfig = snapshot.config;
    for (const result of ['success', 'failure']) target.metrics.reloads.of(result);
    target.degradations.watch('reload-rejected', 'error', () => {
      const message = `The config was not reloaded, and the last good one serves on. ${this.#rejection}`;
      return this.#rejection === undefined ? [] : [{ message }];
    });
    target.degradations.watch('restart-needed', 'warning', () =>
      this.#restartKeys.map((key) => ({ subject: key, message: `The change to ${key} needs a restart.` })),
    );
    void watchFiles(
      () => this.#files,
      () => this.#reloadForEdit(),
      signal,
    );
  }

  /** Never rejects. Reloads run one at a time. */
  reload(): Promise<void> {
    this.#queue = this.#queue.then(() => this.#reload());
    return this.#queue;
  }

  /** A reload that is in progress may have the edit already. If it does not, the watcher sees the edit again. */
  async #reloadForEdit(): Promise<void> {
    const edited = this.#files;
    await this.#queue;
    if (edited === this.#files) await this.reload();
  }

  async #reload(): Promise<void> {
    const { logger, metrics } = this.target;
    const files = new ConfigFiles(this.source, this.#files);
    try {
      const loaded = await loadSnapshot(this.source, this.host, { files });
      if (this.signal.aborted) return;
      await this.target.install(loaded);
      this.#warnIfRestartNeeded(loaded.snapshot.config);
      this.#rejection = undefined;
      metrics.reloads.of('success').count++;
      logger.info({}, 'config reloaded');
    } catch (error) {
      this.#rejection = summaryOf(error);
      metrics.reloads.of('failure').count++;
      const fields: { problems?: readonly ConfigProblem[]; err?: unknown } =
        error instanceof ConfigError ? { problems: error.problems } : { err: error };
      logger.error(fields, 'the config was not reloaded; the last good one serves on');
    } finally {
      this.#files = files;
    }
  }

  #warnIfRestartNeeded(config: Config): void {
    this.#restartKeys = Object.entries(RESTART_KEYS)
      .slice(0, this.host === 'app' ? 1 : undefined)
      .filter(([, read]) => !isDeepStrictEqual(read(config), read(this.#startupConfig)))
      .map(([key]) => key);
    for (const key of this.#restartKeys)
      this.target.logger.warn({ key }, `the change to ${key} needs a restart`);
  }
}

/** Where a rejected config's first error is. Its text stays in the log, because it may quote a value. */
function summaryOf(error: unknown): string {
  const problems = error instanceof ConfigError ? error.problems : [];
  const first = problems.find(({ severity }) => severity === 'error');
  if (!first) return 'The log has the cause.';
  const { file, line, path } = first;
  const position = [file && basename(file), line].filter(Boolean).join(':');
  return `The first error is at ${[position, path].filter(Boolean).join(', ') || 'the start'}; the log has its text.`;
}

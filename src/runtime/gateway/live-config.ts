import { isDeepStrictEqual } from 'node:util';
import { ConfigError, type ConfigProblem } from '../../config/config-error.js';
import { ConfigFiles } from '../../config/files.js';
import type { ConfigSource } from '../../config/load.js';
import type { Config } from '../../config/schema/config.js';
import { watchFiles } from '../../config/watch.js';
import { type Host, type Loaded, loadSnapshot } from '../../core/decision/snapshot.js';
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
    void watchFiles(
      () => this.#files,
      () => this.reload(),
      signal,
    );
  }

  /** Never rejects. Reloads run one at a time. */
  reload(): Promise<void> {
    this.#queue = this.#queue.then(() => this.#reload());
    return this.#queue;
  }

  async #reload(): Promise<void> {
    const { logger, metrics } = this.target;
    const files = new ConfigFiles(this.source, this.#files);
    try {
      const loaded = await loadSnapshot(this.source, this.host, { files });
      if (this.signal.aborted) return;
      await this.target.install(loaded);
      this.#warnIfRestartNeeded(loaded.snapshot.config);
      metrics.reloads.of('success').count++;
      logger.info({}, 'config reloaded');
    } catch (error) {
      metrics.reloads.of('failure').count++;
      const fields: { problems?: readonly ConfigProblem[]; err?: unknown } =
        error instanceof ConfigError ? { problems: error.problems } : { err: error };
      logger.error(fields, 'the config was not reloaded; the last good one serves on');
    } finally {
      this.#files = files;
    }
  }

  #warnIfRestartNeeded(config: Config): void {
    for (const [key, read] of Object.entries(RESTART_KEYS).slice(0, this.host === 'app' ? 1 : undefined)) {
      if (isDeepStrictEqual(read(config), read(this.#startupConfig))) continue;
      this.target.logger.warn({ key }, `the change to ${key} needs a restart`);
    }
  }
}

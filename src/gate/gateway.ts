import { Registry } from 'prom-client';
import type { ConfigSource } from '../config/load.js';
import { type Host, loadSnapshot, type Snapshot } from '../decision/snapshot.js';
import { MemoryBudget } from '../pipeline/held-body.js';
import type { Services } from '../pipeline/services.js';
import { Pools } from '../proxy/pools.js';
import { createLogger, type Logger, STDERR, STDOUT } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';

export interface GateOptions {
  /** The path of a YAML or JSON config, or the config itself. An object's paths are relative to the working directory. */
  config: ConfigSource;
  /** Where to register the metrics. By default the gate has a registry of its own. */
  registry?: Registry;
  /** By default, JSON lines on standard error, at the config's `log.level`. */
  logger?: Logger;
}

/** The running state behind both the standalone proxy and the library. */
export class Gateway implements Services {
  readonly memory = new MemoryBudget();
  readonly pools = new Pools();
  readonly #life = new AbortController();

  private constructor(
    public snapshot: Snapshot,
    readonly metrics: Metrics,
    readonly logger: Logger,
  ) {
    metrics.held.readFrom(this.#life.signal, () => [{ labels: {}, value: this.memory.held }]);
  }

  static async start(options: GateOptions, host: Host): Promise<Gateway> {
    const { snapshot, warnings } = await loadSnapshot(options.config, host);
    // An app's standard output is the app's own.
    const logger =
      options.logger ?? createLogger(snapshot.config.log.level, host === 'proxy' ? STDOUT : STDERR);
    for (const { message, severity: _, ...where } of warnings) logger.warn(where, message);
    return new Gateway(snapshot, Metrics.of(options.registry ?? new Registry()), logger);
  }

  async close(): Promise<void> {
    this.#life.abort();
    await this.pools.close();
  }
}

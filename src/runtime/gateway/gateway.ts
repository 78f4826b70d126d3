import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Registry } from 'prom-client';
import type { ConfigSource } from '../../config/load.js';
import { type Host, type Loaded, loadSnapshot, type Snapshot } from '../../core/decision/snapshot.js';
import { Comparisons } from '../compare/comparisons.js';
import { Models } from '../models/models.js';
import { MemoryBudget } from '../pipeline/body/held-body.js';
import type { RequestObserver } from '../pipeline/observer.js';
import type { Services } from '../pipeline/services.js';
import { watchKeys, watchSources } from '../sources/degradations.js';
import { RemoteKeys } from '../sources/jwks.js';
import { registerKeyMetrics, registerSourceMetrics } from '../sources/metrics.js';
import { RemoteSources } from '../sources/remote-sources.js';
import { openStore } from '../state/open-store.js';
import type { Store } from '../state/store.js';
import { watchSteering } from '../steering/degradations.js';
import { registerSteeringMetrics } from '../steering/metrics.js';
import { Steering } from '../steering/steering.js';
import { Degradations } from '../telemetry/degradations.js';
import { createLogger, type Logger, STDERR, STDOUT } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { watchUpstreams } from '../upstream/degradations.js';
import { registerUpstreamMetrics } from '../upstream/metrics.js';
import { Pools } from '../upstream/pools.js';
import { UsageWriter } from '../usage/writer.js';
import { LiveConfig } from './live-config.js';
import { withLiveRules } from './live-rules.js';

export interface GatewayOptions {
  /** The path of a YAML or JSON config, or the config itself. An object's paths are relative to the working directory. */
  config: ConfigSource;
  /** Where to register the metrics. By default the gate has a registry of its own. */
  registry?: Registry;
  /** By default, JSON lines on standard error, at the config's `log.level`. */
  logger?: Logger;
}

/** The running state behind both the standalone proxy and the library. */
export class Gateway implements Services {
  snapshot: Snapshot;
  readonly logger: Logger;
  readonly metrics: Metrics;
  readonly degradations: Degradations;
  readonly reportFailure: Services['reportFailure'];
  readonly memory = new MemoryBudget();
  readonly pools: Pools;
  readonly store: Store | undefined;
  readonly usage: UsageWriter | undefined;
  readonly sources: RemoteSources;
  readonly steering: Steering;
  readonly comparisons: Comparisons;
  readonly models: Models;
  readonly config: LiveConfig;
  readonly observers: readonly RequestObserver[];
  /** Set unless the app passed a logger. Only our own logger follows `log.level` on a reload. */
  readonly #ownLogger: (Logger & { level: string }) | undefined;
  readonly keys: RemoteKeys;
  readonly #listeners = new Set<() => void>();
  readonly #shutdown = new AbortController();
  #shadowWarnings = new Set<string>();
  #closing: Promise<void> | undefined;

  static async start(options: GatewayOptions, host: Host): Promise<Gateway> {
    const loaded = await loadSnapshot(options.config, host);
    // In an app, log to standard error, and leave standard output to the app.
    const logger =
      options.logger ?? createLogger(host === 'proxy' ? STDOUT : STDERR, loaded.snapshot.config.log.level);
    const startedAt = performance.now();
    const store = await openStore(loaded.snapshot, host, { logger });
    let gateway: Gateway | undefined;
    try {
      gateway = new Gateway(options, host, loaded, logger, store);
      await gateway.install(loaded);
      await gateway.steering.start(gateway.#shutdown.signal, startedAt);
      return gateway;
    } catch (error) {
      await (gateway ?? store)?.close();
      throw error;
    }
  }

  private constructor(options: GatewayOptions, host: Host, loaded: Loaded, logger: Logger, store?: Store) {
    const { signal } = this.#shutdown;
    // Many listeners share this signal, so turn off the listener-leak warning.
    setMaxListeners(0, signal);
    this.snapshot = loaded.snapshot;
    this.#ownLogger = options.logger ? undefined : (logger as Logger & { level: string });
    this.logger = logger;
    this.pools = new Pools(logger);
    this.metrics = Metrics.of(options.registry ?? new Registry());
    this.degradations = new Degradations(this.metrics, signal);
    this.store = store;
    this.usage = this.store && new UsageWriter(this.store, this);
    void this.usage?.restore();
    this.sources = new RemoteSources(this.store, this.logger, () => this.#publish(this.snapshot));
    this.steering = new Steering(this);
    this.comparisons = new Comparisons(this);
    this.models = new Models(this);
    this.observers = [
      this.usage?.recorder,
      this.steering.rollouts,
      this.steering.events,
      this.comparisons,
      this.models,
    ].filter((each) => each !== undefined);
    this.steering.journal.onChange = () => this.#publish(this.snapshot);
    this.keys = new RemoteKeys(this.logger, this.store, () => this.#notify());
    watchSteering(this.degradations, this);
    watchUpstreams(this.degradations, this.pools, () => this.snapshot.upstreams.values());
    watchSources(this.degradations, () => this.sources.status());
    watchKeys(this.degradations, () => this.keys.status());
    this.reportFailure = this.degradations.watchEvents('requests-failing', 'error');
    this.config = new LiveConfig(options.config, host, loaded, this, signal);
    this.metrics.held.readFrom(signal, () => [{ labels: {}, value: this.memory.held }]);
    registerSteeringMetrics(this.metrics, signal, this);
    registerSourceMetrics(this.metrics, signal, () => this.sources.status());
    registerKeyMetrics(this.metrics, signal, () => this.keys.status());
    registerUpstreamMetrics(this.metrics, signal, this.pools, () => this.snapshot.upstreams.values());
    this.metrics.watchSunsets(signal, () => this.snapshot.versions?.catalogue.all ?? []);
  }

  /** Whether every rule source has rules, a `jwks` URL has given keys, and the wait for the store is over. */
  get isReady(): boolean {
    return this.sources.isReady && this.keys.isReady && this.steering.isReady;
  }

  /** Resolves with true as soon as the gateway is ready, or with false after `timeoutMs`. */
  async whenReady(timeoutMs: number): Promise<boolean> {
    if (this.isReady || timeoutMs <= 0) return this.isReady;
    const wait = new AbortController();
    const stop = this.onChange(() => this.isReady && wait.abort());
    const signal = AbortSignal.any([wait.signal, this.#shutdown.signal]);
    await sleep(Math.min(timeoutMs, 2 ** 31 - 1), undefined, { signal }).catch(() => {});
    stop();
    return this.isReady;
  }

  /** Calls `listener` after each new snapshot. Returns a function that removes it. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Switches to a config that has been loaded. */
  async install({ snapshot, warnings }: Loaded): Promise<void> {
    if (this.#ownLogger) this.#ownLogger.level = snapshot.config.log.level;
    for (const { message, severity: _, ...where } of warnings) this.logger.warn(where, message);
    if (!this.#shutdown.signal.aborted) await this.pools.prepare(snapshot.upstreams.values());
    const switchSources = await this.sources.prepare(snapshot);
    if (!this.#shutdown.signal.aborted) await this.keys.follow(snapshot.metadata.tokens);
    if (this.#shutdown.signal.aborted) return;
    switchSources();
    this.#publish(snapshot);
    this.comparisons.follow(snapshot);
    this.pools.keepOnly(snapshot.upstreams.values());
    await this.steering.reconcile();
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    this.#shutdown.abort();
    this.keys.close();
    await Promise.all([
      this.comparisons.close(),
      this.pools.close(),
      this.sources.close(),
      this.usage?.close(),
      this.steering.close(),
    ]);
    await this.store?.close();
  }

  /** Joins a snapshot with the current rules, and makes it the one that new requests get. */
  #publish(snapshot: Snapshot): void {
    const { journal, rollouts } = this.steering;
    this.snapshot = withLiveRules(snapshot, this.sources, journal.document, rollouts.unsavedRollbacks);
    this.steering.update();
    const reported = this.#shadowWarnings;
    this.#shadowWarnings = new Set();
    for (const { kind, key, source, by } of this.snapshot.shadowed) {
      const message = `the ${kind} ${key} of ${source} is shadowed by ${by}`;
      if (!reported.has(message)) this.logger.warn({ [kind]: key, source, by }, message);
      this.#shadowWarnings.add(message);
    }
    this.#notify();
  }

  #notify(): void {
    for (const listener of this.#listeners) listener();
  }
}

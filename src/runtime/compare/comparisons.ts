import { Registry } from 'prom-client';
import { compareOf, obstacleTo } from '../../core/decision/compared-requests.js';
import type { Decision } from '../../core/decision/decision.js';
import type { Route } from '../../core/decision/routes.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { MemoryBudget } from '../pipeline/body/held-body.js';
import type { ExchangeWatcher, RequestObserver, WatchedExchange } from '../pipeline/observer.js';
import { MemoryStore } from '../state/memory-store.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics, NONE } from '../telemetry/metrics.js';
import type { Counter } from '../telemetry/series.js';
import { isHandshake } from '../upstream/handshakes.js';
import type { Pools } from '../upstream/pools.js';
import { isStream } from './answer.js';
import { Comparison, type ComparisonOwner } from './comparison.js';
import { comparisonReport } from './report.js';
import { Sampler } from './sampler.js';
import { type Result, tablesOf } from './tables.js';
import type { ComparisonReport, Difference, SkipReason } from './types.js';
import { ResultWriter } from './writer.js';

/** The most comparisons of one route that are in progress at a time. */
const MAX_IN_FLIGHT = 100;
/** The memory for comparisons, as a share of `limits.memory`. It is counted apart, so no caller is refused for it. */
const MEMORY_SHARE = 1 / 4;

interface GatewayParts {
  readonly snapshot: Snapshot;
  readonly metrics: Metrics;
  readonly logger: Logger;
  readonly pools: Pools;
  readonly store: Store | undefined;
}

/** A route that has `compare`. A reload that leaves its setup alone keeps this. */
interface RouteState {
  readonly table: string;
  /**
   * A list, because a Set that changes this often leaves a chain of old tables. They keep finished comparisons, with their
   * requests and bodies, until the next full collection.
   */
  readonly inFlight: Comparison[];
}

/** Samples the requests of routes that have `compare`, and keeps what their comparisons find. */
export class Comparisons implements RequestObserver {
  readonly #store: Store;
  readonly #writer: ResultWriter;
  readonly #memory = new MemoryBudget();
  readonly #sampler = new Sampler();
  readonly #results: Counter;
  readonly #differences: Counter;
  #routes = new Map<Route, RouteState>();
  /** Where the pipeline counts the copies. Nothing reads it. */
  #unseenMetrics: Metrics | undefined;
  readonly #services = new WeakMap<Snapshot, ComparisonOwner['services']>();
  #hasWarned = false;

  constructor(private readonly gateway: GatewayParts) {
    const { metrics, logger, store } = gateway;
    this.#store = store ?? new MemoryStore();
    this.#writer = new ResultWriter(this.#store, logger);
    const labels = ['route', 'version'];
    this.#results = metrics.counter(
      'comparisons_total',
      'Sampled requests, by what came of comparing them.',
      [...labels, 'result'],
    );
    this.#differences = metrics.counter(
      'comparison_differences_total',
      'Paths that differed, apart from noise.',
      [...labels, 'kind'],
    );
  }

  /** Switches to a new config. Comparisons that it outdates are cancelled. */
  follow(snapshot: Snapshot): void {
    const earlier = [...this.#routes.values()];
    const tables = tablesOf(snapshot);
    this.#routes = new Map(
      [...tables].map(([route, table]) => [
        route,
        earlier.find((state) => state.table === table) ?? { table, inFlight: [] },
      ]),
    );
    const current = [...tables.values()];
    for (const state of earlier) if (!current.includes(state.table)) cancelAll(state);
    if (current.length > 0) this.#writer.keepOnly(current);
  }

  watch(exchange: WatchedExchange, decision: Decision): ExchangeWatcher | undefined {
    const settings = decision.route?.compare;
    if (!settings || !this.#sampler.chooses(settings.sample) || !compareOf(decision)) return undefined;
    const state = this.#routes.get(decision.route as Route);
    if (!state) return undefined;
    const { request } = exchange;
    const obstacle =
      obstacleTo(settings, decision) ??
      (isHandshake(request) || isStream(request.headers['content-type']) ? 'stream' : undefined) ??
      (state.inFlight.length >= MAX_IN_FLIGHT ? 'dropped' : undefined);
    if (obstacle) {
      this.#record(state, exchange, obstacle);
      return undefined;
    }
    const comparison: Comparison = new Comparison(exchange, decision, settings, {
      services: this.#servicesFor(decision.snapshot),
      pools: this.gateway.pools,
      onOutcome: (outcome) => {
        const at = state.inFlight.indexOf(comparison);
        if (at < 0) return;
        state.inFlight.splice(at, 1);
        this.#record(state, exchange, outcome);
      },
    });
    state.inFlight.push(comparison);
    return comparison;
  }

  /** The results of all replicas, with this one's latest. Rejects if the store cannot be read. */
  async report(): Promise<ComparisonReport> {
    await this.#writer.flush();
    return comparisonReport(this.#store, this.gateway.snapshot);
  }

  /** Forgets the results of the routes with this id, or of all. */
  async reset(routeId: string | undefined): Promise<void> {
    const states = [...this.#routes].flatMap(([{ id }, state]) =>
      routeId === undefined || id === routeId ? state : [],
    );
    for (const state of states) cancelAll(state);
    await this.#writer.reset(states.map(({ table }) => table));
  }

  /** Cancels the copies at once, so that the pools that close next do not fail them. Then writes the last results. */
  close(): Promise<void> {
    for (const state of this.#routes.values()) cancelAll(state);
    this.#routes.clear();
    return this.#writer.close();
  }

  /** What the exchange of a copy gets in place of the gateway. */
  #servicesFor(snapshot: Snapshot): ComparisonOwner['services'] {
    const known = this.#services.get(snapshot);
    if (known) return known;
    const { config } = snapshot;
    const { logger } = this.gateway;
    const limits = { ...config.limits, memory: config.limits.memory * MEMORY_SHARE };
    this.#unseenMetrics ??= Metrics.of(new Registry());
    const services: ComparisonOwner['services'] = {
      snapshot: { ...snapshot, config: { ...config, limits } },
      // A copy that fails is a result of the comparison, and no caller sees it.
      reportFailure: () => {},
      metrics: this.#unseenMetrics,
      // Only the gateway's own faults are logged. What an upstream or a hook says of a copy may hold values.
      logger: { debug() {}, info() {}, warn() {}, error: (fields, message) => logger.error(fields, message) },
      memory: this.#memory,
    };
    this.#services.set(snapshot, services);
    return services;
  }

  #record(
    { table }: RouteState,
    { decision, requestId }: WatchedExchange,
    outcome: readonly Difference[] | SkipReason,
  ): void {
    const route = decision?.route?.id ?? NONE;
    const version = decision?.version?.label ?? null;
    const result = resultOf(outcome);
    this.#results.of(route, version ?? NONE, result).count++;
    this.#writer.count(table, ['result', version, result]);
    for (const { path, kind, noise, detail = '' } of typeof outcome === 'string' ? [] : outcome) {
      if (!noise) this.#differences.of(route, version ?? NONE, kind).count++;
      this.#writer.count(table, ['field', version, path, kind, noise, detail], requestId);
    }
    if (result !== 'not-forwarded' || this.#hasWarned) return;
    this.#hasWarned = true;
    this.gateway.logger.warn({ route }, 'a sampled request was not compared: it did not reach gate.proxy()');
  }
}

function resultOf(outcome: readonly Difference[] | SkipReason): Result {
  if (typeof outcome === 'string') return outcome;
  return outcome.every(({ noise }) => noise) ? 'same' : 'different';
}

/** Cancels a route's comparisons, which then count nowhere. */
function cancelAll({ inFlight }: RouteState): void {
  for (const comparison of inFlight.splice(0)) comparison.cancel();
}

import type { Decision } from '../../core/decision/decision.js';
import type { RequestContext } from '../../core/metadata/request-metadata.js';
import type { Reason } from '../../core/rules/rule-set.js';
import type { Models } from '../../runtime/models/models.js';
import type { Events } from '../../runtime/steering/events.js';
import { type AiClient, createAiClient } from './ai-client.js';

/** `false` as a fallback makes the result a boolean, not the literal type `false`. */
type Widened<T> = T extends boolean ? boolean : T extends string ? string : T extends number ? number : T;

/**
 * A flag's value for one request, and the reason for it.
 *
 * @example
 * app.get('/settings', (req, res) => {
 *   const detail: EvaluationDetail<number> = req.gate.variationDetail('page-size', 20);
 *   res.json({ pageSize: detail.value, isFallback: detail.variationIndex === null });
 * });
 */
export interface EvaluationDetail<T> {
  value: T;
  /** Null when the value is the fallback. */
  variationIndex: number | null;
  reason: Reason;
}

/**
 * What the gate knows about a request: `req.gate`.
 *
 * @example
 * const settingsFor = (gate: RequestGate) => ({ offlineSync: gate.variation('offline-sync', false) });
 * app.get('/settings', (req, res) => res.json(settingsFor(req.gate)));
 */
export interface RequestGate {
  /**
   * The version that the caller is served: the newest on an unversioned path, and empty without `versions`.
   *
   * @example
   * app.get('/version', (req, res) => res.send(req.gate.version));
   */
  readonly version: string;
  /**
   * The request's attributes, as rules see them. Reading it makes the response vary on all of them.
   *
   * @example
   * app.get('/whoami', (req, res) => res.json({ consumer: req.gate.context.key }));
   */
  readonly context: Readonly<RequestContext>;
  /**
   * The flag's value for this request, or `fallback` if there is no such flag.
   *
   * @example
   * app.get('/settings', (req, res) => res.json({ pageSize: req.gate.variation('page-size', 20) }));
   */
  variation<T>(key: string, fallback: T): Widened<T>;
  /**
   * Like `variation`, with the reason for the value.
   *
   * @example
   * app.get('/why', (req, res) => res.json(req.gate.variationDetail('offline-sync', false).reason));
   */
  variationDetail<T>(key: string, fallback: T): EvaluationDetail<Widened<T>>;
  /**
   * Reports an event of this request's consumer, for the config's `metrics`. `value` is for a metric that is an
   * average or a sum.
   *
   * @example
   * app.post('/checkout', (req, res) => {
   *   req.gate.track('checkout-completed', 19.99);
   *   res.sendStatus(201);
   * });
   */
  track(event: string, value?: number): void;
  /**
   * A client for LaunchDarkly's AI SDK. It evaluates flags for this request, and the SDK's tracker feeds the
   * gateway's metrics.
   *
   * @example
   * app.get('/model', async (req, res) => res.json(await req.gate.client.variation('assistant', req.gate.context, {})));
   */
  readonly client: AiClient;
}

declare global {
  namespace Express {
    interface Request {
      gate: RequestGate;
    }
  }
}

/** The features that a handler reports to. */
export interface Trackers {
  readonly models: Models;
  readonly steering: { readonly events: Events };
}

export class DecisionGate implements RequestGate {
  readonly #decision: Decision;
  readonly #trackers: Trackers;

  constructor(decision: Decision, trackers: Trackers) {
    this.#decision = decision;
    this.#trackers = trackers;
  }

  get client(): AiClient {
    return createAiClient(this.#decision, this.#trackers.models);
  }

  get version(): string {
    const { version, snapshot } = this.#decision;
    return (version ?? snapshot.versions?.catalogue.newest)?.label ?? '';
  }

  get context(): Readonly<RequestContext> {
    this.#decision.dependOnContext();
    return this.#decision.requestMetadata.context;
  }

  track(event: string, value?: number): void {
    this.#trackers.steering.events.track(this.#decision, String(event), value);
  }

  variation<T>(key: string, fallback: T): Widened<T> {
    return this.variationDetail(key, fallback).value;
  }

  variationDetail<T>(key: string, fallback: T): EvaluationDetail<Widened<T>> {
    const { value, variationIndex, reason } = this.#decision.evaluate(key);
    return { value: (value === undefined ? fallback : value) as Widened<T>, variationIndex, reason };
  }
}

import type { Config } from '../../config/schema/config.js';
import type { Decision } from '../../core/decision/decision.js';
import { type AiConfig, isRecord } from '../../core/decision/models/ai-config.js';
import { emptyNames } from '../../core/decision/models/check.js';
import { InvalidAiConfig, type ModelCall } from '../../core/decision/models/model-call.js';
import type { ExchangeWatcher, RequestObserver, WatchedExchange } from '../pipeline/observer.js';
import type { Services } from '../pipeline/services.js';
import type { Events } from '../steering/events.js';
import { NONE } from '../telemetry/metrics.js';
import type { Counter, DurationHistogram } from '../telemetry/series.js';
import { AnswerWatcher, type ModelFigures } from './answer-watcher.js';
import { DIALECTS } from './dialects.js';
import { SDK_PREFIX, TRACKED_FEEDBACK, TRACKED_FIGURES } from './tracker-events.js';

interface ModelsHost extends Services {
  readonly steering: { readonly events: Events };
}

/** Measures requests to models, for Prometheus and for the guards of rollouts. */
export class Models implements RequestObserver {
  readonly #requests: Counter;
  readonly #tokens: Counter;
  readonly #firstToken: DurationHistogram;
  readonly #checked = new WeakSet<AiConfig>();

  constructor(private readonly gateway: ModelsHost) {
    const { metrics } = gateway;
    const labels = ['flag', 'variation'];
    this.#requests = metrics.counter('model_requests_total', 'Requests to a model.', [...labels, 'result']);
    this.#tokens = metrics.counter('model_tokens_total', 'Tokens that a model reported.', [
      ...labels,
      'type',
    ]);
    this.#firstToken = metrics.histogram(
      'model_first_token_seconds',
      "Time to a model's first token.",
      labels,
    );
  }

  watch(exchange: WatchedExchange, decision: Decision): ExchangeWatcher | undefined {
    if (!decision.modelCall) return undefined;
    const { api, flag, variation } = decision.modelCall;
    this.#warnOfEmptyNames(decision.modelCall, decision.snapshot.config);
    return new AnswerWatcher(exchange, DIALECTS[api], (figures) => {
      this.#count(flag, variation, figures);
      this.#tellGuards(decision, flag, figures);
    });
  }

  onRequest({ refusal }: Decision): void {
    if (!(refusal instanceof InvalidAiConfig)) return;
    const { flag, variation, problem } = refusal;
    this.gateway.logger.error({ flag, variation, problem }, 'a flag served an invalid AI Config');
  }

  /** Takes an event from `req.gate.client`. In those of the AI SDK's tracker, `data` names the flag. */
  track(decision: Decision, event: string, data: unknown, value: number | undefined): void {
    const { events } = this.gateway.steering;
    // The SDK also tracks its own bookkeeping, which would fill the list of ignored events.
    if (!event.startsWith(SDK_PREFIX) || decision.snapshot.customMetrics.byEvent.has(event))
      events.track(decision, event, value);
    const key = isRecord(data) ? data.configKey : undefined;
    if (typeof key !== 'string') return;

    const feedback = TRACKED_FEEDBACK.get(event);
    if (feedback !== undefined) events.report(decision, key, 'feedback', feedback);
    const isUsable = value !== undefined && Number.isFinite(value) && value >= 0;
    const figures = TRACKED_FIGURES.get(event)?.(isUsable ? value : undefined);
    // On a model route the gateway reads the answer itself, and must not count it twice.
    if (!figures || key === decision.modelCall?.flag) return;
    const { flag = NONE, variation } = decision.evaluate(key);
    this.#count(flag, variation, figures);
    this.#tellGuards(decision, key, figures);
  }

  /** A remote source's prompts are not known at load, and are often written for variables that an app gives the SDK. */
  #warnOfEmptyNames({ flag, variation, config: served }: ModelCall, config: Config): void {
    if (!served || this.#checked.has(served) || Object.hasOwn(config.flags, flag)) return;
    this.#checked.add(served);
    for (const { message: problem, fix } of emptyNames(served, config, false))
      this.gateway.logger.warn({ flag, variation, problem, fix }, 'a prompt has a gap');
  }

  #count(
    flag: string,
    variation: string,
    { inputTokens, outputTokens, firstTokenMs, isError }: ModelFigures,
  ): void {
    if (isError !== undefined) this.#requests.of(flag, variation, isError ? 'error' : 'success').count++;
    if (inputTokens !== undefined) this.#tokens.of(flag, variation, 'input').count += inputTokens;
    if (outputTokens !== undefined) this.#tokens.of(flag, variation, 'output').count += outputTokens;
    if (firstTokenMs !== undefined) this.#firstToken.of(flag, variation).observe(firstTokenMs / 1000);
  }

  #tellGuards(decision: Decision, flag: string, figures: ModelFigures): void {
    const { events } = this.gateway.steering;
    const { inputTokens, outputTokens, firstTokenMs, isError, isPartial } = figures;
    if (isError !== undefined) events.report(decision, flag, 'model-errors', Number(isError));
    if (inputTokens !== undefined) events.report(decision, flag, 'input-tokens', inputTokens);
    // Otherwise a prompt whose long answers make callers leave would look brief.
    if (outputTokens !== undefined && !isPartial)
      events.report(decision, flag, 'output-tokens', outputTokens);
    if (firstTokenMs !== undefined) events.report(decision, flag, 'first-token', firstTokenMs);
  }
}

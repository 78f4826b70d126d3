import type { Decision } from '../../core/decision/decision.js';
import { isRecord } from '../../core/decision/models/ai-config.js';
import { InvalidAiConfig } from '../../core/decision/models/model-call.js';
import type { ExchangeWatcher, RequestObserver, WatchedExchange } from '../pipeline/observer.js';
import type { Services } from '../pipeline/services.js';
import { NONE } from '../telemetry/metrics.js';
import type { Counter, DurationHistogram } from '../telemetry/series.js';
import { AnswerWatcher, type ModelFigures } from './answer-watcher.js';
import { DIALECTS } from './dialects.js';
import { TRACKED_FIGURES } from './tracker-events.js';

/** Measures requests to models, by the variation that each was served. */
export class Models implements RequestObserver {
  readonly #requests: Counter;
  readonly #tokens: Counter;
  readonly #firstToken: DurationHistogram;

  constructor(private readonly services: Services) {
    const { metrics } = services;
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

  watch(exchange: WatchedExchange, { modelCall }: Decision): ExchangeWatcher | undefined {
    if (!modelCall) return undefined;
    const { api, flag, variation } = modelCall;
    return new AnswerWatcher(exchange, DIALECTS[api], (figures) => this.#record(flag, variation, figures));
  }

  onRequest({ refusal }: Decision): void {
    if (!(refusal instanceof InvalidAiConfig)) return;
    const { flag, variation, problem } = refusal;
    this.services.logger.error({ flag, variation, problem }, 'a flag served an invalid AI Config');
  }

  /** Takes an event from the tracker of LaunchDarkly's AI SDK. Its `data` names the flag. */
  track(decision: Decision, event: string, data: unknown, value: number | undefined): void {
    const figuresOf = TRACKED_FIGURES.get(event);
    const key = isRecord(data) ? data.configKey : undefined;
    // On a model route the gateway reads the answer itself, and must not count it twice.
    if (!figuresOf || typeof key !== 'string' || key === decision.modelCall?.flag) return;
    const { flag = NONE, variation } = decision.evaluate(key);
    const isUsable = value !== undefined && Number.isFinite(value) && value >= 0;
    this.#record(flag, variation, figuresOf(isUsable ? value : undefined));
  }

  #record(
    flag: string,
    variation: string,
    { inputTokens, outputTokens, firstTokenMs, isError }: ModelFigures,
  ): void {
    if (isError !== undefined) this.#requests.of(flag, variation, isError ? 'error' : 'success').count++;
    if (inputTokens !== undefined) this.#tokens.of(flag, variation, 'input').count += inputTokens;
    if (outputTokens !== undefined) this.#tokens.of(flag, variation, 'output').count += outputTokens;
    if (firstTokenMs !== undefined) this.#firstToken.of(flag, variation).observe(firstTokenMs / 1000);
  }
}

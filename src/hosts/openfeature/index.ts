import {
  ErrorCode,
  type EvaluationContext,
  type JsonValue,
  OpenFeatureEventEmitter,
  type Provider,
  type ResolutionDetails,
} from '@openfeature/server-sdk';
import { errorOutcome } from '../../core/rules/outcome.js';
import type { Outcome } from '../../core/rules/rule-set.js';
import { standardError, standardReason } from '../../core/rules/standard-reason.js';
import { Gateway, type GatewayOptions } from '../../runtime/gateway/gateway.js';
import { gateways } from '../../runtime/gateway/gateways.js';
import { recordEvaluation } from '../../runtime/pipeline/record.js';
import { traceEvaluation } from '../../runtime/telemetry/traces.js';
import type { Gate } from '../express/gate.js';
import { callerOf } from './caller.js';
import { emitProviderEvents } from './provider-events.js';

/**
 * The options of a provider that runs a gate of its own.
 *
 * @example
 * const options: ProviderOptions = { config: 'versiongate.yaml' };
 * await OpenFeature.setProviderAndWait(new VersiongateProvider(options));
 */
export type ProviderOptions = Pick<GatewayOptions, 'config' | 'registry' | 'logger'>;

type ValueType = 'boolean' | 'string' | 'number' | 'object';

/** How long `initialize` waits for remote sources. The provider becomes ready later if they take longer. */
const READY_WITHIN_MS = 5000;

/**
 * An OpenFeature server provider for a gate's flags. Given options, it runs a gate of its own, and closes it.
 *
 * @example
 * await OpenFeature.setProviderAndWait(new VersiongateProvider(gate));
 * await OpenFeature.getClient().getBooleanValue('offline-sync', false, { targetingKey: 'acme-corp' });
 */
export class VersiongateProvider implements Provider {
  readonly metadata = { name: 'versiongate' } as const;
  readonly runsOn = 'server';
  readonly events = new OpenFeatureEventEmitter();
  readonly #source: Gateway | ProviderOptions;
  #gateway: Promise<Gateway> | undefined;
  #stopListening: (() => void) | undefined;

  constructor(source: Gate | ProviderOptions) {
    const gateway = gateways.get(source);
    if (!gateway && (source as ProviderOptions | undefined)?.config === undefined) {
      throw new TypeError('VersiongateProvider needs a gate from `await createGate()`, or { config }.');
    }
    this.#source = gateway ?? (source as ProviderOptions);
  }

  async initialize(): Promise<void> {
    const source = this.#source;
    this.#gateway ??= source instanceof Gateway ? Promise.resolve(source) : Gateway.start(source, 'app');
    const starting = this.#gateway;
    const gateway = await starting;
    const isReady = await gateway.whenReady(READY_WITHIN_MS);
    if (this.#gateway !== starting) return;
    this.#stopListening?.();
    this.#stopListening = emitProviderEvents(gateway, this.events, isReady);
    if (isReady) return;
    if (!gateway.sources.isReady)
      throw new Error('A rule source has given no rules yet. The other flags are served meanwhile.');
    const causes = gateway.degradations.list().map(({ message }) => message);
    throw new Error(['The gateway is not ready.', ...causes].join(' '));
  }

  async onClose(): Promise<void> {
    const starting = this.#gateway;
    this.#gateway = undefined;
    this.#stopListening?.();
    // A failure to start was reported by `initialize`, and leaves nothing to close.
    const gateway = await starting?.catch(() => undefined);
    if (gateway !== this.#source) await gateway?.close();
  }

  resolveBooleanEvaluation(
    key: string,
    fallback: boolean,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<boolean>> {
    return this.#resolve('boolean', key, fallback, context);
  }

  resolveStringEvaluation(
    key: string,
    fallback: string,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<string>> {
    return this.#resolve('string', key, fallback, context);
  }

  resolveNumberEvaluation(
    key: string,
    fallback: number,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<number>> {
    return this.#resolve('number', key, fallback, context);
  }

  resolveObjectEvaluation<T extends JsonValue>(
    key: string,
    fallback: T,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<T>> {
    return this.#resolve('object', key, fallback, context);
  }

  async #resolve<T>(
    type: ValueType,
    key: string,
    fallback: T,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<T>> {
    const gateway = await this.#gateway;
    if (!gateway) return { value: fallback, reason: 'ERROR', errorCode: ErrorCode.PROVIDER_NOT_READY };
    const { snapshot } = gateway;
    const outcome = withProviderErrors(callerOf(snapshot, context).evaluate(key), type, gateway.isReady);
    recordEvaluation(gateway, outcome);
    traceEvaluation(snapshot, key, outcome);
    const error = standardError(outcome);
    const reason = standardReason(outcome, snapshot.rules);
    if (error) return { value: fallback, reason, errorCode: ErrorCode[error], errorMessage: MESSAGES[error] };
    const flagMetadata = { ...outcome.reason };
    if (outcome.value === undefined) return { value: fallback, reason, flagMetadata };
    return { value: outcome.value as T, variant: outcome.variation, reason, flagMetadata };
  }
}

const MESSAGES = {
  FLAG_NOT_FOUND: 'There is no such flag.',
  PARSE_ERROR: 'The flag, or something that it refers to, is malformed.',
  TYPE_MISMATCH: 'The flag serves a value of another type.',
  PROVIDER_NOT_READY: 'The flag is unknown, and a rule source has given no rules yet.',
  GENERAL: 'The evaluation failed.',
};

/**
 * Turns an outcome into an error if its flag may not have arrived yet, or if its value has the wrong type.
 */
function withProviderErrors(outcome: Outcome, type: ValueType, isReady: boolean): Outcome {
  const { flag, value } = outcome;
  if (flag === undefined && !isReady) return errorOutcome(flag, 'CLIENT_NOT_READY');
  return value === undefined || typeof value === type ? outcome : errorOutcome(flag, 'WRONG_TYPE');
}

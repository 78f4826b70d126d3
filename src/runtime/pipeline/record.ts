import type { Decision } from '../../core/decision/decision.js';
import type { Outcome } from '../../core/rules/rule-set.js';
import { logRequest, type Served } from '../telemetry/access-log.js';
import { NONE } from '../telemetry/metrics.js';
import { traceCaller } from '../telemetry/traces.js';
import type { RequestResult } from './observer.js';
import type { Services } from './services.js';

/** Tells the trace and the observers about a request's decision. */
export function recordDecision({ observers }: Services, decision: Decision): void {
  traceCaller(decision);
  for (const observer of observers) observer.onDecision?.(decision);
}

/** Tells the metrics, the observers and the access log that a request has ended. */
export function recordRequest(
  { metrics, observers, logger, snapshot }: Services,
  served: Served,
  result: RequestResult,
): void {
  const { decision, upstream } = served;
  const { route, status, seconds, upgraded, downgraded } = result;
  metrics.countRequest(decision, route, upstream?.name ?? NONE, status, seconds);
  metrics.countChanges(upgraded, result.requestBody.altered, 'request');
  metrics.countChanges(downgraded, result.responseBody.altered, 'response');
  if (decision) for (const observer of observers) observer.onRequest?.(decision, result);
  if (snapshot.config.log.requests) logRequest(logger, served, status, seconds, result.refusal);
}

/** Records a request in an app that no route matched. Only the flags that its handler read are counted. */
export function recordUnrouted(
  { metrics, observers }: Services,
  decision: Decision,
  result: RequestResult,
): void {
  for (const outcome of decision.outcomes) metrics.countEvaluation(outcome);
  for (const observer of observers) observer.onUnrouted?.(decision, result);
}

/** Counts a flag evaluation that belongs to no request. */
export function recordEvaluation({ metrics, observers }: Services, outcome: Outcome): void {
  metrics.countEvaluation(outcome);
  for (const observer of observers) observer.onEvaluation?.(outcome);
}

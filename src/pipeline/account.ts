import type { Decision } from '../decision/decision.js';
import type { Refusal } from '../http/refusal.js';
import type { Outcome } from '../rules/rule-set.js';
import type { Change } from '../shape/change-set.js';
import { logRequest, type Served } from '../telemetry/access-log.js';
import { NONE } from '../telemetry/metrics.js';
import type { Services } from './services.js';

/** How a request or a gRPC call ended. */
export interface Ending {
  readonly route: string;
  /** An HTTP status, or the name of a gRPC one. */
  readonly status: number | string;
  /** The caller gave up before the response began. */
  readonly isUnanswered?: boolean;
  readonly refusal: Refusal | undefined;
  readonly seconds: number;
  readonly upgraded: readonly Change[];
  readonly downgraded: readonly Change[];
}

/** Counts a request that has ended, wherever it is counted. */
export function account(
  { metrics, usage, steering, logger, snapshot }: Services,
  served: Served,
  ending: Ending,
): void {
  const { decision, upstream } = served;
  const { route, status, seconds, upgraded, downgraded } = ending;
  metrics.countRequest(decision, route, upstream?.name ?? NONE, status, seconds);
  metrics.countChanges(upgraded, 'request');
  metrics.countChanges(downgraded, 'response');
  if (decision) {
    usage?.recorder.recordRequest(decision, upgraded, downgraded);
    steering.rollouts.observe(decision, statusToGuard(ending), ending.seconds);
  }
  if (snapshot.config.log.requests) logRequest(logger, served, status, seconds, ending.refusal);
}

/** In an app, a request that no route matches counts only for the flags that its handler read. */
export function accountUnrouted(services: Services, decision: Decision, ending: Ending): void {
  for (const outcome of decision.outcomes) accountEvaluation(services, outcome);
  services.steering.rollouts.observe(decision, statusToGuard(ending), ending.seconds);
}

/** A side that hangs has timed out, whether the caller or the gateway lost patience first. */
function statusToGuard({ status, isUnanswered }: Ending): Ending['status'] {
  return isUnanswered ? 504 : status;
}

/** Counts an evaluation that belongs to no counted request. */
export function accountEvaluation({ metrics, usage }: Services, outcome: Outcome): void {
  metrics.countEvaluation(outcome);
  usage?.recorder.recordEvaluation(outcome);
}

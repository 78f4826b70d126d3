import type { Decision } from '../../core/decision/decision.js';
import type { Outcome } from '../../core/rules/rule-set.js';
import type { Change } from '../../core/shape/change-set.js';
import type { Refusal } from '../../http/refusal.js';
import type { BodyEffect } from './body/effect.js';

/** How a request or a gRPC call ended. */
export interface RequestResult {
  readonly route: string;
  /** An HTTP status, or the name of a gRPC one. */
  readonly status: number | string;
  /** The caller gave up before the response began. */
  readonly isUnanswered?: boolean;
  readonly refusal: Refusal | undefined;
  readonly seconds: number;
  /** The changes applied to the request. */
  readonly upgraded: readonly Change[];
  /** The changes undone in the response. */
  readonly downgraded: readonly Change[];
  readonly requestBody: BodyEffect;
  readonly responseBody: BodyEffect;
}

/** A feature that learns from finished requests. Its methods run on the request path: they do no I/O and never throw. */
export interface RequestObserver {
  /** A request has ended. The flags that it evaluated are in `decision.outcomes`. */
  onRequest(decision: Decision, result: RequestResult): void;
  /** A request in an app has ended that no route matched. Its handler may still have read flags. */
  onUnrouted(decision: Decision, result: RequestResult): void;
  /** A flag was evaluated outside any request, as the OpenFeature provider does. */
  onEvaluation?(outcome: Outcome): void;
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Decision } from '../../core/decision/decision.js';
import type { UpgradedHead } from '../../core/decision/upgraded-head.js';
import type { Outcome } from '../../core/rules/rule-set.js';
import type { Change } from '../../core/shape/change-set.js';
import type { ResponseHeaders } from '../../http/headers.js';
import type { Refusal } from '../../http/refusal.js';
import type { BodyEffect } from './body/effect.js';
import type { Lease } from './body/held-body.js';
import type { Inbound } from './request/inbound.js';
import type { Sink } from './response/sink.js';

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
  /** The response's `Versiongate-Events`, of its head and its trailers. */
  readonly events: readonly string[] | undefined;
}

/** A feature that learns from requests. Its methods run on the request path: they do no I/O and never throw. */
export interface RequestObserver {
  /** A request or a gRPC call has its decision, which may be a refusal. A handler may evaluate more flags later. */
  onDecision?(decision: Decision): void;
  /** A request has ended. The flags that it evaluated are in `decision.outcomes`. */
  onRequest?(decision: Decision, result: RequestResult): void;
  /** A request in an app has ended that no route matched. Its handler may still have read flags. */
  onUnrouted?(decision: Decision, result: RequestResult): void;
  /** A flag was evaluated outside any request, as the OpenFeature provider does. */
  onEvaluation?(outcome: Outcome): void;
  /** An HTTP request will be served, and is still as the caller sent it. Return a watcher to follow it. */
  watch?(exchange: WatchedExchange, decision: Decision): ExchangeWatcher | undefined;
}

/** What a watcher can read of its exchange. */
export interface WatchedExchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly decision: Decision | undefined;
  readonly inbound: Inbound;
  readonly lease: Lease;
  readonly upgrade: UpgradedHead | undefined;
  readonly requestId: string | undefined;
}

/** Follows one exchange. Like an observer's, its methods do no I/O and never throw. */
export interface ExchangeWatcher {
  /** The request has been upgraded, and goes on to the app or the upstream. In an app, this can happen twice. */
  onUpgraded?(): void;
  /** The app has handed the request back to be forwarded. Its middleware may have edited it. */
  onResumed?(): void;
  /** The gateway's own client is about to send the request. The upstream's response is written to the result. */
  onForward?(sink: Sink): Sink;
  /** The upstream or a handler has begun its response. This is the head as they sent it, in every host. */
  onHead?(status: number, headers: ResponseHeaders): void;
  /** A chunk of that response's body, before it is decoded or reshaped. */
  onData?(chunk: Buffer): void;
  onEnd?(result: RequestResult): void;
}

import type { RuleData } from '../../core/rules/model.js';
import { retryAfterMs } from '../../http/retry-after.js';
import type { FetchResponse } from './fetch.js';

/** Fetches rules for one kind of remote source. RemoteSource does the retrying, saving and logging. */
export interface SourceClient {
  /** Identifies the rule set, and may hold secrets. Saved rules are loaded only for the same identity. */
  readonly identity: string;
  /** Makes one poll, or reads one stream until it ends. Rejects if it fails. */
  attempt(onRules: (data: RuleData) => Promise<void>): Promise<void>;
  /** The milliseconds until the next attempt, after `failure` if there was one. */
  delayAfter(failure: Error | undefined): number;
  /** When the rules were last known to be current. Undefined until an attempt has succeeded. */
  confirmedAt(now: number): number | undefined;
  isFresh(now: number): boolean;
  /** Ends an attempt that is under way. */
  close(): Promise<void>;
}

/** A source responded with an unexpected status. */
export class StatusError extends Error {
  readonly status: number;
  /** The wait that the response asked for with `Retry-After`, or 0. */
  readonly retryAfterMs: number;

  constructor({ status, header }: FetchResponse, credential: string) {
    super(
      `it answered ${status}${status === 401 || status === 403 ? `: it does not accept ${credential}` : ''}`,
    );
    this.status = status;
    this.retryAfterMs = retryAfterMs(header('retry-after'));
  }
}

/** The time between attempts after a status that only a person can mend, such as 410. */
export const SLOW_RETRY_MS = 300_000;

/** Lengthens `delayMs` to the wait that a failed attempt's response asked for. */
export function heedRetryAfter(delayMs: number, failure: Error | undefined): number {
  return failure instanceof StatusError ? Math.max(delayMs, failure.retryAfterMs) : delayMs;
}

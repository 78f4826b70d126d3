import type { RuleData } from '../../core/rules/model.js';

/** One way to get rules from elsewhere. */
export interface RuleOrigin {
  /** Whose rules these are, secrets included. Rules saved under one identity never serve another. */
  readonly identity: string;
  /** One poll, or one connection for as long as it lasts. Throws what ended it badly. */
  attempt(deliver: (data: RuleData) => Promise<void>): Promise<void>;
  /** The milliseconds until the next attempt, after `failure` if there was one. */
  delayAfter(failure: Error | undefined): number;
  /** When the rules were last known to be current, if ever since the start. */
  confirmedAt(now: number): number | undefined;
  isFresh(now: number): boolean;
  /** Ends an attempt that is under way. */
  close(): Promise<void>;
}

/** An answer with the wrong status. */
export class StatusError extends Error {
  constructor(
    readonly status: number,
    credential: string,
  ) {
    super(
      `it answered ${status}${status === 401 || status === 403 ? `: it does not accept ${credential}` : ''}`,
    );
  }
}

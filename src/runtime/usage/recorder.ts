import type { Decision } from '../../core/decision/decision.js';
import { hashSecret } from '../../core/metadata/secret.js';
import type { Outcome } from '../../core/rules/rule-set.js';
import type { Change } from '../../core/shape/change.js';
import type { RequestObserver, RequestResult } from '../pipeline/observer.js';
import type { Tally } from '../state/store.js';
import type { ConsumerLimiter } from './consumer-limiter.js';
import { increment, PendingCounts } from './pending-counts.js';
import { ANONYMOUS, dayOf } from './tables.js';
import type { RowBudget } from './usage-rows.js';

/** The most rows that are added between two writes, or through an outage of the store. */
const MAX_PENDING_ROWS = 200_000;

/** Counts in memory who used what. A UsageWriter takes the counts to the store. */
export class UsageRecorder implements RequestObserver {
  #today = new PendingCounts(dayOf(Date.now()));
  /** One for each day since the last write. */
  #days = [this.#today];
  #budget: RowBudget;

  constructor(private readonly maxConsumers: () => number) {
    this.#budget = { rows: MAX_PENDING_ROWS, maxConsumers: maxConsumers() };
  }

  get limiter(): ConsumerLimiter {
    return this.#today.rows.limiter;
  }

  onRequest(decision: Decision, result: RequestResult): void {
    const now = Date.now();
    const pending = this.#pendingAt(now);
    const { version, route, requestMetadata, snapshot } = decision;
    for (const outcome of decision.outcomes) increment(pending.outcomes, outcome, now);
    const { upgraded, downgraded, requestBody, responseBody } = result;
    countOnce(pending.changes, upgraded, downgraded, now);
    countOnce(pending.ranOnBody, requestBody.changes, responseBody.changes, now);
    countOnce(pending.alteredBody, requestBody.altered, responseBody.altered, now);
    if (!version || !route) return;
    const { clientType, clientVersion } = snapshot.config.usage;
    const call = {
      version: version.normalised,
      route: route.id,
      // A caller without a key is identified by its IP address, which must not be stored.
      consumer: requestMetadata.keyAttribute === undefined ? ANONYMOUS : requestMetadata.shownKey,
      clientType: storedValue(decision, clientType),
      clientVersion: storedValue(decision, clientVersion),
    };
    pending.countCall(call, now, this.#budget);
  }

  onUnrouted({ outcomes }: Decision): void {
    for (const outcome of outcomes) this.onEvaluation(outcome);
  }

  onEvaluation(outcome: Outcome): void {
    const now = Date.now();
    increment(this.#pendingAt(now).outcomes, outcome, now);
  }

  /** Returns all that has been counted, and starts again from zero. */
  take(): PendingCounts[] {
    const taken = this.#days;
    this.#today = this.#today.successor();
    this.#days = [this.#today];
    this.#budget = { rows: MAX_PENDING_ROWS, maxConsumers: this.maxConsumers() };
    return taken;
  }

  #pendingAt(now: number): PendingCounts {
    const day = dayOf(now);
    if (day === this.#today.day) return this.#today;
    // A clock that is set back can return to a day.
    const known = this.#days.find((each) => each.day === day);
    this.#today = known ?? new PendingCounts(day);
    if (!known) this.#days.push(this.#today);
    return this.#today;
  }
}

/** Counts each change once for a request, whether it is in the request's list, the response's or both. */
function countOnce(
  tallies: Map<Change, Tally>,
  inRequest: readonly Change[],
  inResponse: readonly Change[],
  now: number,
): void {
  for (const change of inRequest) increment(tallies, change, now);
  for (const change of inResponse) if (!inRequest.includes(change)) increment(tallies, change, now);
}

/** An attribute's value as it is stored: hashed if the attribute is secret, and '' if it is missing. */
function storedValue({ requestMetadata, snapshot }: Decision, attribute: string): string {
  const value = requestMetadata.context[attribute];
  if (value === undefined) return '';
  return snapshot.metadata.isSecret(attribute) ? hashSecret(value) : String(value);
}

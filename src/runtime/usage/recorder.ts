import type { Decision } from '../../core/decision/decision.js';
import { hashSecret } from '../../core/metadata/secret.js';
import type { Outcome } from '../../core/rules/rule-set.js';
import type { RequestObserver, RequestResult } from '../pipeline/observer.js';
import { ConsumerLimiter } from './consumer-limiter.js';
import { countIn, Pending, type Room } from './pending.js';
import { ANONYMOUS, dayOf } from './tables.js';

/** What is held between two writes, or through an outage of the store. */
const MAX_HELD_ROWS = 200_000;

/** Counts in memory who used what. A UsageWriter takes the counts to the store. */
export class UsageRecorder implements RequestObserver {
  limiter = new ConsumerLimiter();
  #pendings: Pending[] = [];
  #today = new Pending(dayOf(Date.now()), this.limiter);
  #room: Room;

  constructor(private readonly maxConsumers: () => number) {
    this.#room = { rows: MAX_HELD_ROWS, maxConsumers: maxConsumers() };
  }

  onRequest(decision: Decision, { upgraded, downgraded }: RequestResult): void {
    const now = Date.now();
    const pending = this.#pendingAt(now);
    const { version, route, reading, snapshot } = decision;
    for (const outcome of decision.outcomes) countIn(pending.outcomes, outcome, now);
    for (const change of upgraded) countIn(pending.changes, change, now);
    for (const change of downgraded) if (!upgraded.includes(change)) countIn(pending.changes, change, now);
    if (!version || !route) return;
    const { clientType, clientVersion } = snapshot.config.usage;
    const call = {
      version: version.normalised,
      route: route.id,
      // A consumer without a key has its address for one, which is never stored.
      consumer: reading.keyAttribute === undefined ? ANONYMOUS : reading.shownKey,
      clientType: shown(decision, clientType),
      clientVersion: shown(decision, clientVersion),
    };
    pending.countCall(call, now, this.#room);
  }

  onUnrouted({ outcomes }: Decision): void {
    for (const outcome of outcomes) this.onEvaluation(outcome);
  }

  onEvaluation(outcome: Outcome): void {
    const now = Date.now();
    countIn(this.#pendingAt(now).outcomes, outcome, now);
  }

  /** Hands over all that has been counted, and starts anew. */
  take(): Pending[] {
    const taken = [...this.#pendings, this.#today];
    this.#pendings = [];
    this.#today = new Pending(this.#today.day, this.limiter);
    this.#room = { rows: MAX_HELD_ROWS, maxConsumers: this.maxConsumers() };
    return taken;
  }

  #pendingAt(now: number): Pending {
    const day = dayOf(now);
    if (day !== this.#today.day) {
      this.#pendings.push(this.#today);
      this.limiter = new ConsumerLimiter();
      this.#today = new Pending(day, this.limiter);
    }
    return this.#today;
  }
}

function shown({ reading, snapshot }: Decision, attribute: string): string {
  const value = reading.context[attribute];
  if (value === undefined) return '';
  return snapshot.metadata.isSecret(attribute) ? hashSecret(value) : String(value);
}

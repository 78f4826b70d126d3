import type { Decision } from '../decision/decision.js';
import { hashSecret } from '../metadata/secret.js';
import type { Outcome } from '../rules/rule-set.js';
import type { Change } from '../shape/change-set.js';
import { countIn, Pending, type Room } from './pending.js';
import { Roster } from './roster.js';
import { ANONYMOUS, dayOf } from './tables.js';

/** What is held between two writes, or through an outage of the store. */
const MOST_HELD_ROWS = 200_000;

/** Counts in memory who used what. A UsageWriter takes the counts to the store. */
export class UsageRecorder {
  roster = new Roster();
  #pendings: Pending[] = [];
  #today = new Pending(dayOf(Date.now()), this.roster);
  #room: Room;

  constructor(private readonly mostConsumers: () => number) {
    this.#room = { rows: MOST_HELD_ROWS, mostConsumers: mostConsumers() };
  }

  recordRequest(decision: Decision, upgraded: readonly Change[], downgraded: readonly Change[]): void {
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

  recordEvaluation(outcome: Outcome): void {
    const now = Date.now();
    countIn(this.#pendingAt(now).outcomes, outcome, now);
  }

  /** Hands over all that has been counted, and starts anew. */
  take(): Pending[] {
    const taken = [...this.#pendings, this.#today];
    this.#pendings = [];
    this.#today = new Pending(this.#today.day, this.roster);
    this.#room = { rows: MOST_HELD_ROWS, mostConsumers: this.mostConsumers() };
    return taken;
  }

  #pendingAt(now: number): Pending {
    const day = dayOf(now);
    if (day !== this.#today.day) {
      this.#pendings.push(this.#today);
      this.roster = new Roster();
      this.#today = new Pending(day, this.roster);
    }
    return this.#today;
  }
}

function shown({ reading, snapshot }: Decision, attribute: string): string {
  const value = reading.context[attribute];
  if (value === undefined) return '';
  return snapshot.metadata.isSecret(attribute) ? hashSecret(value) : String(value);
}

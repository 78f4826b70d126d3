import { hash } from 'node:crypto';
import type { CustomMetric } from '../../../core/decision/custom-metrics.js';
import type { Store } from '../../state/store.js';
import type { RolloutState } from '../types.js';
import { MAX_CONSUMERS, StepConsumers } from './step-consumers.js';
import { isLive } from './transitions.js';

/** How long after a rollout has ended its late events are still given to a side. */
const LATE_EVENTS_MS = 86_400_000;
/** How many earlier steps are kept in the store, to place a late event. */
const EARLIER_STEPS = 4;
/** The time within which another replica writes whom it has served. */
const WRITE_DELAY_MS = 1500;
/** An event may seem to precede the request that caused it by this much, if two replicas' clocks differ. */
const CLOCK_SKEW_MS = 250;
/** A shared table is read whole, so a larger one is read less often. */
const READ_PAUSE_MS_PER_CONSUMER = 0.2;
const MAX_WAITING_EVENTS = 100_000;

export const EXPOSURES_PREFIX = 'consumers-';

/** What the names of a rollout's tables begin with. The rest is the time at which the step began. */
export function tablePrefixOf(rolloutId: string): string {
  return `${EXPOSURES_PREFIX}${hash('sha256', rolloutId).slice(0, 16)}-`;
}

export function takesEvents(state: RolloutState, now: number): boolean {
  return isLive(state) || now - state.stepStartedAt < LATE_EVENTS_MS;
}

/** One event, as one metric counts it. */
export interface MetricEvent {
  readonly metric: CustomMetric;
  readonly value: number | undefined;
  readonly at: number;
  /** Called once it is known which variation the consumer was served, if any. */
  onPlaced(flag: string, variation: string | undefined): void;
}

interface ConsumerEvent {
  readonly id: string;
  readonly event: MetricEvent;
  readonly isGuarded: boolean;
}

/**
 * Remembers which variation of one rollout each consumer was served, and gives each event to that side. Evaluating
 * the flag again would not do: the consumer may never have been served, or the share may have changed since.
 */
export class Exposures {
  step: StepConsumers;
  /** Earlier steps that may still have rows to write. */
  #ended: StepConsumers[] = [];
  /** The variation that each consumer last got in an earlier step, least recent first. */
  #earlier = new Map<string, string>();
  /** Events of consumers whom another replica may have served, until the store tells. */
  #waiting: ConsumerEvent[] = [];
  /** Every exposure until this time is known here. */
  #knownUntil = Number.NEGATIVE_INFINITY;
  #stepStartedAt: number;
  #hasReadEarlier = false;
  #nextReadAt = 0;
  readonly #prefix: string;

  constructor(
    private readonly flag: string,
    rolloutId: string,
    stepStartedAt: number,
    private readonly isShared: boolean,
  ) {
    this.#prefix = tablePrefixOf(rolloutId);
    this.#stepStartedAt = stepStartedAt;
    this.step = new StepConsumers(this.#prefix + stepStartedAt);
  }

  /** Moves on to the step that began at this time, unless it is the current one. */
  follow(stepStartedAt: number): void {
    if (stepStartedAt === this.#stepStartedAt) return;
    remember(this.#earlier, this.step);
    this.#ended = [...this.#ended, this.step].slice(-EARLIER_STEPS);
    this.#stepStartedAt = stepStartedAt;
    this.step = new StepConsumers(this.#prefix + stepStartedAt);
    this.#hasReadEarlier = false;
  }

  serve(consumer: string, variation: string, isSampled: boolean): void {
    this.step.serve(idOf(consumer), variation, isSampled, Date.now());
  }

  /** Gives the event to its consumer's side. Its figures are kept only if the guard uses its metric. */
  record(consumer: string, event: MetricEvent, isGuarded: boolean): void {
    const entry = { id: idOf(consumer), event, isGuarded };
    const isKnown = event.at <= this.#knownUntil || this.step.byId.has(entry.id);
    if (isKnown || this.#waiting.length >= MAX_WAITING_EVENTS) this.#place(entry);
    else this.#waiting.push(entry);
  }

  /** Writes this replica's rows, reads those of others, and places the events that waited for them. */
  async sync(store: Store): Promise<void> {
    const { step } = this;
    const now = Date.now();
    await this.write(store);
    const isSettled = !this.isShared || now >= this.#stepStartedAt + WRITE_DELAY_MS;
    if (!this.#hasReadEarlier && isSettled) await this.#readEarlier(store, step);
    if (this.#knownUntil === Number.POSITIVE_INFINITY || now < this.#nextReadAt) return;
    await step.read(store);
    this.#nextReadAt = now + step.byId.size * READ_PAUSE_MS_PER_CONSUMER;
    if (step !== this.step || !this.#hasReadEarlier) return;
    // Only this process writes to a store that is not shared, so one read is enough.
    this.#knownUntil = this.isShared ? now - WRITE_DELAY_MS : Number.POSITIVE_INFINITY;
    const waiting = this.#waiting;
    this.#waiting = waiting.filter(({ event }) => event.at > this.#knownUntil);
    for (const entry of waiting) if (entry.event.at <= this.#knownUntil) this.#place(entry);
  }

  async write(store: Store): Promise<void> {
    for (const step of [...this.#ended, this.step]) {
      await step.write(store);
      this.#ended = this.#ended.filter((each) => each !== step);
    }
  }

  #place({ id, event, isGuarded }: ConsumerEvent): void {
    const consumer = this.step.byId.get(id);
    const isInStep = consumer !== undefined && consumer.firstServedAt <= event.at + CLOCK_SKEW_MS;
    const variation = isInStep ? consumer.variation : this.#earlier.get(id);
    // An event of an earlier step is no evidence for this one, whose sides are other consumers.
    if (isInStep && isGuarded && consumer.isSampled && variation !== undefined)
      this.step.count(id, variation, event.metric.key, event.value, event.at);
    event.onPlaced(this.flag, variation);
  }

  /** Reads the tables of the steps before `step`, and drops those that are too old. */
  async #readEarlier(store: Store, step: StepConsumers): Promise<void> {
    const startOf = (table: string): number => Number(table.slice(this.#prefix.length));
    const tables = (await store.tables())
      .filter((table) => table.startsWith(this.#prefix) && startOf(table) < startOf(step.table))
      .sort((a, b) => startOf(a) - startOf(b));
    for (const table of tables.slice(0, -EARLIER_STEPS)) await store.drop(table);
    const earlier = new Map<string, string>();
    for (const table of tables.slice(-EARLIER_STEPS)) {
      const ended = new StepConsumers(table);
      await ended.read(store);
      remember(earlier, ended);
    }
    if (step !== this.step) return;
    this.#earlier = earlier;
    this.#hasReadEarlier = true;
  }
}

/** A consumer's key may be long, secret or an address, so only a hash of it is kept. */
function idOf(consumer: string): string {
  return hash('sha256', consumer, 'base64url').slice(0, 12);
}

function remember(variations: Map<string, string>, step: StepConsumers): void {
  for (const [id, { variation }] of step.byId) {
    variations.delete(id);
    if (variation !== undefined) variations.set(id, variation);
  }
  for (const id of variations.keys()) {
    if (variations.size <= MAX_CONSUMERS) break;
    variations.delete(id);
  }
}

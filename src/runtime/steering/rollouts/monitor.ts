import type { Caller } from '../../../core/decision/caller.js';
import type { CustomMetric, CustomMetrics } from '../../../core/decision/custom-metrics.js';
import type { Flag } from '../../../core/rules/model.js';
import { variationName } from '../../../core/rules/outcome.js';
import { type PlacedPlan, planOf } from '../../../core/rules/rollout-plan.js';
import type { Outcome } from '../../../core/rules/rule-set.js';
import type { RolloutState, RolloutView, Sides } from '../types.js';
import { CohortStats, cohortOf } from './cohorts.js';
import { Exposures, type MetricEvent, takesEvents } from './exposures.js';
import { CHECK_EVERY_MS, judge, type Verdict } from './guard.js';
import { type Measurement, measure, withFigures } from './measurement.js';
import { MAX_CONSUMERS } from './step-consumers.js';
import { StepEvidence } from './step-evidence.js';
import { isLive, nextStepAt } from './transitions.js';

const POINT_EVERY_MS = 2000;
const MAX_POINTS = 150;

/** Collects one rollout's evidence on this replica, and checks it against the guard. */
export class RolloutMonitor {
  flag!: Flag;
  placed!: PlacedPlan;
  /** Undefined until the rollout's start has been stored. */
  state: RolloutState | undefined;
  evidence = new StepEvidence('', 0);
  /** Undefined unless there are custom metrics to give to the sides. */
  exposures: Exposures | undefined;
  holding: string | undefined;
  #guarded: CustomMetric[] = [];
  #measurements: Measurement[] = [];
  readonly #series: RolloutView['series'] = [];
  #charted = new CohortStats();

  constructor(
    readonly id: string,
    private readonly isShared: boolean,
  ) {}

  update(flag: Flag, state: RolloutState | undefined, metrics: CustomMetrics): void {
    this.flag = flag;
    this.placed = planOf(flag) as PlacedPlan;
    this.state = state;
    this.#guarded = this.#guardedNames.flatMap((name) => metrics.byName.get(name) ?? []);
    if (state && takesEvents(state, Date.now()) && (metrics.isConfigured || this.#guarded.length > 0)) {
      this.exposures ??= new Exposures(flag.key, this.id, state.stepStartedAt, this.isShared);
      this.exposures.follow(state.stepStartedAt);
    } else {
      this.exposures = undefined;
    }
    if (!state || state.stepId === this.evidence.stepId) return;
    this.evidence = new StepEvidence(state.stepId, Date.now());
    this.#charted = new CohortStats();
    this.#measurements = [];
    this.holding = undefined;
  }

  get sides(): Sides {
    return withFigures(this.evidence.step.sides(this.state?.percent ?? 0), this.#measurements);
  }

  /** Counts a request if the rollout chose its side. */
  observe(outcome: Outcome, caller: Caller, isError: boolean, seconds: number): void {
    const { state } = this;
    const consumer = this.#consumerOf(caller);
    if (!state || !this.#isSampled(outcome) || consumer === undefined) return;
    const isNewSide = outcome.variationIndex === this.placed.plan.to;
    this.evidence.unsent.observe(cohortOf(consumer, isNewSide, state.percent), isError, seconds * 1000);
  }

  /** Remembers what a consumer is served, for the events that it causes. */
  expose(outcome: Outcome, caller: Caller): void {
    const consumer = this.#consumerOf(caller);
    if (consumer !== undefined) this.exposures?.serve(consumer, outcome.variation, this.#isSampled(outcome));
  }

  /** Takes an event of a consumer, or of the caller in whose request it happened. */
  record(source: string | Caller, event: MetricEvent): void {
    const consumer = typeof source === 'string' ? source : this.#consumerOf(source);
    const isGuarded = this.#guarded.some(({ key }) => key === event.metric.key);
    if (consumer === undefined) event.onPlaced(this.flag.key, undefined);
    else this.exposures?.record(consumer, event, isGuarded);
  }

  /**
   * Judges the evidence. A regression is returned at once; `pass` and `hold` only when the next step is due.
   */
  check(state: RolloutState, now: number): Verdict | undefined {
    const { plan } = this.placed;
    const { step } = this.evidence;
    const measurements = this.#measure(state);
    this.#measurements = measurements;
    this.#addChartPoint(step, state.percent, now);
    const checkNumber = 1 + Math.floor(Math.max(0, now - state.startedAt) / CHECK_EVERY_MS);
    const recent = this.evidence.recent(step, now);
    const input = { step, recent, measurements, percent: state.percent, checkNumber };
    let verdict: Verdict = plan.guard ? judge(plan.guard, input) : { kind: 'pass' };
    if (verdict.kind === 'regression') return verdict;
    if (verdict.kind === 'hold' && this.exposures?.step.isFull)
      verdict = {
        kind: 'hold',
        reason: `${verdict.reason}; the step follows only its first ${MAX_CONSUMERS} consumers`,
      };
    // An override keeps the guard that the flag had when it was edited, and the file may have dropped a metric since.
    const unknown = this.#guardedNames.find((name) => !this.#guarded.some((metric) => metric.name === name));
    if (unknown !== undefined) verdict = { kind: 'hold', reason: `the config has no metric ${unknown}` };
    if (!this.flag.on) verdict = { kind: 'hold', reason: 'the flag is off' };
    return now >= (nextStepAt(plan, state) ?? Number.POSITIVE_INFINITY) ? verdict : undefined;
  }

  view(state: RolloutState): RolloutView {
    const { flag, holding } = this;
    const { plan } = this.placed;
    const { id, from, to, steps, everyMs, guard } = plan;
    const { stepId: _, ...shown } = state;
    const names = { flag: flag.key, id, from: variationName(flag, from), to: variationName(flag, to) };
    return {
      ...names,
      ...shown,
      steps,
      everyMs,
      guard,
      metrics: this.#guarded.map(({ name, measure, better, unit, isRate }) => ({
        name,
        measure,
        better,
        unit,
        isShare: isRate || measure === 'occurrence',
        tolerated: guard?.metrics?.[name] as number,
      })),
      nextStepAt: nextStepAt(plan, state),
      holding,
      sides: this.sides,
      series: this.#series,
    };
  }

  get #guardedNames(): string[] {
    return Object.keys(this.placed.plan.guard?.metrics ?? {});
  }

  /** Callers who are matched by a target or another rule are not a random sample. */
  #isSampled({ reason }: Outcome): boolean {
    const { ruleIndex } = this.placed;
    const isChosenHere =
      ruleIndex === undefined ? reason.kind === 'FALLTHROUGH' : reason.ruleIndex === ruleIndex;
    return isChosenHere && this.state !== undefined && isLive(this.state);
  }

  /** A caller without the bucketing attribute always gets the old side, so it is not part of the sample. */
  #consumerOf({ requestMetadata }: Caller): string | undefined {
    const consumer = requestMetadata.context[this.placed.rollout.bucketBy?.replace(/^\//, '') || 'key'];
    return consumer === undefined ? undefined : String(consumer);
  }

  #measure({ percent }: RolloutState): Measurement[] {
    const { flag, placed, exposures } = this;
    const sides = {
      from: variationName(flag, placed.plan.from),
      to: variationName(flag, placed.plan.to),
      percent,
    };
    return exposures ? this.#guarded.map((metric) => measure(metric, exposures.step, sides)) : [];
  }

  #addChartPoint(step: CohortStats, percent: number, now: number): void {
    if (now - (this.#series.at(-1)?.at ?? 0) < POINT_EVERY_MS) return;
    const sides = withFigures(step.plus(this.#charted, -1).sides(percent), this.#measurements);
    if (this.#series.push({ at: now, ...sides }) > MAX_POINTS) this.#series.shift();
    this.#charted = step;
  }
}

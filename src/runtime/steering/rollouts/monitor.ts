import type { Caller } from '../../../core/decision/caller.js';
import type { Flag } from '../../../core/rules/model.js';
import { variationName } from '../../../core/rules/outcome.js';
import { type PlacedPlan, planOf } from '../../../core/rules/rollout-plan.js';
import type { Outcome } from '../../../core/rules/rule-set.js';
import type { RolloutState, RolloutView, Sides } from '../types.js';
import { CohortStats, cohortOf } from './cohorts.js';
import { CHECK_EVERY_MS, judge, type Verdict } from './guard.js';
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
  holding: string | undefined;
  readonly #series: RolloutView['series'] = [];
  #charted = new CohortStats();

  constructor(readonly id: string) {}

  update(flag: Flag, state: RolloutState | undefined): void {
    this.flag = flag;
    this.placed = planOf(flag) as PlacedPlan;
    this.state = state;
    if (!state || state.stepId === this.evidence.stepId) return;
    this.evidence = new StepEvidence(state.stepId, Date.now());
    this.#charted = new CohortStats();
    this.holding = undefined;
  }

  get sides(): Sides {
    return this.evidence.step.sides(this.state?.percent ?? 0);
  }

  /**
   * Counts a request if the rollout chose its side. Callers matched by a target or another rule are not a
   * random sample.
   */
  observe({ reason, variationIndex }: Outcome, caller: Caller, isError: boolean, seconds: number): void {
    const { state } = this;
    const { plan, rollout, ruleIndex } = this.placed;
    const isChosenHere =
      ruleIndex === undefined ? reason.kind === 'FALLTHROUGH' : reason.ruleIndex === ruleIndex;
    if (!state || !isLive(state) || !isChosenHere) return;
    const consumer = caller.requestMetadata.context[rollout.bucketBy?.replace(/^\//, '') || 'key'];
    // A caller without the bucketing attribute always gets the old side, so it is not part of the sample.
    if (consumer === undefined) return;
    this.evidence.unsent.observe(
      cohortOf(String(consumer), variationIndex === plan.to, state.percent),
      isError,
      seconds * 1000,
    );
  }

  /**
   * Judges the evidence. A regression is returned at once; `pass` and `hold` only when the next step is due.
   */
  check(state: RolloutState, now: number): Verdict | undefined {
    const { plan } = this.placed;
    const { step } = this.evidence;
    this.#addChartPoint(step, state.percent, now);
    const checkNumber = 1 + Math.floor(Math.max(0, now - state.startedAt) / CHECK_EVERY_MS);
    const input = { step, recent: this.evidence.recent(step, now), percent: state.percent, checkNumber };
    let verdict: Verdict = plan.guard ? judge(plan.guard, input) : { kind: 'pass' };
    if (verdict.kind === 'regression') return verdict;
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
      nextStepAt: nextStepAt(plan, state),
      holding,
      sides: this.sides,
      series: this.#series,
    };
  }

  #addChartPoint(step: CohortStats, percent: number, now: number): void {
    if (now - (this.#series.at(-1)?.at ?? 0) < POINT_EVERY_MS) return;
    if (this.#series.push({ at: now, ...step.plus(this.#charted, -1).sides(percent) }) > MAX_POINTS)
      this.#series.shift();
    this.#charted = step;
  }
}

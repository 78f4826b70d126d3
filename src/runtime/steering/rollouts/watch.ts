import type { Caller } from '../../../core/decision/caller.js';
import type { Flag } from '../../../core/rules/model.js';
import { variationName } from '../../../core/rules/outcome.js';
import { type PlacedPlan, planOf } from '../../../core/rules/rollout-plan.js';
import type { Outcome } from '../../../core/rules/rule-set.js';
import type { RolloutState, RolloutView, Sides } from '../types.js';
import { Cells, cellOf } from './cells.js';
import { judge, LOOK_EVERY_MS, type Verdict } from './guard.js';
import { StepEvidence } from './step-evidence.js';
import { isLive, nextShare } from './transitions.js';

const POINT_EVERY_MS = 2000;
const MAX_POINTS = 150;

/** One rollout, as this replica follows it. */
export class Watch {
  flag!: Flag;
  placed!: PlacedPlan;
  /** Undefined until it has been started in the store. */
  state: RolloutState | undefined;
  evidence = new StepEvidence('', 0);
  holding: string | undefined;
  readonly #series: RolloutView['series'] = [];
  #charted = new Cells();

  constructor(readonly id: string) {}

  follow(flag: Flag, state: RolloutState | undefined): void {
    this.flag = flag;
    this.placed = planOf(flag) as PlacedPlan;
    this.state = state;
    if (!state || state.stepId === this.evidence.stepId) return;
    this.evidence = new StepEvidence(state.stepId, Date.now());
    this.#charted = new Cells();
    this.holding = undefined;
  }

  get sides(): Sides {
    return this.evidence.step.sides(this.state?.percent ?? 0);
  }

  /** Counts a request, if it was the rollout that chose its side. Callers whom a target or rule chose are no sample. */
  observe({ reason, variationIndex }: Outcome, caller: Caller, isError: boolean, seconds: number): void {
    const { state } = this;
    const { plan, rollout, ruleIndex } = this.placed;
    const isChosenHere =
      ruleIndex === undefined ? reason.kind === 'FALLTHROUGH' : reason.ruleIndex === ruleIndex;
    if (!state || !isLive(state) || !isChosenHere) return;
    const consumer = caller.reading.context[rollout.bucketBy?.replace(/^\//, '') || 'key'];
    // Without the attribute, a caller has the old side by rule and not by lot.
    if (consumer === undefined) return;
    this.evidence.unsent.observe(
      cellOf(String(consumer), variationIndex === plan.to, state.percent),
      isError,
      seconds * 1000,
    );
  }

  /** What the evidence says now. `pass` means that the next step is due. */
  look(state: RolloutState, now: number): Verdict | undefined {
    const { plan } = this.placed;
    const { step } = this.evidence;
    this.#chart(step, state.percent, now);
    const number = 1 + Math.floor(Math.max(0, now - state.startedAt) / LOOK_EVERY_MS);
    const look = { step, recent: this.evidence.recent(step, now), percent: state.percent, number };
    let verdict: Verdict = plan.guard ? judge(plan.guard, look) : { kind: 'pass' };
    if (verdict.kind === 'regression') return verdict;
    if (!this.flag.on) verdict = { kind: 'hold', reason: 'the flag is off' };
    const isDue =
      state.status === 'running' &&
      now - state.stepStartedAt >= plan.everyMs &&
      nextShare(plan, state) !== undefined;
    return isDue ? verdict : undefined;
  }

  view(state: RolloutState): RolloutView {
    const { flag, holding } = this;
    const { from, to, steps, everyMs, guard } = this.placed.plan;
    const { stepId: _, ...shown } = state;
    const names = { flag: flag.key, from: variationName(flag, from), to: variationName(flag, to) };
    return { ...names, ...shown, steps, everyMs, guard, holding, sides: this.sides, series: this.#series };
  }

  #chart(step: Cells, percent: number, now: number): void {
    if (now - (this.#series.at(-1)?.at ?? 0) < POINT_EVERY_MS) return;
    if (this.#series.push({ at: now, ...step.plus(this.#charted, -1).sides(percent) }) > MAX_POINTS)
      this.#series.shift();
    this.#charted = step;
  }
}

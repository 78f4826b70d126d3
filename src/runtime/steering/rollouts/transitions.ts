import { randomUUID } from 'node:crypto';
import type { RolloutPlan } from '../../../core/rules/model.js';
import { Refusal } from '../../../http/refusal.js';
import type { Evidence, RolloutState, Sides } from '../types.js';

export function startRollout({ steps }: RolloutPlan, now: number): RolloutState {
  return { ...stepAt(steps[0] as number, now), startedAt: now, history: [] };
}

/**
 * The next step's percentage. It is found by value and not by index, so that editing `steps` never lowers the
 * share.
 */
export function nextShare({ steps }: RolloutPlan, { percent }: RolloutState): number | undefined {
  return steps.find((step) => step > percent);
}

/** When the next step is due. Undefined unless the rollout is running and has a step left. */
export function nextStepAt(plan: RolloutPlan, state: RolloutState): number | undefined {
  const hasNext = state.status === 'running' && nextShare(plan, state) !== undefined;
  return hasNext ? state.stepStartedAt + plan.everyMs : undefined;
}

export function advance(state: RolloutState, percent: number, sides: Sides, now: number): RolloutState {
  return { ...endStep(state, sides, now), ...stepAt(percent, now) };
}

export function rollBack(
  state: RolloutState,
  sides: Sides,
  now: number,
  why: { reason: string; evidence?: Evidence },
): RolloutState {
  return {
    ...endStep(state, sides, now),
    ...stepAt(0, now),
    status: 'rolled-back',
    reason: why.reason,
    evidence: why.evidence,
  };
}

export const ACTIONS = ['pause', 'resume', 'rollback', 'restart'] as const;

export type Action = (typeof ACTIONS)[number];

/** The state after an operator's action. Undefined if the action changes nothing. */
export function applyAction(
  action: Action,
  state: RolloutState,
  plan: RolloutPlan,
  sides: Sides,
  by: string,
): RolloutState | undefined {
  const now = Date.now();
  if (action === 'restart') return startRollout(plan, now);
  if (action === 'rollback')
    return state.status === 'rolled-back'
      ? undefined
      : rollBack(state, sides, now, { reason: `${by} rolled it back` });
  if (!isLive(state))
    throw new Refusal('conflict', `The rollout is ${state.status}. Only a restart sets it going again.`);
  const status = action === 'pause' ? 'paused' : 'running';
  return status === state.status ? undefined : { ...state, status };
}

/** Whether the rollout serves both sides, and so must be guarded. This includes a paused one. */
export function isLive({ status }: RolloutState): boolean {
  return status === 'running' || status === 'paused';
}

function stepAt(
  percent: number,
  now: number,
): Pick<RolloutState, 'status' | 'percent' | 'stepStartedAt' | 'stepId'> {
  return {
    status: percent === 100 ? 'completed' : 'running',
    percent,
    stepStartedAt: now,
    stepId: randomUUID(),
  };
}

function endStep(state: RolloutState, sides: Sides, now: number): RolloutState {
  return { ...state, history: [...state.history, { percent: state.percent, endedAt: now, ...sides }] };
}

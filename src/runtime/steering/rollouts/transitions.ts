import { randomUUID } from 'node:crypto';
import type { RolloutPlan } from '../../../core/rules/model.js';
import { Refusal } from '../../../http/refusal.js';
import type { Evidence, RolloutState, Sides } from '../types.js';

export function started({ steps }: RolloutPlan, now: number): RolloutState {
  return { ...stepAt(steps[0] as number, now), startedAt: now, history: [] };
}

/** By share and not by position, so that editing `steps` takes `to` away from nobody. */
export function nextShare({ steps }: RolloutPlan, { percent }: RolloutState): number | undefined {
  return steps.find((step) => step > percent);
}

export function advanced(state: RolloutState, percent: number, sides: Sides, now: number): RolloutState {
  return { ...ended(state, sides, now), ...stepAt(percent, now) };
}

export function rolledBack(
  state: RolloutState,
  sides: Sides,
  now: number,
  why: { reason: string; evidence?: Evidence },
): RolloutState {
  return {
    ...ended(state, sides, now),
    ...stepAt(0, now),
    status: 'rolled-back',
    reason: why.reason,
    evidence: why.evidence,
  };
}

export const ACTIONS = ['pause', 'resume', 'rollback', 'restart'] as const;

export type Action = (typeof ACTIONS)[number];

/** What a person's action makes of a rollout. Undefined if it is already so. */
export function acted(
  action: Action,
  state: RolloutState,
  plan: RolloutPlan,
  sides: Sides,
  by: string,
): RolloutState | undefined {
  const now = Date.now();
  if (action === 'restart') return started(plan, now);
  if (action === 'rollback')
    return state.status === 'rolled-back'
      ? undefined
      : rolledBack(state, sides, now, { reason: `${by} rolled it back` });
  if (!isLive(state))
    throw new Refusal('conflict', `The rollout is ${state.status}. Only a restart sets it going again.`);
  const status = action === 'pause' ? 'paused' : 'running';
  return status === state.status ? undefined : { ...state, status };
}

/** It has two sides, so it is guarded. A paused rollout is too. */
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

function ended(state: RolloutState, sides: Sides, now: number): RolloutState {
  return { ...state, history: [...state.history, { percent: state.percent, endedAt: now, ...sides }] };
}

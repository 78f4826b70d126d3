import { api } from '../api.js';
import type { Action } from '../dialog.js';
import type { RolloutView } from '../types.js';

export function rolloutActions({ flag, status, percent, from, to, steps, guard }: RolloutView): Action[] {
  const action = (name: string, label: string, effect: string): Action => ({
    label,
    effect,
    run: (comment) => api(`rollouts/${encodeURIComponent(flag)}/${name}`, { comment }),
  });
  const guarded = guard ? ' The guard can still roll it back.' : '';
  const pause = action(
    'pause',
    'Pause',
    `${to} stays at ${percent}% until the rollout is resumed.${guarded}`,
  );
  const resume = action(
    'resume',
    'Resume',
    `The rollout goes on from ${percent}%. If its next step is due, it may be taken at once.`,
  );
  const rollBack = {
    ...action(
      'rollback',
      'Roll back',
      `Every caller in the rollout gets ${from} at once, until someone restarts it.`,
    ),
    isDrastic: true,
  };
  const restart = action(
    'restart',
    'Restart',
    `${to} goes from ${percent}% to the first step, ${steps[0]}%, at once. The evidence starts afresh.`,
  );
  return {
    running: [pause, rollBack, restart],
    paused: [resume, rollBack, restart],
    completed: [rollBack, restart],
    'rolled-back': [restart],
  }[status];
}

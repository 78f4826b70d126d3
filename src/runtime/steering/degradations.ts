import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Degradations } from '../telemetry/degradations.js';
import { flagKeyOf } from './apply-overrides.js';
import type { Steering } from './steering.js';

/** Registers what can go wrong with rollouts, the store, overrides and webhooks. */
export function watchSteering(
  degradations: Degradations,
  gateway: { readonly snapshot: Snapshot; readonly steering: Steering },
): void {
  const { rollouts, journal, webhooks } = gateway.steering;
  degradations.watch('rollout-rolled-back', 'error', () =>
    rollouts
      .list()
      .filter(({ status }) => status === 'rolled-back')
      .map(({ flag, reason }) => ({
        subject: flag,
        message: `The rollout of ${flag} was rolled back: ${reason}.`,
      })),
  );
  degradations.watch('rollback-unsaved', 'error', () =>
    [...rollouts.unsavedRollbacks.keys()].map(flagKeyOf).map((flag) => ({
      subject: flag,
      message: `The rollback of ${flag} is not stored yet. Only this replica has it, and a restart would lose it.`,
    })),
  );
  degradations.watch('rollout-holding', 'warning', () =>
    rollouts
      .list()
      .filter(({ status, holding }) => status === 'running' && holding)
      .map(({ flag, percent, holding }) => ({
        subject: flag,
        message: `The rollout of ${flag} is holding at ${percent}%: ${holding}.`,
      })),
  );

  degradations.watch('store-unread', 'error', () => {
    const message =
      'The store has not been read: flags have no overrides, and rollouts serve their old side.';
    return journal.document ? [] : [{ message }];
  });
  degradations.watch('store-down', 'error', () => {
    const { problem } = gateway.steering.storeStatus;
    return problem ? [{ message: `The store cannot be used, so nothing can be saved: ${problem}.` }] : [];
  });
  degradations.watch('store-corrupt', 'error', () => {
    const { lostTo } = journal;
    const message = `The stored overrides and rollouts were corrupt, and were moved to ${lostTo}. Check which flags should be off.`;
    return lostTo ? [{ message }] : [];
  });

  degradations.watch('override-conflict', 'warning', () =>
    gateway.steering.conflicts.map(({ kind, key, message }) => ({
      subject: `${kind} ${key}`,
      message: message.replace(/^the/, 'The'),
    })),
  );
  degradations.watch('webhook-failing', 'warning', () =>
    webhooks.failing(gateway.snapshot.config).map(({ host, problem }) => ({
      subject: host,
      message: `The last event for the webhook at ${host} was not delivered: ${problem}.`,
    })),
  );
}

import { AsyncResource } from 'node:async_hooks';

/**
 * Defers `step` to the end of this turn of the event loop, and then runs it for all queued items in a row. Under load
 * its code stays in the CPU's cache, and a batch of writes wakes the receiving process once. Without load the turn ends
 * at once, so nothing waits.
 */
export function batchPerTurn<Item>(step: (item: Item) => void): (item: Item) => void {
  let waiting: [Item, AsyncResource][] = [];
  const flush = (): void => {
    const due = waiting;
    waiting = [];
    // Run each item in its own async context, or all of them would be traced as part of the first request.
    for (const [item, context] of due) context.runInAsyncScope(step, undefined, item);
  };
  return (item) => {
    if (waiting.push([item, new AsyncResource('versiongate')]) === 1) setImmediate(flush);
  };
}

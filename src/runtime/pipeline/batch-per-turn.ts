import { AsyncResource } from 'node:async_hooks';

/**
 * Puts a step off to the end of this turn of the event loop, and takes it there for all requests in a row. Its code
 * then stays in the CPU's cache, and writes wake their receiver once. Under no load the turn ends at once.
 */
export function batchPerTurn<Item>(step: (item: Item) => void): (item: Item) => void {
  let waiting: [Item, AsyncResource][] = [];
  const flush = (): void => {
    const due = waiting;
    waiting = [];
    // Each in its own async context, or all would be traced as part of the first.
    for (const [item, context] of due) context.runInAsyncScope(step, undefined, item);
  };
  return (item) => {
    if (waiting.push([item, new AsyncResource('versiongate')]) === 1) setImmediate(flush);
  };
}
